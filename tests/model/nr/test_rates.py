"""NR's widths, tables, thresholds and code rate."""

from math import log2

import pytest

from tests.cells import GAUSSIAN, cell, chunks, flat_user, grants, reasons
from ulsched import nr_mcs_thresholds_db
from ulsched.v1 import scheduler_pb2 as pb

QAM256 = {"mcs_table": pb.MCS_TABLE_QAM256}
DFT = {"transform_precoding": True}


def steady_user(rnti, sinr_db, **fields):
    """A user with this SINR at any width."""
    return flat_user(rnti, sinr_db + 30, max_rb_power_dbm=-30, **fields)


@pytest.mark.parametrize(
    ("nr", "fields", "expected"),
    [
        ({}, {}, (28, 6, 217128)),
        ({}, QAM256, (27, 8, 295176)),
        ({}, QAM256 | {"max_mcs": 28}, (27, 8, 295176)),
        (DFT, {"max_mcs": 28}, (27, 6, 217128)),
    ],
)
def test_peak_rates(solve, nr, fields, expected):
    (grant,) = solve(cell(273, [steady_user(1, 40, **fields)], nr=nr)).grants
    assert (grant.mcs, grant.modulation_order, grant.tbs_bits) == expected


@pytest.mark.parametrize(
    ("fields", "width"),
    [({"nr": {}}, 7), ({"nr": DFT}, 6), ({"nr": DFT, "allow_any_width": True}, 7)],
)
def test_only_dft_spreading_limits_the_widths(solve, fields, width):
    assert solve(cell(7, [steady_user(1, 20)], **fields)).grants[0].rbs.count == width


@pytest.mark.parametrize(
    ("nr", "symbols"),
    [({}, 12), ({"num_dmrs_symbols": 1}, 13), ({"num_symbols": 4, "num_dmrs_symbols": 3}, 1)],
)
def test_gaussian_rates_count_the_data_symbols(solve, nr, symbols):
    (grant,) = solve(cell(1, [flat_user(1, 10)], nr=nr, **GAUSSIAN)).grants
    assert grant.served_bits == pytest.approx(12 * symbols * log2(11))


@pytest.mark.parametrize("width", [2, 24, 270])
@pytest.mark.parametrize("nr", [{}, DFT, {"num_symbols": 9, "num_dmrs_symbols": 1}])
@pytest.mark.parametrize(("qam256", "uci_bits"), [(False, 0), (True, 0), (False, 15), (True, 15)])
def test_an_mcs_starts_at_the_threshold_that_a_caller_can_read(solve, width, nr, qam256, uci_bits):
    sinr_db = nr_mcs_thresholds_db(width, qam256=qam256, uci_weighted_bits=uci_bits, **nr)[14]
    fields = {"mcs_table": 1 + qam256, "uci_weighted_bits": uci_bits}
    (above,) = solve(cell(width, [steady_user(1, sinr_db + 0.001, **fields)], nr=nr)).grants
    assert above.mcs == 14
    # So many bytes keep it from a narrower grant, whose threshold differs.
    user = steady_user(1, sinr_db - 0.001, min_served_bytes=above.tbs_bits // 8, **fields)
    below = solve(cell(width, [user], nr=nr)).grants
    assert (width, 14) not in [(grant.rbs.count, grant.mcs) for grant in below]


@pytest.mark.parametrize("given", [(True, True), (True, False), (False, True)])
def test_each_table_has_its_own_thresholds_or_else_the_built_in_ones(solve, given):
    barred = [[{"start": rb, "count": 1}] for rb in (0, 1)]
    users = [
        steady_user(1, 14.001, barred_rbs=barred[0]),
        steady_user(2, 14.001, barred_rbs=barred[1], **QAM256),
    ]
    request = cell(2, users, nr={})
    request.cell.mcs_thresholds_db[:] = range(29 * given[0])
    request.cell.nr.qam256_thresholds_db[:] = range(10, 10 + 28 * given[1])
    built_in = [sum(nr_mcs_thresholds_db(1, qam256=q) <= 14.001) - 1 for q in (False, True)]
    expected = [14 if given[0] else built_in[0], 4 if given[1] else built_in[1]]
    assert [grants(solve(request))[rnti].mcs for rnti in (1, 2)] == expected


def test_mcs_17_is_passed_over_where_it_carries_less_than_16(solve):
    """On 12 RBs, MCS 16 has 4,480 bits and MCS 17 has 4,352."""
    request = cell(12, [steady_user(1, 17.5)], nr={}, mcs_thresholds_db=range(29))
    (grant,) = solve(request).grants
    assert (grant.mcs, grant.tbs_bits) == (16, 4480)


def test_on_one_data_symbol_the_smallest_block_needs_a_high_mcs(solve):
    """24 bits and a CRC of 16 on 12 resource elements overfill QPSK."""
    nr = {"num_symbols": 4, "num_dmrs_symbols": 3}
    (grant,) = solve(cell(1, [flat_user(1, 40, buffer_bytes=1)], nr=nr)).grants
    assert (grant.mcs, grant.modulation_order, grant.tbs_bits) == (10, 4, 24)
    request = cell(1, [flat_user(1, 40, max_mcs=9)], nr=nr)
    assert reasons(solve(request)) == {1: pb.REASON_SINR_TOO_LOW}
    request.cell.num_rbs = 2
    assert chunks(solve(request)) == {1: (0, 2)}


def test_control_bits_count_toward_the_code_rate(solve):
    """808 bits and a CRC of 16 are over 0.95 of 864, so one RB ends at MCS 27, with 768."""
    users = (flat_user(1, 60, uci_weighted_bits=bits) for bits in (0, 35, 36))
    assert [solve(cell(1, [user], nr={})).grants[0].mcs for user in users] == [27, 27, 26]
    request = cell(273, [flat_user(1, 60, uci_weighted_bits=2**32 - 1)], nr={})
    assert reasons(solve(request)) == {1: pb.REASON_SINR_TOO_LOW}
