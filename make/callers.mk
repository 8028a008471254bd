# Callers that we did not write. Both need large installs, so they stay out of `make test`.
.PHONY: ns3 ns3-packages sionna

NS3_BUILD := build/ns3
NS3_PACKAGES := g++ pkg-config libns3-dev libgrpc++-dev libprotobuf-dev protobuf-compiler \
	protobuf-compiler-grpc
NS3_STUBS := $(addprefix $(NS3_BUILD)/ulsched/v1/scheduler,.pb.cc .grpc.pb.cc)
NS3_OBJECTS := $(NS3_STUBS:.cc=.o) \
	$(patsubst examples/ns3/%.cc,$(NS3_BUILD)/%.o,$(wildcard examples/ns3/*.cc))
NS3_COMPILE = $(CXX) -std=c++17 -O1 -Wall -MMD -I$(NS3_BUILD) $(CXXFLAGS) -c $< -o $@
# Named here because the flags in Debian's ns3-lte.pc are malformed.
NS3_LIBRARIES := $(addprefix -lns3-,lte applications internet spectrum mobility network core)
NS3_SUDO = $(if $(filter 0,$(shell id -u)),,sudo)

ns3: $(READY) $(NS3_BUILD)/scenario $(NS3_BUILD)/etu.fad
	$(BIN)/python examples/ns3/compare.py $(NS3_BUILD)/scenario $(NS3_BUILD)/etu.fad $(NS3_FLAGS)

ns3-packages:
	@dpkg -s $(NS3_PACKAGES) >/dev/null 2>&1 || \
		{ $(NS3_SUDO) apt-get update && $(NS3_SUDO) apt-get install --yes $(NS3_PACKAGES); }

$(NS3_STUBS) &: proto/ulsched/v1/scheduler.proto | ns3-packages
	mkdir -p $(NS3_BUILD)
	protoc -Iproto --cpp_out=$(NS3_BUILD) --grpc_out=$(NS3_BUILD) \
		--plugin=protoc-gen-grpc="$$(command -v grpc_cpp_plugin)" $<

$(NS3_BUILD)/%.o: $(NS3_BUILD)/%.cc
	$(NS3_COMPILE)

$(NS3_BUILD)/%.o: examples/ns3/%.cc | $(NS3_STUBS)
	$(NS3_COMPILE)

$(NS3_BUILD)/scenario: $(NS3_OBJECTS)
	$(CXX) $^ -o $@ $(LDFLAGS) $(NS3_LIBRARIES) $$(pkg-config --libs grpc++ protobuf)

$(NS3_BUILD)/etu.fad: examples/ns3/fading_trace.py | $(READY)
	mkdir -p $(NS3_BUILD)
	$(BIN)/python $< $@

-include $(NS3_OBJECTS:.o=.d)

# PyTorch is large, so it gets an environment of its own.
SIONNA_VENV ?= .venv-sionna

sionna: $(SIONNA_VENV)/.ready
	$(SIONNA_VENV)/bin/python examples/sionna/schedule_umi.py
	$(SIONNA_VENV)/bin/python examples/sionna/compare_channels.py

$(SIONNA_VENV)/.ready: examples/sionna/requirements.txt pyproject.toml constraints.txt
	$(PYTHON) -m venv $(SIONNA_VENV)
	$(SIONNA_VENV)/bin/pip install --quiet --constraint constraints.txt --requirement $< --editable .
	touch $@
