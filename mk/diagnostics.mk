.PHONY: bench-diagnostics

bench-diagnostics: setup
	$(TOOL) benchmarks.diagnostics $(ARGS)
