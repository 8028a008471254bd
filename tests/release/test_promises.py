"""Today's code offers all that any release did, and opens what they stored."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.json_format import MessageToDict

from tests.release import contract, flags, metrics, programs, python_api, results, versions
from tests.release.compare import RELEASES, breaks, broken
from tests.support import run
from ulsched import check
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.files import read_message, to_json

ROOT = Path(__file__).parents[2]
STORED = sorted(RELEASES.glob("*/messages/*.request.binpb"))


def test_every_earlier_version_is_recorded():
    recorded = [folder.name for folder in RELEASES.iterdir()]
    assert versions.unrecorded(versions.history(ROOT), recorded) == []


@pytest.mark.parametrize(
    ("history", "missing"),
    [
        (["0.2.0", "0.1.0"], []),
        (["0.3.0", "0.2.0", "0.1.0"], []),
        (["0.3.0", "0.2.1", "0.2.0"], ["0.2.1"]),
        (["0.2.1"], []),
        (["1.0.0"], []),
        (["0.4.0"], ["the version before 0.4.0"]),
        (["0.3.1"], ["the version before 0.3.1"]),
    ],
)
def test_a_forgotten_version_is_caught_even_without_history(history, missing):
    assert versions.unrecorded(history, ["0.1.0", "0.2.0"]) == missing


def test_buf_holds_the_contract_to_the_newest_release():
    image = FileDescriptorSet.FromString((ROOT / "deploy/released-contract.binpb").read_bytes())
    released = DescriptorPool().AddSerializedFile(image.file[-1].SerializeToString())
    assert broken("contract", contract.survey(released)) == []


def test_the_python_api():
    assert broken("python", python_api.survey()) == []


def test_the_contract():
    assert broken("contract", contract.survey()) == []


def test_the_flags_and_their_variables():
    assert broken("flags", flags.survey("ulsched") | flags.survey("ulsched-server")) == []


def test_the_metrics(server):
    assert broken("metrics", metrics.survey(server.metrics_address)) == []


def test_the_keys_of_results(server, tmp_path):
    for store in results.run_emulate, results.run_explain, results.run_load:
        store(tmp_path, server.target)
    stored = ("emulate", "explain", "thresholds", "load")
    assert broken("outputs", results.survey(tmp_path), only=stored) == []


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], item) for key, item in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parts[-3]}/{path.stem}")
def test_stored_messages_open_whole_and_mean_the_same(path):
    def opened(name, kind):
        binary = path.with_name(path.name.replace("request", name))
        message = read_message(binary, kind)
        assert message == read_message(binary.with_suffix(".json"), kind)
        return message, json.loads(binary.with_suffix(".json").read_text())

    request, request_json = opened("request", pb.ScheduleRequest)
    response, response_json = opened("response", pb.ScheduleResponse)
    assert MessageToDict(request) == request_json
    assert holds(json.loads(to_json(response)), response_json)
    assert run(request).grants
    if request.cell.mcs_thresholds_db or request.cell.rate_model == pb.RATE_MODEL_GAUSSIAN:
        assert check(request, response).violations == []


def test_the_guard_fails_when_a_flag_a_keyword_a_key_or_a_metric_is_removed(tmp_path, monkeypatch):
    edits = {
        "client/ulsched_client": {"jain_fairness": "jain_index"},
        "client/ulsched_client/bookkeeping": {"def remove_user(": "def drop_user("},
        "client/ulsched_client/emulator": {"covariance_ttis": "averaging_ttis"},
        "client/ulsched_client/cli": {"--tls-server-name": "--tls-name"},
        "service/ulsched/builder": {"    tti: int = 0,\n": "", "tti=tti": "tti=0"},
        "service/ulsched/server": {
            "ulsched_cut_short_total": "ulsched_cut_total",
            "realtime_port": "fast_port",
            "realtime-port": "fast-port",
        },
    }
    for package in "client", "service":
        shutil.copytree(ROOT / package, tmp_path / package)
    for folder, replacements in edits.items():
        for path in (tmp_path / folder).rglob("*.py"):
            for old, new in replacements.items():
                if old in (source := path.read_text()):
                    path.write_text(source.replace(old, new))
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path / 'client'}:{tmp_path / 'service'}:{ROOT}")

    code = "import json, tests.release.python_api as api; print(json.dumps(api.survey()))"
    api = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert {
        "ulsched.build_request() tti: gone",
        "ulsched_client.Bookkeeper.remove_user: gone",
        "ulsched_client.emulator.emulate() covariance_ttis: gone",
    } <= set(broken("python", api))
    assert "ulsched-server --realtime-port: gone" in broken("flags", flags.survey("ulsched-server"))
    lost_flags = broken("flags", flags.survey("ulsched", "schedule"))
    assert "ulsched schedule --tls-server-name: gone" in lost_flags
    assert "ulsched schedule --tls-ca: gone" not in lost_flags
    with programs.serving() as (target, address):
        assert broken("metrics", metrics.survey(address)) == ["ulsched_cut_short_total: gone"]
        results.run_emulate(tmp_path, target)
    lost_keys = broken("outputs", results.survey(tmp_path), only="emulate.json")
    assert lost_keys == [
        "emulate.json $.jain_fairness: gone",
        "emulate.json $.settings.covariance_ttis: gone",
    ]


@pytest.mark.parametrize(
    ("then", "kept", "not_kept"),
    [
        ({"position": 1}, {"position": 1, "keyword": True}, {"keyword": True}),
        ({"default": "10"}, {"default": "10"}, {"default": "20"}),
        ({"needs": ["a"]}, {"needs": []}, {"needs": ["a", "b"]}),
        ({"includes": ["a"]}, {"includes": ["a", "b"]}, {"includes": ["b"]}),
        ({"includes": ["a"]}, {"mentions": ["a", "b"]}, {"mentions": ["b"]}),
        ({"least": 1}, {"least": 0}, {"least": 2}),
        ({"most": 1}, {}, {"most": 0}),
        ({"json_type": "number"}, {"json_type": "null"}, {"json_type": "text"}),
    ],
)
def test_a_thing_may_grow_but_not_change(then, kept, not_kept):
    assert not breaks({"thing": then}, {"thing": kept, "new": {}})
    assert breaks({"thing": then}, {"thing": not_kept})


def test_a_record_as_a_default_may_gain_a_field_but_not_change():
    released = {"f() a": {"default": "(Bearer(qci=None),)"}}
    assert not breaks(released, {"f() a": {"default": "(Bearer(qci=None, five_qi=None),)"}})
    assert breaks(released, {"f() a": {"default": "(Bearer(qci=None, five_qi=1),)"}})
    assert breaks(released, {"f() a": {}})
