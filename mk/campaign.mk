.PHONY: bench campaign soak soak-trainsets soak-long

bench: setup
	@for part in reactions noise speed; do $(BIN)/python benchmarks/bench_$$part.py && echo || exit 1; done

campaign: setup
	$(BIN)/oti campaign --runs 20000 --seed 1

soak: soak-trainsets soak-long

soak-trainsets soak-long: setup
	$(BIN)/python benchmarks/bench_noise.py --soak $(@:soak-%=%)
