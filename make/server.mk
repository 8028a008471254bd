.PHONY: bench-serving soak

bench-serving: $(READY)
	$(BIN)/python -m benchmarks.serving

soak: $(READY)
	$(BIN)/python -m benchmarks.soak
