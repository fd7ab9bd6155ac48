# Tests of the tests: see docs/testing.md.
.PHONY: coverage mutation fuzz lint-assurance

FUZZ_SECONDS ?= 60

coverage: setup
	$(BIN)/pytest -q tests/firmware --cov --cov-config=verification/coverage.ini

mutation: .venv/.assurance
	nice $(BIN)/python -m verification.mutation $(ARGS)

fuzz: .venv/.assurance
	@$(BIN)/python -c 'import atheris' 2>/dev/null || { echo "Fuzzing needs Atheris, on Linux for x86-64."; exit 2; }
	PYTHONPATH=tests nice $(BIN)/python -m verification.fuzz --seconds $(FUZZ_SECONDS) $(ARGS)

lint-assurance: .venv/.assurance
	$(BIN)/mypy --config-file verification/mypy.ini

.venv/.assurance: .venv/.dev
	$(PIP) -c constraints.txt -e '.[assurance]'
	@touch $@
