.PHONY: fresh best-known quality prices figures bench-budget bench-freedom bench-estimates bench-release bench-ablation

fresh: $(READY)
	$(BIN)/python -m benchmarks.solve_fresh

best-known: $(READY)
	$(BIN)/python -m benchmarks.best_known $(FLAGS)

quality: $(READY)
	$(BIN)/python -m benchmarks.unhurried
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.small_cells

prices: $(READY)
	$(BIN)/python -m benchmarks.prices

bench-budget: $(READY)
	$(BIN)/python -m benchmarks.budget $(BENCH_FLAGS)

bench-freedom: $(READY)
	$(BIN)/python -m benchmarks.freedom $(BENCH_FLAGS)

bench-ablation: $(READY)
	$(BIN)/python -m benchmarks.ablation $(BENCH_FLAGS)

bench-estimates: $(READY)
	$(BIN)/python -m benchmarks.estimates $(BENCH_FLAGS)

bench-release: $(READY)
	$(BIN)/python -m benchmarks.against_release

figures: $(READY)
	$(BIN)/python -m benchmarks.figures
	$(BIN)/python -m benchmarks.budget --plot docs/img/share-vs-budget.png
