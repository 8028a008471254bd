.PHONY: fresh quality figures

fresh: $(READY)
	$(BIN)/python -m benchmarks.solve_fresh

quality: $(READY)
	$(BIN)/python -m benchmarks.quality

figures: $(READY)
	$(BIN)/python -m benchmarks.figures
