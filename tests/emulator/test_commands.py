import csv
import json
import subprocess
import sys

import pytest

from tests.support import run
from ulsched.v1.scheduler_pb2 import ScheduleRequest
from ulsched_client.reproduce.system_level.rows import ROWS


@pytest.fixture
def ulsched(server):
    def command(*words, status=0):
        line = [sys.executable, "-m", "ulsched_client", *map(str, words), "--target", server.target]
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
    responses = [run(ScheduleRequest.FromString(path.read_bytes())) for path in paths]
    assert [response.tti for response in responses] == sorted([20, 21, 22, 23] * 3)
    assert any(response.grants for response in responses)
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2


@pytest.mark.parametrize(
    ("flag", "value"), [("--sites", 3), ("--ttis", 0), ("--interference-limit-db", "nan")]
)
def test_a_bad_option_is_named(ulsched, flag, value):
    assert flag in ulsched("emulate", flag, value, status=2).stderr


def test_system_level_fills_every_row_and_reruns_only_what_is_missing(ulsched, tmp_path):
    words = "reproduce", "system-level", "--quick", "--ttis", 10, "--warm-up", 0, "--drops", 2
    text = ulsched(*words, "--jobs", 1, "--out", tmp_path).stdout
    assert text == (tmp_path / "system-level.md").read_text()
    assert "1.925 (+18.7%)" in text and "2.107 (+11.7%)" in text
    records = list(csv.DictReader((tmp_path / "system-level.csv").read_text().splitlines()))
    assert [record["row"] for record in records] == [row.key for row in ROWS]
    assert (tmp_path / "system-level.png").read_bytes().startswith(b"\x89PNG")

    stored = sorted(tmp_path.glob("runs/*/*.json"))
    stored[0].unlink()
    stored[1].write_text('{"format_version": 1, "ver')
    resumed = ulsched(*words, "--out", tmp_path)
    assert resumed.stdout == text
    assert resumed.stderr.count("Finished seed") == 2
