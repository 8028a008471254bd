FUZZ_INPUTS ?= 200000
FUZZ_SEED ?= 1

.PHONY: fuzz

fuzz: $(READY)
	NUMBA_BOUNDSCHECK=1 OMP_NUM_THREADS=1 $(BIN)/python -m tests.properties.fuzz \
		--inputs $(FUZZ_INPUTS) --seed $(FUZZ_SEED)
