.PHONY: drawings

drawings: setup
	@command -v dot >/dev/null || { echo "The drawings need Graphviz: no dot on PATH."; exit 2; }
	$(PIP) -c constraints.txt -e '.[drawings]'
	$(BIN)/wireviz --format p hardware/bench.yml hardware/coupler.yml
