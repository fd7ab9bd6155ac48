# Tests of the tests: see docs/evidence/testing.md.
.PHONY: coverage mutation fuzz lint-assurance

FUZZ_SECONDS ?= 60

coverage: setup
	$(BIN)/pytest -q tests/firmware --cov --cov-config=tests/coverage.ini

mutation: .venv/.assurance
	nice $(TOOL) mutation $(ARGS)

fuzz: .venv/.assurance
	@$(BIN)/python -c 'import atheris' 2>/dev/null || { echo "Fuzzing needs Atheris, on Linux for x86-64."; exit 2; }
	nice $(TOOL) fuzz --seconds $(FUZZ_SECONDS) $(ARGS)

lint-assurance: .venv/.assurance
	$(BIN)/mypy --config-file tests/mypy.ini

.venv/.assurance: .venv/.dev
	$(PIP) -c constraints.txt -e '.[assurance]'
	@touch $@
