.PHONY: bench-trackside campaign-trackside

bench-trackside: setup
	$(TOOL) benchmarks.trackside

campaign-trackside: setup
	$(BIN)/oti campaign --trackside htd --runs 500
	$(BIN)/oti campaign --trackside moving-block --runs 500
