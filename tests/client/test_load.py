"""Counts are exact. Times are only bounded from below, by delays that the test causes."""

import json
import re
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import grpc
import pytest

from tests.client.going_away import going_away
from tests.client.scripted import END, ILLEGAL, idle_cell, scripted
from tests.server.process import Server, eventually
from tests.support import load_case
from ulsched_client.cli.measuring import polling_channels
from ulsched_client.load import search
from ulsched_client.load.plan import Goals, Plan
from ulsched_client.load.result import judge
from ulsched_client.load.run import run
from ulsched_client.load.sources import Source

both_ways = pytest.mark.parametrize("way", ["", "--stream"])


@pytest.fixture
def load(cli, tmp_path):
    """Sends 40 requests in 0.2 s unless the flags say otherwise; gives the exit status and JSON."""
    (tmp_path / "idle.binpb").write_bytes(idle_cell().SerializeToString())

    def load(target, flags, source=tmp_path):
        usual = f"--target {target} --rate 200 --duration 0.2 --warm-up 0 --timeout 20 --json"
        result = cli("load", *filter(None, [source]), *usual.split(), *flags.split())
        return result.exit_code, json.loads(result.stdout)

    return load


@both_ways
def test_generated_requests_are_all_answered_and_checked(load, server, way):
    flags = f"{way} --cells 4 --connections 2 --warm-up 0.1 --check --max-failed-share 0"
    status, result = load(server.target, flags, source=None)
    assert (status, result["format_version"], result["requests"], result["answered"]) == (
        0,
        1,
        40,
        40,
    )
    assert result["check"] == {"checked": 40, "illegal": 0, "wasteful": 0, "first_violations": []}
    assert 0 < result["compute_us"]["p50"] < result["latency_us"]["p50"]
    assert list(result["latency_us"].values()) == sorted(result["latency_us"].values())
    assert sum(part["answered"] for part in result["timeline"]) == 40


@both_ways
def test_a_bad_saved_request_fails_alone(load, server, tmp_path, way):
    (tmp_path / "bad.json").write_text('{"cell": {"num_rbs": 111}}')
    status, result = load(server.target, f"{way} --cells 2 --max-p99-ms 100000")
    assert result["failures"]["INVALID_ARGUMENT"]["count"] == result["answered"] == 20
    assert (status, result["targets"][0]["value"]) == (1, None)  # Failing is no way to be fast.


@both_ways
def test_a_stall_shows_in_every_request_that_fell_due_during_it(load, way):
    with scripted({1: 0.6}, threads=1) as stalling:
        status, result = load(stalling.target, f"{way} --deadline-ms 300 --max-missed-share 0.5")
    assert (status, result["answered"], result["missed_share"]) == (1, 40, 1)
    assert result["latency_us"]["p50"] > 450_000


@both_ways
def test_a_silent_server_ends_in_timeouts(load, way):
    with scripted(lambda number: 1.5 if number else None) as silent:
        status, result = load(silent.target, f"{way} --timeout 0.15")
    assert (status, result["answered"], result["failed"]) == (1, 0, 40)
    assert "DEADLINE_EXCEEDED" in result["failures"]


@both_ways
def test_a_captured_folder_is_replayed_with_its_refusals(load, server, tmp_path, way):
    whole = load_case("paper-00").SerializeToString()
    for name, data in {"cut": whole[:99], "empty": b"", "noise": b"\xff" * 9}.items():
        (tmp_path / f"{name}-refused.binpb").write_bytes(data)
    _, result = load(server.target, f"{way} --check --time-budget-us 500")
    assert (result["answered"], result["check"]["checked"]) == (10, 10)
    assert result["failures"]["INVALID_ARGUMENT"]["count"] == 30


@pytest.mark.parametrize(("flags", "budget_us"), [("", 70), ("--time-budget-us 600", 600)])
def test_the_time_budget_replaces_a_requests_own(load, tmp_path, flags, budget_us):
    (tmp_path / "own.json").write_text('{"cell": {"num_rbs": 6}, "options": {"timeBudgetUs": 70}}')
    with scripted() as counting:
        load(counting.target, flags, source=tmp_path / "own.json")
    assert {each.options.time_budget_us for (each,) in counting.messages[1:]} == {budget_us}


@pytest.mark.parametrize("flags", ["--check", "--stream --find-max-rate --max-failed-share 0"])
def test_ctrl_c_reports_what_was_measured(tmp_path, flags):
    (tmp_path / "idle.binpb").write_bytes(idle_cell().SerializeToString())
    with scripted() as counting:
        usual = f"load {tmp_path} --target {counting.target} --rate 100 --duration 60 --warm-up 0"
        output = f"--timeout 20 --json --html {tmp_path}/report.html"
        command = [sys.executable, "-m", "ulsched_client", *f"{usual} {output} {flags}".split()]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as tool:
            eventually(lambda: len(counting.messages) > 10, 60)
            tool.send_signal(signal.SIGINT)
            result = json.loads(tool.communicate()[0])
    assert (tool.returncode, result["interrupted"], result["failed"]) == (130, True, 0)
    assert result["requests"] == result["answered"] == len(counting.messages) - 1 < 6000
    assert sum(part["answered"] for part in result["timeline"] if part["latency_us"]) > 0
    assert "Interrupted" in (tmp_path / "report.html").read_text()


def test_connections_are_renewed_and_reach_every_address_of_a_target(load, server, dead_target):
    with Server("--max-connection-age-s", 1) as ageing:
        target = f"ipv4:{ageing.target},{dead_target},{server.target}"
        _, result = load(target, "--rate 50 --duration 2.4")
        assert (result["answered"], result["failed"]) == (120, 0)
        assert ageing.metrics()("ulsched_requests_total") > 40


@both_ways
def test_a_server_that_goes_fails_the_rest_as_unavailable(load, way):
    with Server() as doomed:

        def kill_under_load():
            eventually(lambda: doomed.metrics()("ulsched_requests_total") > 5)
            doomed.process.kill()

        (killer := threading.Thread(target=kill_under_load)).start()
        _, result = load(doomed.target, f"{way} --rate 50 --duration 1.5")
        killer.join()
    assert 0 < result["failures"]["UNAVAILABLE"]["count"] == 75 - result["answered"] < 75


def test_failures_are_counted_by_code_and_not_retried(load):
    codes = grpc.StatusCode
    script = {1: codes.UNAVAILABLE, 2: codes.RESOURCE_EXHAUSTED, 3: codes.RESOURCE_EXHAUSTED}
    with scripted(script, threads=1) as flaky:
        status, result = load(flaky.target, "--max-failed-share 0.05")
    counts = {code: failure["count"] for code, failure in result["failures"].items()}
    assert (status, counts) == (1, {"UNAVAILABLE": 1, "RESOURCE_EXHAUSTED": 2})


@both_ways
@pytest.mark.parametrize("refusal", ["goaway", "reset"])
def test_a_refused_stream_is_sent_again(load, way, refusal):
    # The first stream is the tool's proof that the target schedules.
    with going_away(lambda number: refusal if number % 8 in (1, 2) else None) as proxy:
        _, result = load(proxy.target, f"{way} --cells 2")
    assert (result["answered"], result["failed"], len(proxy.answered)) == (40, 0, 41)


@both_ways
def test_after_a_goaway_what_was_accepted_is_awaited_and_the_rest_moves_on(load, way):
    with going_away(messages_per_connection=5) as proxy:
        _, result = load(proxy.target, f"{way} --rate 100 --duration 0.4")
    assert (result["answered"], result["failed"], len(proxy.answered)) == (40, 0, 41)
    assert proxy.num_goaways > 1


@both_ways
def test_a_server_that_refuses_all_is_given_up(load, way):
    with going_away(lambda number: "reset" if number else None) as proxy:
        _, result = load(proxy.target, f"{way} --duration 0.02")
    assert (result["answered"], result["failures"]["UNAVAILABLE"]["count"]) == (0, 4)


def test_a_stream_is_reopened(load):
    with scripted({1: END}) as draining:
        _, result = load(draining.target, "--stream --rate 40 --duration 1")
    assert 0 < result["failures"]["UNAVAILABLE"]["count"] == 40 - result["answered"] < 40


def test_many_cells_are_split_into_messages_that_the_server_takes(load):
    with scripted() as counting:
        load(counting.target, "--stream --cells 300 --rate 1500")
    assert [len(requests) for requests in counting.messages[1:]] == [100, 100, 100]


def test_one_illegal_response_among_equal_requests_is_found(load):
    with scripted({7: ILLEGAL}, threads=1) as wrong:
        status, result = load(wrong.target, "--check")
    assert (status, result["check"]["checked"], result["check"]["illegal"]) == (1, 40, 1)


def test_a_tool_that_falls_behind_says_so_and_hides_nothing():
    plan = Plan(1, 200, 0.2, 0, False, 1, deadline_ms=1, timeout_s=20, check=False)
    sources, stop = [Source("idle", idle_cell())], threading.Event()
    with scripted() as quick, polling_channels(quick.target, None) as channels:
        tally = run(plan, sources, channels, lambda *_: time.sleep(0.015), stop)
    figures = judge(tally, sources, Goals(), stop).figures
    assert not figures["pace"]["kept"]
    assert figures["latency_us"]["p50"] > 150_000


@pytest.mark.parametrize("capacity", [0, 37, 1000, 23_456])
def test_the_search_ends_within_five_percent(capacity):
    def attempt(rate):
        passed = rate <= capacity
        return SimpleNamespace(
            rate_per_s=rate,
            passed=passed,
            was_offered=True,
            was_completed=True,
            figures={"check": None},
        )

    best = search.chosen(search.search(attempt, 1000, 10, lambda: False))
    assert capacity / 1.05 <= best.rate_per_s * best.passed <= capacity


def test_a_search_that_finds_no_rate_fails(load, tmp_path):
    with scripted(lambda _: 0.02, threads=1) as slow:
        flags = f"--find-max-rate --max-p99-ms 15 --rate 100 --html {tmp_path}/report.html"
        status, result = load(slow.target, flags)
    assert (status, result["search"]["max_rate_per_s"]) == (1, None)
    assert "No rate met the targets" in (tmp_path / "report.html").read_text()


def test_the_report_is_self_contained_and_keeps_text_as_text(cli, server, tmp_path):
    request, report = load_case("paper-00"), tmp_path / "report.html"
    request.cell_id = "<script>alert(1)</script>"
    (tmp_path / "<i>.binpb").write_bytes(request.SerializeToString())
    flags = f"--target {server.target} --rate 100 --duration 0.1 --warm-up 0 --timeout 20"
    result = cli("load", tmp_path, *flags.split(), "--html", report)
    assert "10 of 10" in result.stdout
    page = report.read_text()
    assert "&lt;script&gt;alert(1)" in page and "<script" not in page and "<i>" not in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert page.count("<img") == 2
