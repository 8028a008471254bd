"""What the Bookkeeper promises, with UEs that report as real ones do."""

import random
from math import inf

import pytest

from tests.client.bookkeeping.cell import BEST_EFFORT, FULL, SPARSE, VOICE, Cell
from tests.client.bookkeeping.churn import Churn
from ulsched_client import Bearer, Bookkeeper, SliceShare


def test_data_that_joins_other_data_does_not_stall():
    cell = Cell(Bookkeeper())
    cell.add(70, 30, [(Bearer(), SPARSE)])
    tally = cell.run(3000)
    assert tally.kbps(70) > 25 and tally.longest_delay_ms[70, 0] < 80


def test_an_empty_ue_gets_no_more_grants():
    cell = Cell(Bookkeeper())
    cell.add(70, 30, [(Bearer(), (700, 0.5))])
    cell.run(200)
    cell.stations[70].services = [(Bearer(), (700, 0))]
    cell.run(100)
    assert not cell.stations[70].ue.has_data and not cell.run(100).rbs


def sliced_cell(shares, counts, num_rbs=50, **options):
    cell = Cell(Bookkeeper(slices=dict(enumerate(shares, 1)), **options), num_rbs)
    for key, count in enumerate(counts, 1):
        for index in range(count):
            cell.add(100 * key + index, cell.rng.uniform(30, 40), slice_id=key)
    cell.run(200)
    return cell


def test_a_least_share_holds_against_two_rivals():
    cell = sliced_cell([SliceShare(0.5), SliceShare(0.1), SliceShare(0.1)], [1, 4, 4])
    assert cell.share(cell.run(400), 1) >= 0.48


@pytest.mark.parametrize("count", range(2, 9))
def test_each_backlogged_slice_gets_its_least_share(count):
    rng = random.Random(count)
    parts = [rng.random() ** 2 + 0.05 for _ in range(count)]
    shares = [SliceShare(part / sum(parts) * (0.85, 0.999)[count % 2]) for part in parts]
    # The larger its promise, the fewer its users.
    users = [1 if part > 0.3 else 3 for part in parts]
    cell = sliced_cell(shares, users, fairness=rng.choice([0, 1, 3]))
    tally = cell.run(400)
    for key, share in enumerate(shares, 1):
        assert cell.share(tally, key) >= share.least - 0.02
    assert sum(tally.rbs.values()) > 0.97 * 50 * 400


def test_a_dedicated_share_stays_idle_until_its_slice_wants_it():
    cell = sliced_cell([SliceShare(0.4, dedicated=True), *[SliceShare(0.1)] * 3], [0, 2, 1, 1])
    assert sum(cell.run(300).rbs.values()) / 300 / 50 == pytest.approx(0.6, abs=0.02)
    cell.add(70, 35, slice_id=1)
    cell.run(100)
    assert cell.share(cell.run(300), 1) >= 0.38


def test_dedicated_slices_that_want_more_leave_another_its_least_share():
    shares = [SliceShare(least, dedicated=True) for least in (0.23, 0.38, 0.19)]
    cell = sliced_cell([*shares, SliceShare(0.17)], [2, 1, 0, 2], 25)
    assert cell.share(cell.run(300), 4) >= 0.16


@pytest.mark.parametrize("rivals", [Bearer(qci=9), Bearer(priority=1), Bearer(qci=5)])
def test_a_guarantee_of_the_lowest_priority_is_kept(rivals):
    cell = Cell(Bookkeeper())
    cell.add(70, 15, [(Bearer(guaranteed_bps=1e6), FULL)])
    for rnti in range(80, 88):
        cell.add(rnti, 35, [(rivals, FULL)])
    cell.run(400)
    assert cell.run(600).kbps(70) >= 970


def test_priority_decides_between_guarantees_that_cannot_all_be_kept():
    cell = Cell(Bookkeeper())
    cell.add(70, 15, [(Bearer(priority=5, guaranteed_bps=1e6), FULL)])
    cell.add(71, 40, [(Bearer(priority=6, guaranteed_bps=30e6), FULL)])
    cell.run(400)
    tally = cell.run(500)
    assert tally.kbps(70) >= 970 and 5000 < tally.kbps(71) < 30_000


def test_a_vanished_ue_costs_a_weak_newcomer_nothing():
    def newcomer_kbps(vanishes):
        cell = Cell(Bookkeeper())
        cell.add(70, 30)
        cell.run(200)
        cell.stations[70].is_gone = vanishes
        cell.run(1100 if vanishes else 0)
        assert cell.keeper.silent(cell.tti) == [70] * vanishes
        cell.remove(70)
        cell.add(71, 8)
        return cell.run(600).kbps(71)

    assert newcomer_kbps(True) >= 0.9 * newcomer_kbps(False) > 300


def test_a_vanished_guarantee_leaves_the_cell_to_others_and_returns_at_once():
    cell = Cell(Bookkeeper())
    cell.add(70, 35, [(Bearer(qci=2, guaranteed_bps=5e6), FULL)])
    cell.add(71, 35)
    cell.run(200)
    cell.stations[70].is_gone = True
    cell.run(100)
    assert cell.run(200).rbs[70] < 0.03 * 25 * 200
    cell.stations[70].is_gone = False
    cell.run(100)
    assert cell.run(300).kbps(70) > 4900


def test_small_grants_do_not_erase_the_margin():
    cell = Cell(Bookkeeper(margin_db=2))
    cell.add(70, 35, [(Bearer(), (40, 0.5))])
    offsets_db = []
    for _ in range(400):
        cell.run(1)
        offsets_db += [user.sinr_offset_db for user in cell.request.users]
    assert offsets_db[0] == max(offsets_db) == -2


def test_a_bearer_is_added_during_an_upload():
    cell = Cell(Bookkeeper())
    cell.add(70, 30)
    cell.stations[70].error_db = -4
    before = cell.run(300), cell.request.users[0].sinr_offset_db
    cell.set_services(70, (*BEST_EFFORT, (Bearer(qci=1, guaranteed_bps=24e3), VOICE)))
    cell.run(1)
    assert cell.request.users[0].sinr_offset_db == pytest.approx(before[1], abs=0.6)
    tally = cell.run(300)
    assert tally.kbps(70) > 0.95 * before[0].kbps(70) and tally.kbps(70, 1) > 8


def test_a_bearer_keeps_its_data_when_others_come_before_it():
    cell = Cell(Bookkeeper())
    cell.add(70, 30)
    cell.keeper.buffer_report(70, 0, [5000])
    cell.keeper.set_bearers(70, [Bearer(qci=1), Bearer()])
    cell.keeper.buffer_report(70, 0, [6000])  # It was on the air.
    cell.run(1)
    assert (cell.request.users[0].buffer_bytes, cell.request.users[0].weight) == (6008, 1)


def test_results_for_a_user_that_was_just_removed_are_no_error():
    cell = Cell(Bookkeeper())
    for _ in range(2):
        cell.add(70, 30)
        assert cell.run(60).kbps(70) > 1000
        cell.remove(70)
    cell.run(1100)
    with pytest.raises(ValueError, match="rnti: 70 is no user"):
        cell.keeper.decoded(70, 119, True)


def test_slices_come_and_go_at_run_time():
    cell = Cell(Bookkeeper())
    for rnti in 70, 71, 72:
        cell.add(rnti, 38)
    cell.run(50)
    cell.keeper.set_shares({1: SliceShare(0.7)})
    cell.set_slice(70, 1)
    cell.run(100)
    assert cell.share(cell.run(200), 1) == pytest.approx(0.7, abs=0.03)
    with pytest.raises(ValueError, match="slices: 1 is missing, but has users"):
        cell.keeper.set_shares({2: SliceShare()})
    cell.keeper.set_shares({})
    cell.run(200)
    assert cell.share(cell.run(200), 1) < 0.4 and not cell.request.slices


def test_a_tti_that_wraps_is_refused():
    cell = Cell(Bookkeeper())
    cell.tti = 10_200
    cell.add(70, 35)
    cell.run(40)
    with pytest.raises(ValueError, match="tti: 0 after 102"):
        cell.keeper.buffer_report(70, 0, [inf])
    cell.tti = 0
    with pytest.raises(ValueError, match="tti: 0 after 10239"):
        cell.run(1)


@pytest.mark.parametrize("seed", range(2))
def test_no_sequence_of_changes_breaks_a_promise(seed):
    churn = Churn(seed)
    assert [text for _ in range(4) for text in churn.round()] == []
