"""An NR request, from the builder and the files to the commands and both ports."""

import json
import warnings

import numpy as np
import pytest
from scipy.io import savemat

import ulsched
from tests.server.process import Server, eventually
from tests.support import checked, run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import Client, InvalidRequestError, ScheduleError, build_request
from ulsched_client.files import read_message, to_json
from ulsched_client.scenarios import generate
from ulsched_client.show.plot import draw

LTE = dict(rb_snr_db=[45.5, 30], num_rbs=273, num_cces=135, aggregation_level=16)
NR = dict(radio="nr", mcs_table=["qam256", "qam64"], num_symbols=12, coreset_id=2, slot=7)
CELL = LTE | NR
TABLE = (
    "rb_snr_db,mcs_table,aggregation_level,radio,num_rbs,num_symbols,num_cces,coreset_id,slot\n"
    "45.5,256QAM,16,NR,273,12,135,2,7\n30,qam64,16,nr,,,,,\n"
)


def read(path, **settings):
    return read_message(path, pb.ScheduleRequest, settings)


def saved(tmp_path, request):
    (tmp_path / "cell.binpb").write_bytes(request.SerializeToString())
    return tmp_path / "cell.binpb"


def test_the_keywords_reach_their_fields():
    request = build_request(**CELL)
    assert request.cell.nr == pb.Nr(num_symbols=12)
    assert request.control_channel.coreset == pb.Coreset(id=2, slot=7)
    assert [user.mcs_table for user in request.users] == [pb.MCS_TABLE_QAM256, pb.MCS_TABLE_QAM64]
    assert run(request).grants
    assert build_request(**LTE, radio="NR").cell.HasField("nr")
    assert build_request(**LTE, radio="lte") == build_request(**LTE)


@pytest.mark.parametrize("name", [*list(NR)[1:], "transform_precoding", "num_candidates"])
def test_an_nr_keyword_in_lte_is_refused_by_name(name):
    with pytest.raises(InvalidRequestError, match=f"^{name}: only for NR"):
        build_request(**LTE, **{name: 1})


@pytest.mark.parametrize("name", ["sounding_subframe", "ue_category", "subframe", "radio"])
def test_an_lte_keyword_in_nr_is_refused_by_name(name):
    with pytest.raises(InvalidRequestError, match=f"{name}: "):
        ulsched.schedule(**CELL | {name: 1})


@pytest.mark.parametrize(
    ("radio", "shape", "advice"),
    [
        ("nr", (2, 273, 4), None),
        ("nr", (2, 216, 4), None),
        ("nr", (2, 48, 32), None),
        ("nr", (2, 4, 51), "user rx rb"),
        ("nr", (2, 612, 4), "user subcarrier rx"),
        ("nr", (273, 10, 4), "rb user rx"),
        ("lte", (2, 216, 4), "user subcarrier rx"),
    ],
)
def test_an_unlikely_shape_is_judged_by_the_radios_carriers(radio, shape, advice):
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        build_request(np.ones(shape, complex), radio=radio)
    assert [str(each.message).split("'")[1] for each in doubts] == [advice] * bool(advice)


@pytest.mark.parametrize("suffix", ["json", "txtpb", "npz", "mat", "csv"])
def test_every_kind_of_file_holds_an_nr_cell(tmp_path, suffix):
    request, path = build_request(**CELL), tmp_path / f"cell.{suffix}"
    if suffix == "npz":
        np.savez(path, **CELL)
    elif suffix == "mat":
        savemat(path, CELL | {"mcs_table": np.array(CELL["mcs_table"], object)})
    else:
        path.write_text({"json": to_json(request), "txtpb": str(request), "csv": TABLE}[suffix])
    assert read(path) == request


def test_a_tables_nr_columns_count_only_in_nr(tmp_path):
    path = tmp_path / "cell.csv"
    path.write_text("rb_snr_db,num_rbs,num_cces,slot,radio\n20,25,8,3,east\n")
    with pytest.warns(UserWarning, match="slot: left out, as it needs radio=nr"):
        assert read(path) == build_request(rb_snr_db=[20], num_rbs=25, num_cces=8)
    assert read(path, radio="nr").control_channel.coreset.slot == 3


def test_settings_change_a_whole_request(tmp_path):
    path = saved(tmp_path, build_request(**CELL))
    changes = dict(slot=9, num_dmrs_symbols=1, mcs_table="qam256")
    settings = {key: str(value) for key, value in changes.items()}
    assert read(path, **settings) == build_request(**CELL | changes)
    assert read(path, **dict.fromkeys(NR, "null") | {"radio": "lte"}) == build_request(**LTE)
    path = saved(tmp_path, build_request(**LTE))
    assert read(path, radio="nr") == build_request(**LTE, radio="nr")


def test_a_schedule_is_shown_with_its_ports_and_passes_check(cli, server, tmp_path):
    path = saved(tmp_path, build_request(**CELL))
    text = cli("schedule", path, "--target", server.target).stdout
    assert "Port" in text and "Shift" not in text
    response = cli("schedule", path, "--json", "--target", server.target).stdout
    assert cli("check", path, "-", stdin=response).stdout == "The schedule is legal.\n"


def test_a_grant_too_narrow_for_a_label_is_named_below_the_picture():
    request = build_request(**CELL, max_rbs=[None, 1], weight=[1, 100])
    figure = draw(request, run(request))
    (label,) = figure.axes[0].texts
    assert "RNTI 1" in label.get_text() and "port 0" in label.get_text()
    assert "Too narrow for a label: RNTI 2 at RB" in figure.get_supxlabel()


def test_a_retransmission_without_a_pdcch_is_said_to_wait(cli, server, tmp_path):
    again = [{"rbs": range(4), "mcs": 5}, None]
    path = saved(tmp_path, build_request(**CELL, retransmission=again, occupied_cces=range(135)))
    text = cli("explain", path, "--rnti", 1, "--target", server.target).stdout
    assert "waits for a later slot" in " ".join(text.split())


def test_thresholds_are_those_of_the_library(cli):
    flags = "thresholds", "--radio", "nr", "--rbs", 273, "--qam256", "--num-symbols", 12
    result = json.loads(cli(*flags, "--json").stdout)
    expected_db = ulsched.nr_mcs_thresholds_db(273, qam256=True, num_symbols=12)
    assert result["mcs_thresholds_db"] == expected_db.tolist()
    assert "256QAM" in cli(*flags).stdout


@pytest.mark.parametrize(
    "flags",
    ["--qam256", "--sounding --radio nr", "--num-dmrs-symbols 4 --num-symbols 4 --radio nr"],
)
def test_thresholds_refuses_a_flag_that_does_not_fit(cli, flags):
    result = cli("thresholds", *flags.split())
    assert result.exit_code == 2 and flags.split()[0] in result.stderr


@pytest.mark.parametrize(("flags", "tti_us"), [([], 500), (["--tti-us", 2500], 2500)])
def test_load_paces_by_slots(cli, server, tmp_path, flags, tti_us):
    path = saved(tmp_path, build_request(rb_snr_db=[20], num_rbs=11, radio="nr"))
    usual = "--duration", 0.01, "--warm-up", 0, "--timeout", 20, "--check", "--json"
    result = json.loads(cli("load", path, *usual, *flags, "--target", server.target).stdout)
    assert result["answered"] == 10_000 / tti_us and result["passed"]
    assert result["settings"]["deadline_ms"] == tti_us / 1000


def test_the_demo_shows_100_mhz(cli, server):
    result = cli("demo", "--radio", "nr", "--target", server.target)
    assert result.exit_code == 0
    for part in "on 273 RBs", "checker accepts", "budget of 300 us (a slot is 500 us)":
        assert part in result.stdout


def test_both_ports_schedule_count_and_refuse_nr():
    request, wrong = generate("nr-100mhz", 1), build_request(**CELL, subframe=1)
    request.options.time_budget_us = 5000
    grants = 0
    with Server("--realtime-port", 0) as server:
        for target in server.target, server.realtime_target:
            with Client(target) as client, client.stream() as stream:
                for response in client.schedule(request), *stream.schedule([request]):
                    grants += sum(
                        not each.is_retransmission for each in checked(request, response).grants
                    )
                with pytest.raises(ScheduleError, match=r"control_channel\.subframe"):
                    client.schedule(wrong)
        assert grants
        eventually(lambda: server.metrics()("ulsched_grants_total", kind="new") == grants)
