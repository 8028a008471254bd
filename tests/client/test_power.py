import math
import pickle
import random

import pytest

import ulsched
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import PowerControl
from ulsched_client.power import pricing

LOSS_DB = 100
FRACTIONAL_DBM = -85 + 0.8 * LOSS_DB


def level(rb_power_dbm, num_rbs):
    return min(max(math.floor(23 - rb_power_dbm - 10 * math.log10(num_rbs)) + 23, 0), 63)


def request(tti, rntis, **fields):
    users = [{"rnti": rnti, "rb_snr_db": [35], **fields} for rnti in rntis]
    return pb.ScheduleRequest(tti=tti, cell={"num_rbs": 25}, users=users)


def step(control, tti, rntis=(1,), width=5, grant=None, **fields):
    """Grants everybody, without a scheduler. Returns the request and the commands."""
    control.fill(asked := request(tti, rntis, **fields))
    grants = [
        {
            "rnti": u.rnti,
            "rbs": {"count": width},
            "sinr_db": u.max_rb_power_dbm + 12,
            **(grant or {}),
        }
        for u in asked.users
        if width
    ]
    return asked, control.sent(pb.ScheduleResponse(tti=tti, grants=grants))


def lone_user(error_db=0.0):
    control = PowerControl()
    control.add_user(1, LOSS_DB)
    control.headroom_report(1, -1, level(FRACTIONAL_DBM + error_db, 5), 5)
    return control


def priced_cell(**user):
    """Users 1 and 2 each hear a neighbour of their own, and 3 hears none."""
    control = PowerControl(priced=True)
    for rnti, losses_db in (1, {"a": 103}), (2, {"b": 103}), (3, {}):
        control.add_user(rnti, LOSS_DB, **user)
        control.neighbour_report(rnti, losses_db)
    control.interference(-105)
    return control


def settle(control, ratios, ttis=range(400), **fields):
    """The powers over fractional, with neighbours' prices at these multiples of the cell's own."""
    for tti in ttis:
        for cell, ratio in ratios.items():
            control.neighbour_price(cell, tti, ratio * control.price)
        step(control, tti, (1, 2, 3), **fields)
    return [control.rb_power_dbm(rnti) - FRACTIONAL_DBM for rnti in (1, 2, 3)]


@pytest.mark.parametrize("error_db", [10, -10, 3.4])
@pytest.mark.parametrize("missed", [0, 0.3])
def test_late_reports_and_missed_commands_end_at_the_fractional_power(error_db, missed):
    control, true_dbm, rng = lone_user(error_db), [FRACTIONAL_DBM + error_db], random.Random(1)
    for tti in range(200):
        tpc_db = step(control, tti)[1][1]
        assert tpc_db in (-1, 0, 1, 3)
        true_dbm.append(true_dbm[-1] + tpc_db * (rng.random() >= missed))
        if tti % 10 == 8:
            control.headroom_report(1, tti - 8, level(true_dbm[-9], 5), 5)
    assert true_dbm[-1] == pytest.approx(FRACTIONAL_DBM, abs=1.1)
    if not missed:  # Commands in flight are not sent twice.
        assert min((each - FRACTIONAL_DBM) * math.copysign(1, error_db) for each in true_dbm) > -1.1


def test_a_grant_is_rated_at_the_power_that_its_command_gives():
    control = lone_user(-10)
    before_dbm = control.rb_power_dbm(1)
    control.fill(asked := request(0, [1]))
    checked(asked, response := ulsched.schedule(asked))
    assert control.sent(response) == {1: 3}
    assert asked.users[0].max_rb_power_dbm == pytest.approx(before_dbm + 3)
    assert control.rb_power_dbm(1) == pytest.approx(before_dbm + 3)


def test_only_a_pdcch_carries_a_command():
    control = lone_user(-10)
    before_dbm = control.rb_power_dbm(1)
    assert step(control, 0, width=0)[1] == {}
    asked, commands = step(control, 1, grant={"is_retransmission": True}, retransmission={})
    assert commands == {} and asked.users[0].max_rb_power_dbm == pytest.approx(before_dbm)
    assert control.rb_power_dbm(1) == before_dbm
    resumed = {"is_retransmission": True, "pdcch": {"aggregation_level": 1}}
    assert step(control, 2, grant=resumed, retransmission={"needs_pdcch": True})[1] == {1: 3}


def test_a_user_without_grants_gets_group_commands():
    control = lone_user(10)
    for tti in range(120):
        assert control.group_commands(tti) == ({1: -1} if 100 <= tti < 109 else {})
        step(control, tti, width=0)
    assert control.rb_power_dbm(1) == pytest.approx(FRACTIONAL_DBM, abs=0.6)


def test_a_ue_at_its_maximum_takes_no_rise():
    control = PowerControl(p0_dbm=-60)
    control.add_user(1, LOSS_DB)
    control.headroom_report(1, -1, level(12, 20), 20)
    before_dbm = control.rb_power_dbm(1)
    step(control, 0, width=20)
    assert control.rb_power_dbm(1) == before_dbm
    step(control, 1, width=2)
    assert control.rb_power_dbm(1) == before_dbm + 3


def test_soundings_show_a_power_that_is_off_the_reports_scale():
    control, true_dbm = PowerControl(), -47
    control.add_user(1, 60)
    control.headroom_report(1, 0, level(true_dbm, 5), 5)
    for _ in range(20):
        control.sounding(1, true_dbm - control.rb_power_dbm(1) - 60)
    assert control.rb_power_dbm(1) == pytest.approx(true_dbm, abs=1)


def test_wider_subcarriers_and_a_new_path_loss_move_the_open_loop():
    control = PowerControl(subcarrier_khz=30, tti_ms=0.5)
    control.add_user(1, LOSS_DB)
    control.neighbour_report(1, {}, path_loss_db=LOSS_DB + 10)
    assert control.rb_power_dbm(1) == pytest.approx(FRACTIONAL_DBM + 3.01 + 8, abs=0.01)


def nr_control(**options):
    control = PowerControl(radio="nr", subcarrier_khz=30, **options)
    control.add_user(1, LOSS_DB)
    return control


def nr_request(tti, rntis=(1,), **fields):
    asked = request(tti, rntis, **fields)
    asked.cell.nr.SetInParent()
    return asked


@pytest.mark.parametrize(
    ("reported", "headroom_db"), [(0, -32), (1, -31.5), (54, 21.5), (55, 23), (62, 37), (63, 38)]
)
def test_nr_has_its_own_headroom_levels(reported, headroom_db):
    control = nr_control()
    assert control.rb_power_dbm(1) == pytest.approx(FRACTIONAL_DBM + 3.01, abs=0.01)
    control.headroom_report(1, 0, reported, 1)
    assert control.rb_power_dbm(1) == pytest.approx(23 - headroom_db)
    control.headroom_report(1, 1, 45, 10, pcmax_dbm=19.5)
    assert control.rb_power_dbm(1) == pytest.approx(19.5 - 12.5 - 10)


def test_in_nr_every_retransmission_carries_a_command():
    control = nr_control()
    control.headroom_report(1, 0, 63, 1)
    control.fill(asked := nr_request(4, retransmission={"rbs": {"count": 5}}))
    assert asked.users[0].max_rb_power_dbm == pytest.approx(23 - 38 + 3)
    assert control.sent(checked(asked, ulsched.schedule(asked))) == {1: 3}
    with pytest.raises(ValueError, match=r"cell\.nr: absent"):
        control.fill(request(9, [1]))


def test_nr_waits_100_ms_of_slots_for_a_group_command():
    control = nr_control()
    control.headroom_report(1, 0, 63, 1)
    control.fill(nr_request(4))
    control.sent(pb.ScheduleResponse(tti=4))
    assert (control.group_commands(199), control.group_commands(204)) == ({}, {1: 3})


def test_a_256qam_user_still_gains_where_64qam_has_reached_its_top():
    def price(table):
        control = nr_control()
        control.interference(-105)
        for tti in range(4, 200, 5):
            control.fill(nr_request(tti, mcs_table=table))
            grants = [{"rnti": 1, "rbs": {"count": 5}, "sinr_db": 22}]
            control.sent(pb.ScheduleResponse(tti=tti, grants=grants))
        return control.price

    assert price(pb.MCS_TABLE_QAM256) > 2 * price(pb.MCS_TABLE_QAM64) > 0


def test_users_are_turned_down_to_fit_the_callers_limits():
    control = lone_user()
    for tti in range(30):
        asked = request(tti, [1])
        asked.interference_limits.add(limit_dbm=-120, path_gain_db={1: -110})
        control.fill(asked)
        checked(asked, response := ulsched.schedule(asked))
        control.sent(response)
        control.group_commands(tti + 100)
    assert response.grants


def test_power_goes_to_those_that_do_the_least_harm():
    dear, cheap, unheard = settle(priced_cell(), {"a": 4, "b": 0.25})
    assert dear + 3 < cheap < unheard and dear < 0 < unheard


def test_a_priced_request_is_legal_and_holds_one_limit():
    settle(control := priced_cell(), {"a": 4})
    control.fill(asked := request(400, (1, 2, 3)))
    control.fill(asked)
    checked(asked, response := ulsched.schedule(asked))
    assert [limit.name for limit in asked.interference_limits] == ["priced"] and response.grants


@pytest.mark.parametrize("ratio", [0, 1e30, 1e-30])
def test_absurd_prices_keep_powers_in_range(ratio):
    for ratios in {"a": ratio}, {"a": ratio, "b": ratio}:
        shifts_db = settle(priced_cell(), ratios)
        assert -pricing.MOST_CUT_DB - 1 < min(shifts_db) < 4
        assert -4 < max(shifts_db) < pricing.MOST_BOOST_DB + 1


@pytest.mark.parametrize("ratio", [math.nan, -1, math.inf])
def test_what_is_no_price_counts_as_none(ratio):
    assert settle(priced_cell(), {"a": ratio}) == settle(priced_cell(), {})


def test_a_stale_price_is_forgotten():
    first, second, _ = settle(control := priced_cell(), {"a": 10})
    assert first < second - 2
    first, second, _ = settle(control, {}, range(400, 1200))
    assert first == pytest.approx(second, abs=1)


def test_small_buffers_and_guarantees_are_not_turned_down():
    assert settle(priced_cell(), {"a": 10}, buffer_bytes=25_000) == [0, 0, 0]
    assert min(settle(priced_cell(guaranteed=True), {"a": 10})) == 0


def test_an_idle_cell_asks_nothing():
    settle(control := priced_cell(), {})
    busy = control.price
    settle(control, {}, range(400, 1400), buffer_bytes=0, width=0)
    assert 0 <= control.price < busy / 100


def test_memory_is_bounded_as_users_and_neighbours_come_and_go():
    control, sizes = priced_cell(), []
    for tti in range(1200):
        control.add_user(rnti := 1000 + tti, LOSS_DB)
        control.neighbour_report(rnti, dict.fromkeys(range(50), 110))
        control.neighbour_price(rnti, tti, 1.0)
        step(control, tti, (1, rnti))
        control.remove_user(rnti)
        control.headroom_report(rnti, tti, 30, 5)
        if tti % 600 == 599:
            sizes.append(len(pickle.dumps(control)))
    assert sizes[1] < 1.05 * sizes[0]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("alpha", lambda _: PowerControl(alpha=1.1)),
        ("priced", lambda _: PowerControl(priced="no")),
        ("headroom_levels_db", lambda _: PowerControl(headroom_levels_db=[1, 1])),
        ("rnti", lambda control: control.add_user(1, 100)),
        ("rnti", lambda control: control.fill(request(0, [2]))),
        ("path_loss_db", lambda control: control.add_user(2, -100)),
        ("level", lambda control: control.headroom_report(1, 0, 64, 5)),
        ("num_rbs", lambda control: control.headroom_report(1, 0, 30, 0)),
        ("losses_db", lambda control: control.neighbour_report(1, {"a": math.nan})),
        ("rb_dbm", lambda control: control.interference(math.inf)),
        ("price", lambda control: control.neighbour_price("a", 0, "1")),
        ("tti", lambda control: [step(control, tti) for tti in (5, 4)]),
    ],
)
def test_bad_input_is_refused_by_name(name, call):
    with pytest.raises((ValueError, TypeError), match=f"^{name}"):
        call(lone_user())
