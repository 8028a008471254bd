import json
import re
import subprocess
import sys
from pathlib import Path

import grpc
import pytest
from google.protobuf import json_format

import ulsched
from tests.client.scripted import scripted
from tests.support import checked, load_case, run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import build_request
from ulsched_client.files import read_message, to_json
from ulsched_client.scenarios import generate
from ulsched_client.show.layout import amount

EXAMPLES = Path(__file__).parents[2] / "examples"
REQUEST = EXAMPLES / "request.json"
MARKUP = r"[/b] :smile: $\frac$ <b>"


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_the_demo_starts_its_own_server():
    result = python("-m", "ulsched_client", "demo")
    assert result.returncode == 0, result.stderr
    for part in "on 50 RBs", "below the upper bound", "checker accepts", "round trip":
        assert part in result.stdout


def test_the_demo_ends_with_what_its_budget_cost(cli, server):
    text = cli("demo", "--time-budget-us", 1, "--target", server.target).stdout
    hurried, unhurried = (
        float(bits.replace(",", "")) for bits in re.findall(r"([\d,.]+) weighted bits", text)
    )
    assert unhurried == pytest.approx(run(generate("10mhz", 1)).weighted_bits, rel=1e-5)
    cost = re.search(r"The budget of 1 us cost (.*)% of that.\n$", text)
    assert float(cost[1]) == pytest.approx(100 * (1 - hurried / unhurried), abs=0.06)
    assert text.count("upper bound") == 1


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--algorithm", "sequential-lrt"], {"algorithm": pb.ALGORITHM_SEQUENTIAL_LRT}),
        (["--set", "algorithm=lrt"], {"algorithm": pb.ALGORITHM_LRT}),
        (["--time-budget-us", 0], {"time_budget_us": 0}),
        (["--time-budget-us", 700, "--set", "time_budget_us=5"], {"time_budget_us": 700}),
    ],
)
def test_one_flag_changes_a_saved_request(cli, flags, options):
    saved = load_case("10mhz-00")
    saved.options.time_budget_us = 9
    with scripted(lambda _: grpc.StatusCode.INVALID_ARGUMENT) as other:
        cli("schedule", "-", *flags, "--target", other.target, stdin=saved.SerializeToString())
    for name, value in options.items():
        setattr(saved.options, name, value)
    assert other.messages == [[saved]]


def test_the_quickstart_runs():
    result = python(EXAMPLES / "quickstart.py")
    assert "of the upper bound" in result.stdout, result.stderr


def test_json_output_is_protobuf_json_that_check_accepts(cli, server):
    printed = cli("schedule", "-", "--target", server.target, "--json", stdin=REQUEST.read_bytes())
    response = json_format.Parse(printed.stdout, pb.ScheduleResponse())
    assert checked(read_message(REQUEST, pb.ScheduleRequest), response).grants
    verdict = cli("check", REQUEST, "-", stdin=printed.stdout)
    assert (verdict.exit_code, verdict.stdout) == (0, "The schedule is legal.\n")


def test_check_rejects_a_broken_schedule(cli):
    response = run(read_message(REQUEST, pb.ScheduleRequest))
    response.grants[0].riv += 1
    verdict = cli("check", REQUEST, "-", stdin=response.SerializeToString())
    assert verdict.exit_code == 1
    assert "violation: grants[0].riv" in verdict.stdout


def test_the_map_shows_each_rb_and_cce(cli, server):
    request = build_request(
        rb_snr_db=[[-30, -30, 30, 30, -30, -30]],
        reserved_rbs=[range(1)],
        num_cces=6,
        occupied_cces=[5],
        pdcch_candidates=[[(2, 2)]],
    )
    lines = cli("schedule", "-", "--target", server.target, stdin=to_json(request)).stdout.split()
    assert "#.AA.." in lines
    assert "..AA.#" in lines


def test_a_callers_text_stays_text(cli, server, tmp_path):
    request = load_case("10mhz-00")
    request.cell_id = request.interference_limits[0].name = MARKUP + "\x1b[2J"
    plot = tmp_path / "new" / "plot.svg"
    result = cli("schedule", "-", "--target", server.target, "--plot", plot, stdin=to_json(request))
    assert result.stdout.count(MARKUP + r"\x1b[2J") == 2
    assert plot.read_text().count(r"$\frac$ &lt;b&gt;") == 2


def test_a_name_outside_the_locale_is_spelt_out(server, tmp_path, monkeypatch):
    path = tmp_path / "request.json"
    path.write_text(to_json(build_request(rb_snr_db=[9], num_rbs=6, cell_id="Zürich")))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    result = python("-m", "ulsched_client", "schedule", path, "--target", server.target)
    assert r"Cell Z\xfcrich" in result.stdout, result.stderr


def test_a_cell_without_users_is_shown_and_drawn(cli, server, tmp_path):
    empty, plot = to_json(build_request(num_rbs=1, num_cces=0)), tmp_path / "plot.png"
    result = cli("schedule", "-", "--target", server.target, "--plot", plot, stdin=empty)
    assert "0 of 0 users" in result.stdout
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", [["schedule", REQUEST], ["demo"], ["load", REQUEST]])
def test_an_unreachable_server_gets_one_line(cli, dead_target, command):
    result = cli(*command, "--target", dead_target)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert f"cannot reach {dead_target}: nothing listens there. Start" in result.stderr


@pytest.mark.parametrize(
    ("code", "advice"),
    [
        ("DEADLINE_EXCEEDED", "no answer in time. Check --target"),
        ("UNIMPLEMENTED", "another gRPC service"),
        ("UNAVAILABLE", "as scripted. Check that it is ready"),
    ],
)
def test_a_server_that_does_not_schedule_is_explained(cli, code, advice):
    with scripted(lambda _: grpc.StatusCode[code]) as other:
        assert advice in cli("schedule", REQUEST, "--target", other.target).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["schedule", "absent.json"], "absent.json: No such file"),
        (["schedule", EXAMPLES], "Is a directory"),
        (["schedule", REQUEST, "--target", "50051"], "expected HOST:PORT"),
        (["schedule", REQUEST, "--plot", "plot.doc"], "expected a name ending in .png"),
        (["schedule", REQUEST, "--tls"], "need --target"),
        (["schedule", REQUEST, "--axes", "user,rb"], "axes: only for arrays"),
        (["schedule", REQUEST, "--set", "rnti=[1,2]"], "expected one for each of 4 users"),
        (["schedule", REQUEST, "--set", "snr=9"], "measured_snr_db"),
        (["schedule", REQUEST, "--algorithm", "lrtt"], "did you mean ALGORITHM_LRT?"),
        (["schedule", REQUEST, "--set", "wieght=1"], "did you mean weight?"),
        (["schedule", REQUEST, "--set", "tti"], "expected KEYWORD=VALUE"),
        (["thresholds", "--rbs", 111], "--rbs"),
        (["load", "--family", "10mz"], "did you mean 10mhz?"),
        (["load", "--find-max-rate"], "needs a target"),
        (["load", "--html", EXAMPLES], "cannot write a file there"),
        (["load", "--rate", "nan"], "expected 0.01 to"),
    ],
)
def test_a_mistake_is_explained(cli, arguments, message):
    result = cli(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_servers_refusal_is_passed_on(cli, server):
    result = cli("schedule", "-", "--target", server.target, stdin='{"cell": {"numRbs": 111}}')
    assert result.exit_code == 2
    assert result.stderr.startswith("ulsched: INVALID_ARGUMENT: cell.num_rbs")


def test_without_its_extra_the_command_says_what_to_install():
    code = "import sys, ulsched_client.__main__ as entry; sys.modules['typer'] = None; entry.main()"
    result = python("-c", code)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "ulsched[cli]" in result.stderr


def test_the_thresholds_are_the_librarys(cli):
    flags = ("--rbs", 2, "--sounding", "--ue-category", 3, "--uci-weighted-bits", 60)
    expected = ulsched.mcs_thresholds_db(
        2, sounding_subframe=True, ue_category=3, uci_weighted_bits=60
    )
    printed = json.loads(cli("thresholds", *flags, "--json").stdout)["mcs_thresholds_db"]
    assert (printed[0], printed[10:]) == (None, expected[10:].tolist())
    table = " ".join(cli("thresholds", *flags).stdout.split())
    assert "0 QPSK unusable" in table
    assert f"10 QPSK 328 {expected[10]:.2f}" in table


@pytest.mark.parametrize("command", [[], ["explain"], ["reproduce", "single-cell"]])
def test_h_is_help(cli, command):
    assert cli(*command, "-h").stdout == cli(*command, "--help").stdout != ""


def test_a_shell_completes_commands_and_flags(monkeypatch):
    monkeypatch.setenv("_ULSCHED_COMPLETE", "complete_bash")
    for typed, completed in ("ulsched expl", "explain"), ("ulsched explain --rn", "--rnti"):
        monkeypatch.setenv("COMP_WORDS", typed)
        monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
        assert python("-m", "ulsched_client").stdout.split() == [completed]


def test_slices_prices_and_their_reason_are_shown_and_drawn(cli, server, tmp_path):
    request = build_request(
        rb_snr_db=[20, 20], num_rbs=6, slice_id=[1, 2], slices={1: 4, 2: 0}, report_prices=True
    )
    plot = tmp_path / "plot.svg"
    result = cli("schedule", "-", "--target", server.target, "--plot", plot, stdin=to_json(request))
    price = amount(run(request).prices.slice_rb[0])
    for shown in " ".join(result.stdout.split()), plot.read_text():
        for part in "Slice 1: 4 of 4", "No grant (slice full): 2", f"RB for slice 1: {price};":
            assert part in shown
