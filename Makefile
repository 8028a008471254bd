PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST = OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile
PROTOC = $(BIN)/python -m grpc_tools.protoc -Iproto proto/ulsched/v1/scheduler.proto

QUICK_TESTS := tests/checker tests/engine tests/model tests/test_imports.py tests/client/bookkeeping \
	tests/client/test_builder.py tests/server/rpc/test_unary.py

.PHONY: demo test test-quick test-bounds lint stubs check-stubs bench bench-speed bench-worst-case assembly

demo: $(READY)
	$(BIN)/ulsched demo

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

test: $(READY)
	$(PYTEST)

test-quick: $(READY)
	$(PYTEST) $(QUICK_TESTS)

test-bounds: $(READY)
	NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/properties tests/model tests/engine

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

stubs: $(READY)
	$(PROTOC) --python_out=service --pyi_out=service --grpc_python_out=service

check-stubs: $(READY)
	mkdir -p build/stubs
	$(PROTOC) --python_out=build/stubs --pyi_out=build/stubs --grpc_python_out=build/stubs
	diff --exclude='__*' build/stubs/ulsched/v1 service/ulsched/v1

# One after the other, and each even if an earlier one misses a target.
bench:
	$(MAKE) --jobs=1 --keep-going bench-budget bench-realtime bench-cells bench-speed bench-serving

bench-speed: $(READY)
	$(BIN)/python -m benchmarks.speed

bench-worst-case: $(READY)
	$(BIN)/python -m benchmarks.worst_case

assembly: $(READY)
	$(BIN)/python -m benchmarks.assembly

include $(wildcard make/*.mk)
