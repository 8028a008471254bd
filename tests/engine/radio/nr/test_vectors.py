"""Block sizes, RIVs and search spaces on which other implementations agree.

Those that a request can express go through the service too, and so through the checker.
"""

import numpy as np
import pytest

from tests.cells import cell, flat_user, rbs, reasons, retransmitting
from tests.reference import nr as reference
from tests.support import nr_vectors, run
from ulsched import InvalidRequestError
from ulsched.radio.lte.tables import IS_LEGAL_WIDTH
from ulsched.radio.nr import control, tables
from ulsched.radio.standard import resource_indication_value
from ulsched.v1 import scheduler_pb2 as pb


def elements_per_rb(row):
    return 12 * row["symbols"] - row["dmrs_re_per_prb"] - row["x_overhead"]


def test_block_sizes():
    rows = nr_vectors("tbs")
    assert len(rows) == 400
    for row in rows:
        order, rate = row["modulation_order"], float(row["rate_x1024"]) / 1024
        size = tables.tbs_bits(elements_per_rb(row), row["n_prb"], order, rate, row["layers"])
        elements = min(elements_per_rb(row), 156) * row["n_prb"] * row["layers"]
        assert size == reference.block(elements, order, rate)[0] == row["tbs_bits"], row


def test_block_sizes_through_the_service():
    tried = 0
    for row in nr_vectors("tbs"):
        symbols, rest = divmod(min(elements_per_rb(row), 156), 12)
        if rest or row["layers"] > 1 or row["mcs_table"] not in tables.MCS_TABLES:
            continue
        nr = pb.Nr(num_symbols=max(symbols + 1, 4), num_dmrs_symbols=max(4 - symbols, 1))
        nr.transform_precoding = row["mcs_table"] == "tp_qam64"
        user = pb.User(rnti=1, **retransmitting(0, row["n_prb"], mcs=row["i_mcs"]))
        user.mcs_table = pb.MCS_TABLE_QAM256 if row["mcs_table"] == "qam256" else pb.MCS_TABLE_QAM64
        (grant,) = run(cell(275, [user], nr=nr, allow_any_width=True)).grants
        assert grant.tbs_bits == row["tbs_bits"], row
        assert grant.modulation_order == row["modulation_order"], row
        tried += 1
    assert tried > 20


@pytest.mark.parametrize("table", tables.MCS_TABLES)
@pytest.mark.parametrize("symbols", [1, 12, 13])
def test_the_blocks_of_every_width_are_those_of_exact_arithmetic(table, symbols):
    blocks = tables.blocks(table, symbols)
    found = np.stack([blocks.tbs_bits, blocks.bits_with_crcs, blocks.coded_bits], axis=1)
    expected = [reference.blocks(table, 12 * symbols * width) for width in range(1, 276)]
    assert np.array_equal(found[1:], expected)


def test_rivs_and_dft_widths():
    rows = nr_vectors("riv")
    assert len(rows) == 260 and IS_LEGAL_WIDTH.sum() == 53
    for row in rows:
        num_rbs, start, width, riv, is_dft_width = row.values()
        assert resource_indication_value(num_rbs, start, width) == riv
        assert IS_LEGAL_WIDTH[width] == is_dft_width
        reserved = [rbs(0, start), rbs(start + width, num_rbs - start - width)]
        user = pb.User(rnti=1, **retransmitting(0, width))
        request = cell(num_rbs, [user], nr={}, reserved_rbs=reserved)
        assert run(request).grants[0].riv == riv
        request.cell.nr.transform_precoding = True
        if is_dft_width:
            assert run(request).grants[0].riv == riv
        else:
            with pytest.raises(InvalidRequestError, match=r"^users\[0\].retransmission.rbs: "):
                run(request)


def first_cces(row):
    return [int(cce) for cce in str(row["first_cces"]).split()]


def test_search_spaces():
    rows = nr_vectors("search_space")
    assert len(rows) == 155
    for row in rows:
        seed, level, count = 0, row["aggregation_level"], row["num_candidates"]
        if row["space"] == "ue":
            seed = control.search_space_seed(row["rnti"], row["coreset_id"], row["slot"])
        assert seed == row["y"], row
        found = [
            control.search_space_cce(seed, m, level, row["n_cce"], count) for m in range(count)
        ]
        assert found == first_cces(row), row


def test_the_service_uses_each_location_of_a_search_space_and_no_other():
    for row in (row for row in nr_vectors("search_space") if row["space"] == "ue"):
        user = flat_user(row["rnti"], search_space={"aggregation_level": row["aggregation_level"]})
        coreset = pb.Coreset(id=row["coreset_id"], slot=row["slot"])
        coreset.num_candidates[:] = [row["num_candidates"]] * 5
        request = cell(1, [user], nr={}, control={"num_cces": row["n_cce"], "coreset": coreset})
        taken = request.control_channel.occupied_cces
        while (response := run(request)).grants:
            taken.append(response.grants[0].pdcch.first_cce)
        assert sorted(taken) == sorted(set(first_cces(row))), row
        assert reasons(response) == {row["rnti"]: pb.REASON_PDCCH_BLOCKED}
