.PHONY: bench-moving-block soak-moving-block

bench-moving-block: setup
	$(BIN)/python benchmarks/moving_block.py

soak-moving-block: setup
	PYTHONPATH=tests $(BIN)/python -m support.moving_block_traffic 200
