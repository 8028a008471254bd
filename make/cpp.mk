# The C++ library and its callers. They need Debian's packages, so they stay out of `make test`.
.PHONY: cpp-library cpp-example cpp-packages bench-realtime test-cpp cpp-checked cpp-tidy

CPP_BUILD := build/cpp
CPP_JOBS ?= 2
CPP_PACKAGES := gcc g++ cmake pkg-config libnghttp2-dev libprotobuf-dev protobuf-compiler
CPP_SUDO = $(if $(filter 0,$(shell id -u)),,sudo)
# Installs the Debian packages $(1), unless they are all there.
apt-install = dpkg -s $(1) >/dev/null 2>&1 || \
	{ $(CPP_SUDO) apt-get update && $(CPP_SUDO) apt-get install --yes $(1); }
# Builds the library in the folder $(1), with the options $(2).
cpp-build = cmake -S client/cpp -B $(CPP_BUILD)/$(1) --log-level=WARNING -DCMAKE_RULE_MESSAGES=OFF \
	-DPython3_EXECUTABLE=$(abspath $(BIN))/python $(2) && \
	MAKEFLAGS=--silent cmake --build $(CPP_BUILD)/$(1) --parallel $(CPP_JOBS)
# Our own programs use the library as anyone's would: installed, and through pkg-config.
CPP_PREFIX := $(CPP_BUILD)/prefix
CPP_PKG_CONFIG := PKG_CONFIG_PATH=$(CPP_PREFIX)/lib/pkgconfig pkg-config

cpp-packages:
	@$(call apt-install,$(CPP_PACKAGES))
	@mkdir -p $(CPP_BUILD)

cpp-library: $(READY) cpp-packages
	$(call cpp-build,release,-DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_INSTALL_MESSAGE=NEVER)
	cmake --install $(CPP_BUILD)/release --prefix $(CPP_PREFIX)

# The empty recipe has make look at the file's time again.
$(CPP_PREFIX)/lib/libulsched-client.a $(CPP_PREFIX)/lib/libulsched-connection.a: cpp-library ;

cpp-example: $(READY) $(CPP_BUILD)/enb
	$(BIN)/python examples/cpp/run.py $(CPP_BUILD)/enb

bench-realtime: $(READY) $(CPP_BUILD)/caller $(CPP_BUILD)/floor
	$(BIN)/python -m benchmarks.realtime $(BENCH_FLAGS)

$(CPP_BUILD)/enb: examples/cpp/enb.cc $(CPP_PREFIX)/lib/libulsched-client.a \
		$(CPP_PREFIX)/lib/libulsched-connection.a
	$(CXX) -std=c++14 -O2 -Wall $(CXXFLAGS) $< -o $@ \
		$$($(CPP_PKG_CONFIG) --cflags --libs ulsched-client)

$(CPP_BUILD)/caller: benchmarks/realtime/caller.cc $(CPP_PREFIX)/lib/libulsched-connection.a
	$(CXX) -std=c++17 -O2 -Wall $(CXXFLAGS) $< -o $@ \
		$$($(CPP_PKG_CONFIG) --cflags --libs ulsched-connection)

$(CPP_BUILD)/floor: benchmarks/realtime/floor.c | cpp-packages
	$(CC) -O2 -Wall $(CFLAGS) $< -o $@ -lnghttp2

test-cpp: cpp-checked cpp-tidy $(CPP_BUILD)/enb $(CPP_BUILD)/caller
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(CPP_JOBS) --dist loadfile tests/cpp/check_*.py

cpp-checked: $(READY) cpp-packages
	$(call cpp-build,checked,-DULSCHED_CHECKS=ON -DCMAKE_BUILD_TYPE=None \
		-DCMAKE_EXPORT_COMPILE_COMMANDS=ON)

cpp-tidy: cpp-checked
	@$(call apt-install,clang-tidy)
	find client/cpp/src -name '*.cc' | \
		xargs --max-procs=$(CPP_JOBS) --max-args=1 clang-tidy --quiet -p $(CPP_BUILD)/checked
