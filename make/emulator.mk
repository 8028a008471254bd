.PHONY: emulate system-level

emulate: $(READY)
	$(BIN)/ulsched emulate --sites 7 --receiver sic --html results/emulate.html

# About an hour on two cores. FLAGS=--quick gives a first look; an interrupted run resumes.
system-level: $(READY)
	$(BIN)/ulsched reproduce system-level $(FLAGS)
