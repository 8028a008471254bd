"""Every alert and dashboard query, against a real Prometheus that scrapes a loaded server."""

import json
import math
import re
import sys
import time
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml

from deploy.checks.tools import DEPLOY, ROOT, read_yaml, running, succeed
from tests.server.load import steady_load
from tests.server.process import REALTIME, Server, eventually, free_port, http_get

RULES = read_yaml("prometheus/alerts.yml")["groups"][0]["rules"]
#: What a shared virtual machine loses, whatever the server does.
LATE_SHARE = 0.01
DASHBOARD = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
PANEL_QUERIES = {
    f"{panel['title']}/{target['refId']}": target["expr"]
    for panel in DASHBOARD["panels"]
    for target in panel["targets"]
}


@pytest.fixture(scope="module")
def loaded_server():
    with Server() as server, steady_load(server.target, callers=1):
        yield server


@pytest.fixture(scope="module")
def prometheus(loaded_server, tmp_path_factory):
    """Calls the API of a Prometheus that runs the shipped configuration, but on loopback."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    config = read_yaml("prometheus/prometheus.yml")
    config["global"] = {"scrape_interval": "250ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    (job,) = config["scrape_configs"]
    job["static_configs"] = [{"targets": [loaded_server.metrics_address]}]
    (folder / "config.yml").write_text(yaml.safe_dump(config))

    def api(path, **parameters):
        reply = http_get(f"http://{address}/api/v1/{path}?{urlencode(parameters)}")
        return json.loads(reply)["data"]

    flags = (f"--config.file={folder}/config.yml", f"--storage.tsdb.path={folder}/data")
    with running("prometheus", *flags, f"--web.listen-address={address}", log=folder / "log"):
        eventually(lambda: values(api, "rate(ulsched_request_seconds_count[1m]) > 0"), 60)
        time.sleep(1)
        yield api


def values(api, query):
    return [float(series["value"][1]) for series in api("query", query=query)["result"]]


def test_configuration_is_valid():
    succeed("promtool", "check", "config", "deploy/prometheus/prometheus.yml")


def test_alerts_pass_their_unit_tests():
    succeed("promtool", "test", "rules", "deploy/prometheus/alerts_test.yml")
    cases = read_yaml("prometheus/alerts_test.yml")["tests"]
    checks = [check for case in cases for check in case["alert_rule_test"]]
    fired = {check["alertname"] for check in checks if "exp_alerts" in check}
    assert fired == {rule["alert"] for rule in RULES}


@pytest.mark.parametrize("family", ["10mhz", "20mhz"])
def test_every_alert_is_silent_under_the_load_of_the_readme(family, tmp_path):
    """A short real run is stretched to half an hour."""
    (budget_us,) = set(re.findall(r"ulsched load .*-us (\d+)", (ROOT / "README.md").read_text()))
    with Server(*REALTIME, "--max-queue-ms", 60_000) as server:
        # Slowly, so that a busy machine keeps up.
        flags = (
            "--time-budget-us",
            budget_us,
            "--rate",
            "100",
            "--duration",
            "2",
            "--timeout",
            "60",
        )
        command = Path(sys.executable).with_name("ulsched"), "load", "--family", family
        succeed(*command, *flags, "--target", server.realtime_target)
        metrics = server.metrics()
    series = {'up{job="ulsched"}': "1x120"}
    for metric in metrics.families:
        for name, labels, value, *_ in metric.samples:
            if name == "ulsched_requests_over_1ms_total":
                # The one figure that is the machine's, so it is the README's.
                value = LATE_SHARE * metrics("ulsched_request_seconds_count")
            named = "".join(f',{label}="{text}"' for label, text in labels.items())
            step = 0 if metric.type == "gauge" else value
            series[f'{name}{{job="ulsched"{named}}}'] = f"{value:f}+{step:f}x120"
    case = {
        "interval": "15s",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "alert_rule_test": [{"alertname": rule["alert"], "eval_time": "30m"} for rule in RULES],
    }
    content = {"rule_files": [str(DEPLOY / "prometheus/alerts.yml")], "tests": [case]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump(content))
    succeed("promtool", "test", "rules", tmp_path / "test.yml")


def test_metrics_lint(loaded_server):
    succeed("promtool", "check", "metrics", input=http_get(loaded_server.metrics_url))


@pytest.mark.parametrize("panel", PANEL_QUERIES)
def test_panel_has_data(prometheus, loaded_server, panel):
    query = PANEL_QUERIES[panel].replace("$__rate_interval", "1m")
    found = values(prometheus, query.replace("$instance", loaded_server.metrics_address))
    assert found
    assert all(map(math.isfinite, found))


def test_dashboard_finds_the_instance_and_its_data_source(prometheus, loaded_server):
    (variable,) = DASHBOARD["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    found = prometheus(f"label/{label}/values", **{"match[]": metric})
    assert found == [loaded_server.metrics_address]
    (source,) = read_yaml("grafana/datasource.yaml")["datasources"]
    assert {panel["datasource"]["uid"] for panel in DASHBOARD["panels"]} == {source["uid"]}


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_alert_has_data(prometheus, rule):
    # Without its threshold, or an alert on a misspelt metric would pass as one that is quiet.
    for part in rule["expr"].split(" or "):
        found = values(prometheus, re.sub(r"(>|==) [\d.]+\s*$|^absent", "", part))
        assert found
        assert all(map(math.isfinite, found))


def test_prometheus_evaluates_every_alert(prometheus):
    def healthy():
        (group,) = prometheus("rules")["groups"]
        return [rule["name"] for rule in group["rules"] if rule["health"] == "ok"]

    assert eventually(healthy) == [rule["alert"] for rule in RULES]
