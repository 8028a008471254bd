import csv
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import grpc
import numpy as np
import pytest

from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import add_SchedulerServiceServicer_to_server
from ulsched_client.emulator.comparing.batch import Job
from ulsched_client.emulator.comparing.capacity import voice_capacity
from ulsched_client.emulator.settings import Settings
from ulsched_client.reproduce.qos.frontier import average_at
from ulsched_client.reproduce.system_level.rows import ROWS


@pytest.fixture
def ulsched(server):
    def command(*words, status=0, target=server.target):
        line = [sys.executable, "-m", "ulsched_client", *map(str, words)]
        line += ["--target", target] if target else []
        done = subprocess.run(line, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return command


def test_a_seed_repeats_a_run(ulsched):
    words = "emulate", "--ttis", 20, "--warm-up", 10, "--receiver", "SIC", "--json", "--check"
    first, again, other = (json.loads(ulsched(*words, "--seed", s).stdout) for s in (1, 1, 2))
    assert first == again
    assert first["cell_average_bps_hz"] != other["cell_average_bps_hz"]
    assert 0 <= first["cell_edge_bps_hz"] < first["cell_average_bps_hz"]


def test_recorded_requests_replay_and_the_report_has_its_pictures(ulsched, tmp_path):
    words = "emulate", "--ttis", 4, "--warm-up", 20, "--traffic", "voice"
    ulsched(*words, "--record", tmp_path / "saved", "--html", tmp_path / "report.html")
    paths = sorted((tmp_path / "saved").glob("*.binpb"))
    responses = [run(pb.ScheduleRequest.FromString(path.read_bytes())) for path in paths]
    assert [response.tti for response in responses] == sorted([20, 21, 22, 23] * 3)
    assert any(response.grants for response in responses)
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 3


def test_a_foreign_server_is_checked_and_named(ulsched):
    def answer(messages, context):
        for message in messages:
            reply = pb.ScheduleStreamResponse()
            for request in message.requests:
                response = reply.outcomes.add().response
                response.tti = request.tti
                if request.tti == 3:
                    response.grants.add(rnti=request.users[0].rnti, rbs={"start": 49, "count": 4})
            yield reply

    foreign = grpc.server(ThreadPoolExecutor(2))
    add_SchedulerServiceServicer_to_server(
        SimpleNamespace(Schedule=None, ScheduleStream=answer), foreign
    )
    target = f"127.0.0.1:{foreign.add_insecure_port('127.0.0.1:0')}"
    foreign.start()
    try:
        legal = ulsched("emulate", "--ttis", 3, "--warm-up", 0, "--json", target=target).stdout
        illegal = ulsched("emulate", "--ttis", 4, "--warm-up", 0, status=1, target=target)
    finally:
        foreign.stop(None)
    assert json.loads(legal)["scheduler"] == target and "refined-lrt" not in legal
    assert (
        f"{target} gave an illegal schedule for cell-00 in TTI 3: grants[0].rbs" in illegal.stderr
    )


def test_compare_runs_every_kind_of_scheduler_on_the_same_drops(ulsched, server, tmp_path):
    own = f"{Path(__file__).parents[2]}/examples/policy.py:equal_shares"
    size = "--mix", "voice=3,full-buffer=4", "--ttis", 30, "--warm-up", 30, "--drops", 2
    words = "compare", "refined-lrt", "riding-peaks", own, *size, "--html", tmp_path / "report.html"
    rows = json.loads(ulsched(*words, "--json", "--jobs", 2).stdout)["schedulers"]
    assert [row["scheduler"] for row in rows] == ["refined-lrt", "riding-peaks", own, server.target]
    assert rows[0]["figures"] == rows[3]["figures"]
    change = rows[2]["change_percent"]["classes.full-buffer.cell_average_bps_hz"]
    assert change["low"] < change["value"] < min(change["high"], 0)
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 1


def test_voice_capacity_is_bracketed():
    def outage_from_130(job):
        assert job.settings.users_by_class["file"] == 2
        return {"voice_outage": 0.02 * job.settings.users_by_class["voice"] / 130}

    drops = [Job("lrt", Settings(mix="voice=1,file=2"))]
    assert voice_capacity(drops, outage_from_130) == (120, 130)
    assert voice_capacity(drops, lambda job: {"voice_outage": 0}) == (498, None)
    assert voice_capacity(drops, lambda job: {"voice_outage": 1}) == (0, 5)


def test_qos_writes_every_study(ulsched, tmp_path):
    size = "--sites", 1, "--ttis", 10, "--warm-up", 0, "--drops", 1, "--no-voice-capacity"
    text = ulsched("reproduce", "qos", *size, "--jobs", 1, "--out", tmp_path, target=None).stdout
    assert text == (tmp_path / "qos.md").read_text() and text.count("###") == 4
    details = (tmp_path / "details.md").read_text()
    rows = json.loads((tmp_path / "qos.json").read_text())["rows"]
    assert rows and all(f"| {key} |" in details for key in rows)
    assert (tmp_path / "qos.png").read_bytes().startswith(b"\x89PNG")


def test_the_nr_study_has_every_baseline_under_both_controls(ulsched, tmp_path):
    size = "--sites", 1, "--drops", 2, "--ttis", 10, "--warm-up", 0
    text = ulsched("reproduce", "nr", *size, "--jobs", 1, "--out", tmp_path, target=None).stdout
    assert text == (tmp_path / "nr.md").read_text() and text.count("% ±") == 2 * 5 + 1
    rows = json.loads((tmp_path / "nr.json").read_text())["rows"]
    ours, theirs = (
        sum(drop["geometric_mean_bps_hz"] for drop in rows[f"51-rbs-{name}-priced"])
        for name in ("refined-lrt", "round-robin")
    )
    assert f"| {100 * (ours / theirs - 1):+.1f}% ±" in re.search(r"Round robin.*", text)[0]


def test_the_average_at_an_edge_lies_between_the_points():
    curve = np.array([(0.02, 3.0), (0.06, 2.0), (0.05, 1.0)])
    assert [average_at(curve, edge) for edge in (0.01, 0.03)] == pytest.approx([3.0, 2.75])
    assert np.isnan(average_at(curve, 0.07))


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--sites", 3), ("--interference-limit-db", "nan"), ("--scheduler", "best")],
)
def test_a_bad_option_is_named(ulsched, flag, value):
    assert flag in ulsched("emulate", flag, value, status=2).stderr


@pytest.mark.parametrize("study", ["system-level", "qos", "power"])
def test_a_study_names_a_seed_that_leaves_no_room_for_its_drops(ulsched, study, tmp_path):
    words = "reproduce", study, "--seed", 2**32, "--out", tmp_path
    assert "--seed" in ulsched(*words, status=2, target=None).stderr


def test_system_level_fills_every_row_and_reruns_only_what_is_missing(ulsched, tmp_path):
    words = "reproduce", "system-level", "--quick", "--ttis", 10, "--warm-up", 0, "--drops", 2
    text = ulsched(*words, "--jobs", 1, "--out", tmp_path).stdout
    assert text == (tmp_path / "system-level.md").read_text()
    details = (tmp_path / "details.md").read_text()
    assert "1.925 (+18.7%)" in details and "2.107 (+11.7%)" in details
    change = re.search(r"\| LRT, MMSE \| [\d. ±]+ \| (.*?) \| 1.925", details)[1]
    assert f"| LRT, MMSE | {change} | +18.7% |" in text
    records = list(csv.DictReader((tmp_path / "system-level.csv").read_text().splitlines()))
    assert [record["row"] for record in records] == [row.key for row in ROWS]
    assert (tmp_path / "system-level.png").read_bytes().startswith(b"\x89PNG")

    stored = sorted(tmp_path.glob("runs/*/*.json"))
    stored[0].unlink()
    stored[1].write_text('{"format_version": 1, "ver')
    resumed = ulsched(*words, "--out", tmp_path)
    assert resumed.stdout == text
    assert resumed.stderr.count("Finished seed") == 2
