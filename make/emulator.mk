.PHONY: emulate bench-reporting system-level qos power

# Puts a study's tables between the two marks in its page, and any picture beside the others.
define publish
	sed -i -e '/^<!-- tables -->/,/^<!-- end of tables -->/{//!d}' docs/$(1).md
	sed -i -e '/^<!-- tables -->/r results/$(1)/$(1).md' docs/$(1).md
	$(if $(wildcard docs/img/$(1).png),cp results/$(1)/$(1).png docs/img/)
endef

emulate: $(READY)
	$(BIN)/ulsched emulate --sites 7 --receiver sic --html results/emulate.html

bench-reporting: $(READY)
	$(BIN)/python -m benchmarks.reporting

# Each takes about ten minutes on two cores, power about thirty, and an interrupted run resumes.
system-level qos power: $(READY)
	$(BIN)/ulsched reproduce $@ $(FLAGS)
	$(if $(FLAGS),,$(call publish,$@))
