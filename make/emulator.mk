.PHONY: emulate bench-reporting single-cell system-level qos power nr

# Puts a study's tables between the two marks in its page, and renews the pictures that it has.
define publish
	sed -i -e '/^<!-- tables -->/,/^<!-- end of tables -->/{//!d}' docs/$(1).md
	sed -i -e '/^<!-- tables -->/r results/$(1)/$(1).md' docs/$(1).md
	$(if $(wildcard docs/img/$(1).png),cp results/$(1)/$(1).png docs/img/)
	$(foreach picture,$(wildcard docs/img/$(1)-*.png), \
		cp $(picture:docs/img/$(1)-%=results/$(1)/%) $(picture) &&) true
endef

emulate: $(READY)
	$(BIN)/ulsched emulate --sites 7 --receiver sic --html results/emulate.html

bench-reporting: $(READY)
	$(BIN)/python -m benchmarks.reporting

# On two cores they take about 2, 12, 12, 20 and 7 minutes. All but the first resume if interrupted.
single-cell system-level qos power nr: $(READY)
	$(BIN)/ulsched reproduce $@ $(FLAGS)
	$(if $(FLAGS),,$(call publish,$@))
