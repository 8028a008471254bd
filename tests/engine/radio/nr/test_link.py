"""NR's thresholds against the points that they were fitted to."""

import numpy as np
import pytest

from benchmarks.link_fit import nr_fit, nr_held_out_errors_db
from ulsched import nr_mcs_thresholds_db
from ulsched.radio.link import least_sinr_db
from ulsched.radio.nr import link, tables


def test_the_coefficients_are_the_fits():
    assert nr_fit() == pytest.approx(link.GAP_COEFFICIENTS_DB, abs=0.00051)


def test_mcs_that_the_fit_did_not_see_are_predicted():
    assert np.mean(np.abs(nr_held_out_errors_db()) <= 0.4) >= 0.95


@pytest.mark.parametrize("table", tables.MCS_TABLES)
def test_several_code_blocks_need_more_than_one_of_them(table):
    blocks, order = tables.blocks(table, 12), tables.MCS_TABLES[table].modulation_order
    rate, count = blocks.bits_with_crcs / blocks.coded_bits, blocks.num_code_blocks
    one_db = link.code_block_db(order, rate, blocks.bits_with_crcs / count)
    more_db = link.built_in_thresholds_db(table, 12) - one_db
    assert more_db[count > 1].min() > 0.01 and np.median(more_db[count == 1]) == 0
    assert more_db[count > 8].mean() > 2 * more_db[count == 2].mean()


@pytest.mark.parametrize("symbols", [4, 12])
def test_code_blocks_that_meet_part_of_the_band_need_more(symbols):
    """Both waveforms have the same top MCS, but DFT spreading takes each block over all RBs."""
    plain_db, spread_db = (link.built_in_thresholds_db(t, symbols) for t in ("qam64", "tp_qam64"))
    more_db = plain_db[:, -1] - spread_db[:, -1]
    count = tables.blocks("qam64", symbols).num_code_blocks[:, -1]
    assert not more_db[count <= symbols].any()
    assert 0.75 < more_db[273] < 0.9


@pytest.mark.parametrize("table", tables.MCS_TABLES)
@pytest.mark.parametrize("symbols", range(1, 14))
def test_thresholds_never_fall_and_never_beat_shannon(table, symbols):
    blocks, found_db = tables.blocks(table, symbols), link.built_in_thresholds_db(table, symbols)
    rate = blocks.bits_with_crcs / blocks.coded_bits
    limit_db = least_sinr_db(rate * tables.MCS_TABLES[table].modulation_order)
    assert np.isfinite(found_db).all() and (np.diff(found_db) >= 0).all()
    assert (found_db > limit_db)[rate <= tables.MAX_CODE_RATE].all()


@pytest.mark.parametrize(
    "bad",
    [
        {"num_rbs": 0},
        {"num_rbs": 276},
        {"num_symbols": 3},
        {"num_dmrs_symbols": 4, "num_symbols": 4},
        {"uci_weighted_bits": -1},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        nr_mcs_thresholds_db(**{"num_rbs": 1, **bad})
