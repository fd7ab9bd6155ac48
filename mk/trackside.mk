.PHONY: bench-trackside soak-htd

bench-trackside: setup
	$(BIN)/python benchmarks/trackside.py

soak-htd: setup
	PYTHONPATH=tests $(BIN)/python -m support.htd_traffic 500
