.PHONY: wheel bench-start hour check-install check-docs check-release record-release

# Leaves one wheel in dist/: the committed tree, with its compiled kernels.
# It is built from a clone, where no stale or untracked file can stand in for a missing one.
wheel: $(READY)
	set -eu; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	git clone --quiet . "$$work/clone"; \
	PYTHONPATH="$$work/clone/service" $(BIN)/python -m ulsched.precompile; \
	rm -f dist/ulsched-*; \
	$(BIN)/python -m build --outdir dist "$$work/clone" > "$$work/build.log" 2>&1 \
		|| { cat "$$work/build.log"; exit 1; }; \
	ls dist/*.whl

# Installs the committed tree as a user would, twice, and runs the demo from outside the checkout.
# From the wheel it must compile nothing. Older versions of pip refuse a URL without a host.
check-install: wheel
	set -eu; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	git clone --quiet . "$$work/clone"; \
	for source in "$$(echo dist/ulsched-*.whl)[all]" \
		"ulsched[all] @ git+file://localhost$$work/clone"; do \
		echo "== $$source"; \
		$(PYTHON) -m venv --clear "$$work/venv"; \
		"$$work/venv/bin/pip" install --quiet "$$source"; \
		(cd "$$work" && env -u PYTHONPATH ULSCHED_CACHE_DIR="$$work/venv/cache" \
			venv/bin/ulsched demo); \
		case "$$source" in dist/*) test ! -e "$$work/venv/cache";; esac; \
	done

bench-start: wheel
	$(BIN)/python -m benchmarks.start dist/ulsched-*.whl

# At a release: stores what it offers under tests/data/releases/, which later code is held to.
record-release: $(READY) release-contract
	$(BIN)/python -m tests.release.record

check-release: $(READY)
	$(BIN)/pytest tests/release/check_reproductions.py

check-docs: $(READY)
	$(BIN)/pytest tests/check_docs.py

hour: $(READY)
	$(BIN)/python -m benchmarks.hour $(BENCH_FLAGS)
