"""The C++ bookkeeper against the Python one, to the last bit."""

import inspect
import math

import numpy as np
import pytest

import ulsched
from tests.cpp.programs import parsed, replay
from tests.cpp.traces import DEFAULTS, Loop, Recorder
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import Bookkeeper

NUM_TTIS = 1500
#: The first TTI, and the options.
CELLS = [
    (10, {}),
    (20_000, {"margin_db": 2.5}),
    (2**40, {"fairness": 10.0, "header_bytes": 0, "max_attempts": 5}),
    (20_000, {"fairness": 0.5, "header_bytes": 3, "max_attempts": 1}),
    (20_000, {"outer_loop": False, "join_retransmissions": False, "margin_db": 1.0}),
    (20_000, {"radio": "nr", "subcarrier_khz": 30}),
    (2**40, {"radio": "nr", "subcarrier_khz": 60, "header_bytes": 0, "max_attempts": 6}),
    (10, {"radio": "nr", "margin_db": 1.5}),
]


def assert_same(recorder):
    answers = replay(recorder.calls)
    for call, result, answer in zip(recorder.calls, recorder.results, answers, strict=True):
        if isinstance(result, ValueError):
            assert answer.startswith(f"refused {str(result).partition(':')[0]}:"), call
        elif isinstance(result, pb.ScheduleRequest):
            assert parsed(pb.ScheduleRequest, answer) == result
        elif isinstance(result, tuple):
            assert answer == " ".join(map(str, result)), call
        else:
            assert answer == " ".join(map(str, sorted(result or []))), call


@pytest.mark.parametrize("seed", range(len(CELLS)))
def test_both_fill_in_the_same_requests(seed):
    first_tti, options = CELLS[seed]
    loop = Loop(seed, **options)
    loop.run(range(first_tti, first_tti + NUM_TTIS))
    assert_same(loop.keeper)
    events = ["silent", "removed", "refused"]
    if "radio" in options:
        events += ["suspended", "joined"] + ["last process"] * ("subcarrier_khz" in options)
    elif options.get("max_attempts") != 1:
        events += ["nacked", "suspended"] + ["joined"] * options.get("join_retransmissions", True)
    assert [event for event in events if not loop.seen[event]] == []


def test_both_forget_a_removed_user_at_the_same_time():
    keeper = Recorder()
    keeper("add_user", 70)
    keeper("fill", pb.ScheduleRequest(tti=5))
    keeper("remove_user", 70)
    for tti in range(6, 3000):
        keeper("fill", pb.ScheduleRequest(tti=tti))
        keeper("scheduling_request", 70, tti)
    assert keeper.results[5] is None and isinstance(keeper.results[-1], ValueError)
    assert_same(keeper)


def test_both_expect_data_for_as_long_when_reports_stop():
    keeper = Recorder()
    keeper("add_user", 70)
    for tti in range(600):
        keeper("fill", pb.ScheduleRequest(tti=tti, users=[{"rnti": 70}]))
        keeper("sent", pb.ScheduleResponse(tti=tti, grants=[{"rnti": 70, "tbs_bits": 1000}]))
        if tti in (5, 10, 15, 300, 400):
            keeper("buffer_report", 70, tti - 4, 50_000 - 10 * tti)
    assert_same(keeper)


def test_both_weigh_a_starved_user_and_refuse_an_old_report_alike():
    keeper = Recorder()
    for rnti in (70, 71):
        keeper("add_user", rnti)
        keeper("buffer_report", rnti, 2000, math.inf)
    for tti in range(2001, 3000):
        keeper("fill", pb.ScheduleRequest(tti=tti, users=[{"rnti": 70}, {"rnti": 71}]))
        keeper("sent", pb.ScheduleResponse(tti=tti, grants=[{"rnti": 70, "tbs_bits": 1000}]))
        keeper("buffer_report", 71, 3500 - tti, 0)
    assert_same(keeper)


def test_both_read_every_level_alike():
    for radio in "lte", "nr":
        keeper = Recorder(radio=radio)
        keeper("add_user", 70)
        carrier = {"nr": {}} if radio == "nr" else {}
        for tti in range(512):
            keeper("buffer_levels", 70, tti, tti % 2 == 1, 0, 0, 3, tti // 2)
            keeper("fill", pb.ScheduleRequest(tti=tti, cell=carrier, users=[{"rnti": 70}]))
        assert_same(keeper)


def test_both_take_and_refuse_the_same_grants_on_the_widest_carrier():
    keeper = Recorder(radio="nr", subcarrier_khz=30)
    keeper("add_user", 70)
    grant = {"rnti": 70, "rbs": {"count": 275}, "mcs": 28, "tbs_bits": 200_000}
    faults = [{"mcs": 29}, {"rbs": {"count": 276}}, {"is_retransmission": True, "mcs": 3}]
    for tti in range(220):
        keeper("sent", pb.ScheduleResponse(tti=tti, grants=[grant | faults[tti % 3]]))
        keeper("fill", pb.ScheduleRequest(tti=tti, cell={"nr": {}}, users=[{"rnti": 70}]))
        for grants in [grant, grant], [grant], [grant]:
            keeper("sent", pb.ScheduleResponse(tti=tti, grants=grants))
        keeper("dci", 70, tti)
        keeper("decoded", 70, tti - 30, False, 10.0, -1)
    assert_same(keeper)


def test_the_traces_know_every_option_but_slices():
    parameters = inspect.signature(Bookkeeper).parameters
    assert {name: each.default for name, each in parameters.items()} == DEFAULTS | {"slices": None}


@pytest.mark.parametrize(
    "option",
    [
        {"fairness": math.nan},
        {"header_bytes": -1},
        {"max_attempts": 0},
        {"margin_db": -2},
        {"radio": "5g"},
        {"subcarrier_khz": 30},
        {"radio": "nr", "subcarrier_khz": 45},
    ],
)
def test_a_bad_option_is_refused_in_the_same_words(option):
    with pytest.raises(ValueError) as refusal:
        Bookkeeper(**option)
    assert replay([("new", *(DEFAULTS | option).values())]) == [f"refused {refusal.value}"]


def test_numbers_that_fit_no_table_are_refused():
    def after_a_failed(grant, user=None, **cell):
        users = [{"rnti": 70} | (user or {})]
        return replay(
            [
                ("add_user", 70),
                ("sent", pb.ScheduleResponse(grants=[{"rnti": 70, "rbs": {"count": 1}} | grant])),
                ("decoded", 70, 0, False, 3.0, -1),
                ("fill", pb.ScheduleRequest(tti=8, cell=cell, users=users)),
            ]
        )[-1]

    assert after_a_failed({"mcs": 29}).startswith("refused mcs:")
    assert after_a_failed({"rbs": {"count": 111}}).startswith("refused rbs.count:")
    assert after_a_failed({}, {"ue_category": 13}).startswith("refused ue_category:")
    assert after_a_failed({}, mcs_thresholds_db=[1]).startswith("refused mcs_thresholds_db:")
    answers = replay([("waiting", 2**64 - 1), ("buffer_report", 70, 0, math.nan)])
    assert [answer.partition(":")[0] for answer in answers] == ["refused tti", "refused bytes"]


def test_headroom_is_turned_into_snrs_as_by_build_request():
    rng = np.random.default_rng(0)
    calls, expected = [], []
    for turn in range(60):
        snrs_db = rng.uniform(-5, 25, 25 if turn % 2 else 1).astype(np.float32).tolist()
        width, headroom_db = int(rng.integers(1, 26)), rng.uniform(-23, 40)
        power = {"max_power_dbm": 23} | ({"max_rb_power_dbm": 5} if turn % 3 == 0 else {})
        request = ulsched.build_request(
            measured_snr_db=[snrs_db],
            measured_rbs=width,
            power_headroom_db=headroom_db,
            num_rbs=25,
            **power,
        )
        expected.append(request.users[0])
        user = pb.User(rnti=1, rb_snr_db=snrs_db, **power)
        calls.append(("scale_measured", user, width, headroom_db))
    assert [parsed(pb.User, answer) for answer in replay(calls)] == expected
    assert replay([("scale_measured", user, 0, 0)])[0].startswith("refused measured_rbs:")
