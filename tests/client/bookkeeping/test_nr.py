"""The Bookkeeper of an NR cell: real time under TDD, asynchronous HARQ, and NR's tables."""

from math import inf, log10

import pytest

import ulsched
from tests.client.bookkeeping.cell import DDDSU, DDDSUDDSUU, FDD, FULL, NrCell
from tests.support import run
from ulsched.radio.nr.tables import read_rows
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import Bearer, Bookkeeper, SliceShare
from ulsched_client.bookkeeping.bearers import Flow

BEST_EFFORT = (Bearer(),)
patterns = pytest.mark.parametrize("pattern", [DDDSU, DDDSUDDSUU], ids=["DDDSU", "DDDSUDDSUU"])


def with_one_user(size=inf, bearers=BEST_EFFORT, **options):
    keeper = Bookkeeper(radio="nr", subcarrier_khz=30, **options)
    keeper.add_user(1, bearers)
    keeper.buffer_report(1, 0, [size] * len(bearers))
    return keeper


def filled(keeper, tti, user=None, **cell):
    users = [{"rnti": 1, "rb_snr_db": [30]} | (user or {})]
    request = pb.ScheduleRequest(tti=tti, cell={"num_rbs": 51, "nr": {}} | cell, users=users)
    keeper.fill(request)
    return request


def grants(keeper, tti, user=None, **cell):
    response = run(filled(keeper, tti, user, **cell))
    assert keeper.sent(response) == set()
    return response.grants


@patterns
def test_rates_and_delays_are_kept_in_real_time(pattern):
    cell = NrCell(pattern)
    cell.add(70, 25, [(Bearer(guaranteed_bps=1e6), FULL)])
    cell.add(71, 40, [(Bearer(priority=1, max_bps=5e5), FULL)])
    cell.add(72, 22, [(Bearer(five_qi=3, guaranteed_bps=64e3), (40, 0.025))])
    for rnti in (80, 81):
        cell.add(rnti, 40, [(Bearer(priority=1), FULL)])
    cell.run(800)
    tally = cell.run(1000)
    assert 970 <= tally.kbps(70) < 1200 and tally.kbps(71) == pytest.approx(500, rel=0.1)
    assert tally.kbps(72) > 10 and tally.longest_delay_ms[72, 0] <= 50


@patterns
def test_slices_share_the_pusch_slots(pattern):
    cell = NrCell(pattern, slices={1: SliceShare(0.6), 2: SliceShare(0.1, 0.25), 3: SliceShare()})
    for rnti, slice_id in enumerate([1, 2, 2, 2, 3, 3], 70):
        cell.add(rnti, 40, slice_id=slice_id)
    cell.run(300)
    tally = cell.run(600)
    assert cell.share(tally, 1) >= 0.58 and 0.08 <= cell.share(tally, 2) <= 0.27


@pytest.mark.parametrize("qam256", [False, True])
def test_the_outer_loop_finds_a_tenth_of_errors(qam256):
    cell = NrCell()
    cell.add(70, 30 + 10 * qam256)
    cell.stations[70].error_db, cell.stations[70].qam256 = -4, qam256
    cell.run(500)
    results = cell.run(2000).results
    assert results[False] / results.total() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("traffic", [(84, 0.025), (30, 0.9)], ids=["sparse", "small"])
def test_data_that_joins_other_data_does_not_stall(traffic):
    cell = NrCell()
    cell.add(70, 35, [(Bearer(), traffic)])
    tally = cell.run(3000)
    assert tally.kbps(70) > 0.75 * 16 * traffic[0] * traffic[1]
    assert tally.longest_delay_ms[70, 0] < 80


def test_a_vanished_ue_is_probed_and_called_silent_in_real_time():
    cell = NrCell()
    cell.add(70, 35)
    cell.run(100)
    cell.stations[70].is_gone = True
    cell.run(500)
    assert 0 < cell.run(1400).rbs[70] < 0.03 * 51 * 280
    assert cell.keeper.silent(cell.tti) == []
    cell.run(150)
    assert cell.keeper.silent(cell.tti) == [70]


def test_an_average_fades_as_fast_whichever_slots_have_a_pusch():
    def weight_ratio(pattern):
        keeper = with_one_user()
        keeper.add_user(2)
        keeper.buffer_report(2, 0, [inf])
        for tti in range(1200):
            if pattern[tti % len(pattern)]:
                users = [{"rnti": 1}, {"rnti": 2}][: 2 if tti in range(1000) or tti == 1199 else 1]
                request = pb.ScheduleRequest(tti=tti, cell={"nr": {}}, users=users)
                keeper.fill(request)
                sent = [{"rnti": r, "rbs": {"count": 9}, "tbs_bits": 8000} for r in (1, 2)]
                keeper.sent(pb.ScheduleResponse(tti=tti, grants=sent * (tti < 1000)))
                for rnti in (1, 2) * (tti < 1000):
                    keeper.decoded(rnti, tti, True)
        return request.users[0].weight / request.users[1].weight

    for pattern in DDDSU, DDDSUDDSUU, FDD:  # One window of 100 ms.
        assert weight_ratio(pattern) == pytest.approx(2.72, rel=0.03)


def test_sixteen_blocks_await_their_results_and_no_more():
    keeper = with_one_user()
    for tti in range(16):
        assert grants(keeper, tti) and keeper.dci(1, tti) == (tti, 1, 0)
    assert keeper.waiting(16) == [] and not grants(keeper, 16)
    keeper.decoded(1, 5, True)
    assert grants(keeper, 17) and keeper.dci(1, 17) == (5, 0, 0)
    assert keeper.waiting(200) == [] and keeper.waiting(201) == [1]  # A result that never came.


def test_a_blocked_retransmission_loses_no_attempt():
    keeper = with_one_user()
    (first,) = grants(keeper, 4)
    keeper.decoded(1, 4, False)
    for tti in range(9, 100, 5):
        assert not grants(keeper, tti, reserved_rbs=[{"count": 51}])
    for tti, version in (104, 2), (105, 3), (119, 1):
        (again,) = grants(keeper, tti)
        assert again.is_retransmission and again.tbs_bits == first.tbs_bits
        assert keeper.dci(1, tti) == (0, 1, version)
        keeper.decoded(1, tti, False)
    assert not grants(keeper, 124)[0].is_retransmission and keeper.dci(1, 124) == (0, 0, 0)


def test_the_oldest_block_goes_first_and_each_waits_100_ms():
    keeper = with_one_user()
    widths = [grants(keeper, tti, {"max_rbs": tti})[0].rbs.count for tti in (4, 9)]
    for tti in 9, 4:
        keeper.decoded(1, tti, False)
    offered = [filled(keeper, tti).users[0].retransmission.rbs.count for tti in (204, 209, 214)]
    assert offered == [*widths, 0] == [4, 9, 0]


@pytest.mark.parametrize(
    "other",
    [
        {"nr": {"num_symbols": 6}},
        {"nr": {"num_dmrs_symbols": 3}},
        {"nr": {"transform_precoding": True}},
        {"user": {"mcs_table": pb.MCS_TABLE_QAM256}},
    ],
)
def test_a_block_is_not_offered_where_its_size_would_change(other):
    keeper = with_one_user()
    grants(keeper, 4)
    keeper.decoded(1, 4, False)
    assert not grants(keeper, 8, **other)[0].is_retransmission
    assert grants(keeper, 9)[0].is_retransmission and keeper.dci(1, 9).process == 0


@pytest.mark.parametrize("qam256", [False, True])
@pytest.mark.parametrize("is_given", [False, True])
def test_what_a_retransmission_lacks_follows_its_table(qam256, is_given):
    keeper, user = with_one_user(outer_loop=False), {"mcs_table": 1 + qam256}
    cell = {"nr": {"num_symbols": 10}}
    if is_given:
        cell["mcs_thresholds_db"], cell["nr"]["qam256_thresholds_db"] = range(29), range(2, 30)
    (first,) = grants(keeper, 4, user, **cell)
    built_in_db = ulsched.nr_mcs_thresholds_db(first.rbs.count, qam256=qam256, num_symbols=10)
    threshold_db = first.mcs + 2 * qam256 if is_given else built_in_db[first.mcs]
    keeper.decoded(1, 4, False, sinr_db=threshold_db - 10)
    lacking_db = filled(keeper, 9, user, **cell).users[0].retransmission.min_sinr_db
    assert lacking_db == pytest.approx(threshold_db + 10 * log10(10**0.1 - 0.1), abs=1e-4)


@pytest.mark.parametrize("table", [pb.MCS_TABLE_QAM64, pb.MCS_TABLE_QAM256])
@pytest.mark.parametrize("width", [1, 2, 51])
def test_successes_at_the_top_of_a_table_raise_no_offset(table, width):
    keeper, user = with_one_user(), {"mcs_table": table, "rb_snr_db": [60], "max_rbs": width}
    for tti in range(5):
        grants(keeper, tti, user, nr={"num_symbols": 5})
        keeper.decoded(1, tti, True)
    assert filled(keeper, 5).users[0].sinr_offset_db == 0


def test_a_reported_backlog_fits_its_grant_with_a_header_on_each_packet():
    keeper = with_one_user(15_000)
    assert filled(keeper, 4).users[0].buffer_bytes == 15_000 + 8 + 10 * 6
    grant = {"rnti": 1, "rbs": {"count": 51}, "tbs_bits": 8 * (8 + 4 * 1506)}
    keeper.sent(pb.ScheduleResponse(tti=4, grants=[grant]))
    assert filled(keeper, 9).users[0].buffer_bytes == 8 + 6 * 1506


@pytest.mark.parametrize(("name", "short"), [("bsr_5bit.csv", True), ("bsr_8bit.csv", False)])
def test_every_level_of_a_report_asks_for_its_upper_end(name, short):
    keeper, rows = with_one_user(header_bytes=0), read_rows(name)
    for level, row in enumerate(rows):
        keeper.buffer_levels(1, level, {7: int(row["index"])}, short=short)
        user = filled(keeper, level).users[0]
        assert (str(user.buffer_bytes) if user.HasField("buffer_bytes") else "") == row[
            "bytes_up_to"
        ]
    with pytest.raises(ValueError, match="levels: a level"):
        keeper.buffer_levels(1, 300, {0: len(rows)}, short=short)


def test_a_truncated_report_leaves_the_other_seven_groups_alone():
    keeper = with_one_user(100, [Bearer(priority=p) for p in range(1, 9)], header_bytes=0)
    keeper.buffer_levels(1, 1, {2: 1}, short=True, truncated=True)
    request = filled(keeper, 4)
    assert [queue.bytes for queue in request.users[0].queues] == [100, 100, 10, *[100] * 5]
    assert run(request).grants
    keeper.buffer_levels(1, 5, {2: 1}, short=True)
    assert filled(keeper, 9).users[0].buffer_bytes == 10


def test_every_5qi_has_its_rank_and_is_most_urgent_before_its_budget_ends():
    for row in read_rows("five_qi.csv"):
        five_qi, budget_ms = int(row["five_qi"]), int(row["delay_budget_ms"])
        flow = Flow(Bearer(five_qi=five_qi), ttis_per_ms=2)
        assert 10 * flow.priority == pytest.approx(int(row["priority"]))
        assert flow.is_urgent == (row["resource_type"] != "non_gbr" or five_qi in (5, 69, 80))
        flow.resize(100, 0)
        weights = []
        for ms in max(budget_ms - 21, budget_ms // 3), budget_ms - 1, budget_ms:
            flow.refill(2 * ms)
            weights.append(flow.urgent_weight(1.0))
        assert not flow.is_urgent or (weights[0] <= weights[1] == weights[2] and flow.owed_bytes())


GRANT = {"rnti": 1, "rbs": {"count": 5}}


def send(keeper, *sent):
    filled(keeper, 4)
    keeper.sent(pb.ScheduleResponse(tti=4, grants=sent))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("radio", lambda _: Bookkeeper(radio="5g")),
        ("subcarrier_khz", lambda _: Bookkeeper(subcarrier_khz=30)),
        ("subcarrier_khz", lambda _: Bookkeeper(radio="nr", subcarrier_khz=45)),
        ("five_qi", lambda _: Bearer(five_qi=64)),
        ("five_qi", lambda _: Bearer(five_qi=1, qci=1)),
        ("cell.nr", lambda _: Bookkeeper().fill(pb.ScheduleRequest(cell={"nr": {}}))),
        ("cell.nr", lambda keeper: keeper.fill(pb.ScheduleRequest())),
        ("cell.nr.num_symbols", lambda keeper: filled(keeper, 4, nr={"num_symbols": 15})),
        ("bearers", lambda keeper: keeper.add_user(2, [Bearer()] * 9)),
        ("levels", lambda keeper: keeper.buffer_levels(1, 0, {8: 1})),
        ("tti", lambda keeper: keeper.dci(1, 4)),
        ("grants", lambda keeper: send(keeper, GRANT, GRANT)),
        ("grants", lambda keeper: send(keeper, GRANT | {"is_retransmission": True})),
        ("mcs", lambda keeper: send(keeper, GRANT | {"mcs": 29})),
    ],
)
def test_bad_input_is_refused_by_name(name, call):
    with pytest.raises(ValueError, match=f"^{name}:"):
        call(with_one_user())
