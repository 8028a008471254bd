TOOLS := .venv-deploy
CHECK := PATH="$(CURDIR)/$(TOOLS)/bin:$$PATH" $(BIN)/pytest

.PHONY: check-deploy check-deploy-heavy release-contract

# Prometheus is unpacked, not installed, so that no system service starts.
$(TOOLS)/.ready: deploy/checks/requirements.txt $(READY)
	$(PYTHON) -m venv $(TOOLS)
	$(TOOLS)/bin/pip install --quiet --requirement $<
	$(BIN)/pip install --quiet PyYAML==6.0.5
	command -v promtool >/dev/null || { cd $(TOOLS) && \
		{ apt-get download prometheus || { apt-get update && apt-get download prometheus; }; } && \
		dpkg-deb --extract prometheus_*.deb debian && cp debian/usr/bin/prom* bin/; }
	touch $@

$(TOOLS)/.ready-heavy: deploy/checks/requirements-heavy.txt $(TOOLS)/.ready
	$(TOOLS)/bin/pip install --quiet --requirement $<
	touch $@

check-deploy: $(TOOLS)/.ready
	$(CHECK) deploy/checks/test_contract.py deploy/checks/test_manifests.py \
		deploy/checks/test_realtime.py deploy/checks/test_monitoring.py

check-deploy-heavy: $(TOOLS)/.ready-heavy
	$(CHECK) --capture=no deploy/checks/test_envoy.py deploy/checks/test_overload.py \
		deploy/checks/test_image.py

# Part of `make record-release`. It refuses a contract that breaks the one released before.
release-contract: $(TOOLS)/.ready
	$(TOOLS)/bin/buf breaking --against deploy/released-contract.binpb
	$(TOOLS)/bin/buf build --exclude-source-info --output deploy/released-contract.binpb
