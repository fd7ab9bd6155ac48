# The built bundle on an emulated RP2040. IMAGE is a stock MicroPython .uf2 for the Pico: see docs/evidence/emulated-board.md.
EMULATOR := tests/target/emulator

.PHONY: test-target bench-target target-tools

ifeq ($(IMAGE),)
test-target bench-target:
	@echo "skipped: no Pico image. Run make $@ IMAGE=path/to/RPI_PICO-20250415-v1.25.0.uf2"
else
test-target: target-tools
	OTI_IMAGE="$(IMAGE)" $(BIN)/pytest tests/target -v $(ARGS)

bench-target: target-tools
	PYTHONPATH=tests $(BIN)/python tests/target/benchmark.py "$(IMAGE)" $(ARGS)
endif

target-tools: setup
	@test -f "$(IMAGE)" || { echo "$(IMAGE): no such file"; exit 2; }
	@command -v npm >/dev/null || { echo "The emulator needs Node.js 18 or later, with npm."; exit 2; }
	$(PIP) -c constraints.txt -e '.[target]'
	npm ci --silent --ignore-scripts --prefix $(EMULATOR)
