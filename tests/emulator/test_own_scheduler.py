"""`emulate` with a function, and the legality of what such a function returns."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import ulsched
from tests import support
from tests.emulator.runs import advance, start
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import IllegalScheduleError, emulate, legality
from ulsched_client.emulator.signalling import riv

EXAMPLE = Path(__file__).parents[2] / "examples" / "policy.py"
SHORT = {"ttis": 10, "warm_up": 10, "seed": 5}


def test_the_service_in_a_function_gives_the_built_in_figures():
    def wrapped(request):
        response = ulsched.schedule(request)
        request.Clear()
        return response

    own, built_in = emulate(wrapped, **SHORT), emulate(check=True, **SHORT)
    assert (own.scheduler, own.settings["scheduler"], built_in.faults) == ("wrapped", "wrapped", [])
    labels = {"scheduler": None, "settings": None}
    assert own.as_dict() | labels == built_in.as_dict() | labels
    np.testing.assert_array_equal(own.user_bps_hz, built_in.user_bps_hz)
    assert own.user_bps_hz.sum() / 3 == pytest.approx(own.cell_average_bps_hz)


@pytest.mark.parametrize("options", [{}, {"mix": {"voice": 5, "video": 2}, "slices": [20, 50]}])
def test_the_example_policy_passes_the_checker(options):
    result = emulate(runpy.run_path(EXAMPLE)["equal_shares"], check=True, **SHORT, **options)
    assert result.faults == [] and result.cell_average_bps_hz > 0


def test_a_scheduler_may_grant_nothing():
    result = emulate(lambda request: pb.ScheduleResponse(tti=request.tti), **SHORT)
    assert (result.cell_average_bps_hz, result.longest_wait_ms) == (0, 10)


def test_a_choice_may_be_in_any_case():
    upper, lower, other = (emulate(receiver=r, **SHORT).as_dict() for r in ("SIC", "sic", "mmse"))
    assert upper == lower and upper["delivered_bytes"] != other["delivered_bytes"]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"reciever": "sic"}, "reciever: no such option; did you mean receiver"),
        ({"receiver": "sci"}, "receiver: 'sci', expected one of mmse, sic"),
        ({"scheduler": "riding"}, "scheduler: 'riding', expected one of"),
        ({"scheduler": "absent.py:f"}, "scheduler: absent.py is no file"),
        ({"scheduler": "math:tau"}, "scheduler: math has no function 'tau'"),
        ({"ttis": 0}, "ttis: 0, expected 1 to"),
        ({"warm_up": 1.5}, "warm_up: 1.5, expected an integer"),
        ({"sites": 3}, "sites: 3, expected 1, 7 or 19"),
        ({"fairness": float("nan")}, "fairness: nan, expected 0 to 10"),
        ({"outer_loop": "no"}, "outer_loop: 'no', expected True or False"),
        ({"mix": "voice:4"}, "mix: 'voice:4', expected CLASS=USERS"),
        ({"mix": "tcp+tcp=1"}, "expected up to 4 different classes"),
        ({"mix": "voice=0"}, "mix: the users of a cell: 0"),
        ({"slices": "60,70"}, "slices: the sum of the least shares: 130"),
        ({"slices": "60-50"}, "slices: '60-50', expected percentages"),
        ({"slices": "50:voice"}, "has no slice for the full-buffer users"),
    ],
)
def test_a_bad_option_is_named(options, text):
    with pytest.raises((TypeError, ValueError), match=text):
        emulate(**options)


def test_an_illegal_reply_ends_the_run_under_its_own_name():
    def on_pucch(request):
        response = support.run(request)
        response.grants[0].rbs.start = 0
        return response

    with pytest.raises(IllegalScheduleError, match=r"on_pucch .* cell-00 in TTI 0: .*reserved RB"):
        emulate(on_pucch, **SHORT)
    with pytest.raises(IllegalScheduleError, match="a NoneType, expected a ScheduleResponse"):
        emulate(lambda request: None, **SHORT)


@pytest.fixture(scope="module")
def exchange():
    """One with a retransmission that stays, and three new grants on two chunks or more."""
    emulation = start(
        ttis=60, warm_up=0, slices="40,40", interference_limit_db=10, join_retransmissions=False
    )
    return next(
        (request, response)
        for request, response in advance(emulation, emulation.ttis)
        if len(fresh(response)) > 2 and any(not g.HasField("pdcch") for g in response.grants)
    )


def fresh(response):
    return [grant for grant in response.grants if not grant.is_retransmission]


def staying(message, response):
    rnti = next(grant.rnti for grant in response.grants if not grant.HasField("pdcch"))
    entries = message.users if isinstance(message, pb.ScheduleRequest) else message.grants
    return next(entry for entry in entries if entry.rnti == rnti)


def move(grant, onto):
    grant.rbs.CopyFrom(onto.rbs)
    grant.riv, grant.dmrs_cyclic_shift = onto.riv, onto.dmrs_cyclic_shift


def for_all(entries, **values):
    for entry in entries:
        for name, value in values.items():
            setattr(entry, name, value)


BREACHES = {
    "tti": lambda q, r: for_all([r], tti=r.tti + 1),
    "not in the request": lambda q, r: for_all(r.grants[:1], rnti=7),
    "has a grant already": lambda q, r: r.grants.append(r.grants[0]),
    "no chunk of the band": lambda q, r: for_all([r.grants[0].rbs], start=50),
    "above 28": lambda q, r: for_all(r.grants[:1], mcs=29),
    "expected 0 to 7": lambda q, r: for_all(r.grants[:1], dmrs_cyclic_shift=8),
    "no antenna": lambda q, r: for_all(r.grants[:1], tx_antenna=1),
    "a width of 7": lambda q, r: for_all([r.grants[0].rbs], count=7),
    "overlaps": lambda q, r: for_all([r.grants[0].rbs], count=45, start=2),
    "riv": lambda q, r: for_all(r.grants[:1], riv=riv(50, 0, 1)),
    "tbs_bits": lambda q, r: for_all(r.grants[:1], tbs_bits=10**6),
    "above max_mcs": lambda q, r: for_all(q.users, max_mcs=0),
    "below min_served_bytes": lambda q, r: for_all(q.users, min_served_bytes=10**5),
    "would not be told": lambda q, r: for_all([staying(q, r).retransmission], needs_pdcch=True),
    "keeps its width": lambda q, r: for_all([staying(q, r).retransmission.rbs], count=49),
    "no min_sinr_db": lambda q, r: move(fresh(r)[0], staying(r, r)),
    "max_users_per_rb": lambda q, r: [move(g, fresh(r)[0]) for g in fresh(r)[1:]],
    "same shift or PHICH": lambda q, r: move(fresh(r)[0], fresh(r)[1]),
    "search space": lambda q, r: for_all([fresh(r)[0].pdcch], aggregation_level=2**31),
    "CCEs are taken": lambda q, r: q.control_channel.occupied_cces.extend(range(41)),
    "its max_rbs": lambda q, r: for_all(q.slices, max_rbs=0),
    "of its limit": lambda q, r: for_all(q.interference_limits, limit_dbm=-150),
    "max_new_grants": lambda q, r: for_all([q.options], max_new_grants=1),
}


@pytest.mark.parametrize("text", BREACHES)
def test_each_breach_is_found(exchange, text):
    request, response = (type(each).FromString(each.SerializeToString()) for each in exchange)
    assert legality.faults(request, response) == []
    BREACHES[text](request, response)
    assert any(text in fault for fault in legality.faults(request, response))
    assert not ulsched.check(request, response).ok
