.PHONY: bench-analyse

# Needs about 1.5 GB in the temporary folder. `make bench-analyse LINES=1000000` runs the small case alone.
bench-analyse: setup
	$(TOOL) benchmarks.analyse $(LINES)
