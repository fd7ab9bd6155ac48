.PHONY: bench-diagnostics

bench-diagnostics: setup
	$(BIN)/python benchmarks/diagnostics.py $(ARGS)
