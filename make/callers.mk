# Callers that we did not write. Both need large installs, so they stay out of `make test`.
.PHONY: ns3 ns3-packages sionna sionna-nr

NS3_BUILD := build/ns3
NS3_OBJECTS := $(patsubst examples/ns3/%.cc,$(NS3_BUILD)/%.o,$(wildcard examples/ns3/*.cc))
# Named here because the flags in Debian's ns3-lte.pc are malformed.
NS3_LIBRARIES := $(addprefix -lns3-,lte applications internet spectrum mobility network core)

ns3: $(READY) $(NS3_BUILD)/scenario $(NS3_BUILD)/etu.fad
	$(BIN)/python examples/ns3/compare.py $(NS3_BUILD)/scenario $(NS3_BUILD)/etu.fad $(NS3_FLAGS)

ns3-packages:
	@$(call apt-install,libns3-dev)
	@mkdir -p $(NS3_BUILD)

$(NS3_BUILD)/%.o: examples/ns3/%.cc | ns3-packages cpp-library
	$(CXX) -std=c++17 -O1 -Wall -MMD $(CXXFLAGS) -c $< -o $@ \
		$$($(CPP_PKG_CONFIG) --cflags ulsched-client)

$(NS3_BUILD)/scenario: $(NS3_OBJECTS) cpp-library
	$(CXX) $(NS3_OBJECTS) -o $@ $(LDFLAGS) $(NS3_LIBRARIES) \
		$$($(CPP_PKG_CONFIG) --libs ulsched-client)

$(NS3_BUILD)/etu.fad: examples/ns3/fading_trace.py | $(READY)
	mkdir -p $(NS3_BUILD)
	$(BIN)/python $< $@

-include $(NS3_OBJECTS:.o=.d)

# PyTorch is large, so it gets an environment of its own.
SIONNA_VENV ?= .venv-sionna

sionna: $(SIONNA_VENV)/.ready
	$(SIONNA_VENV)/bin/python examples/sionna/schedule_umi.py
	$(SIONNA_VENV)/bin/python examples/sionna/compare_channels.py

sionna-nr: $(SIONNA_VENV)/.ready
	OMP_NUM_THREADS=1 $(SIONNA_VENV)/bin/python examples/sionna/decode_nr.py

$(SIONNA_VENV)/.ready: examples/sionna/requirements.txt pyproject.toml constraints.txt
	$(PYTHON) -m venv $(SIONNA_VENV)
	$(SIONNA_VENV)/bin/pip install --quiet --constraint constraints.txt --requirement $< --editable .
	touch $@
