"""The compiled formulas and the tables, against vectors from other implementations."""

import csv
from pathlib import Path

import numba
import pytest

from ulsched.radio import standard
from ulsched.radio.lte import control, tables

FOLDER = Path(__file__).parents[3] / "data" / "lte"


def rows(name):
    return list(csv.DictReader((FOLDER / name).read_text().splitlines()))


def compiled(kernel):
    return numba.njit(kernel.py_func)


def test_search_spaces():
    seed_of, size_of = compiled(control.search_space_seed), compiled(control.search_space_size)
    cce_of, vectors = compiled(control.search_space_cce), rows("search_space_vectors.csv")
    assert len(vectors) == 426
    for row in vectors:
        level, num_cces = int(row["aggregation_level"]), int(row["n_cce"])
        common = row["space"] == "common"
        seed = 0 if common else seed_of(int(row["rnti"]), int(row["subframe"]))
        found = [cce_of(seed, m, level, num_cces) for m in range(size_of(level, num_cces, common))]
        assert found == [int(cce) for cce in row["candidates"].split()], row


def test_resource_indication_values_and_legal_widths():
    riv_of, vectors = compiled(standard.resource_indication_value), rows("riv_vectors.csv")
    assert vectors
    for row in vectors:
        assert riv_of(int(row["n_prb"]), int(row["start"]), int(row["length"])) == int(row["riv"])
        assert tables.IS_LEGAL_WIDTH[int(row["length"])] == (row["valid_pusch_length"] == "1")


def test_transport_block_sizes():
    # TS 36.213, table 8.6.1-1: sizes 10 and 19 each serve two MCS.
    size_of_mcs = [*range(11), *range(10, 20), *range(19, 27)]
    sizes = {(int(r["i_tbs"]), int(r["n_prb"])): int(r["tbs_bits"]) for r in rows("tbs.csv")}
    for width in range(1, 111):
        assert tables.TBS_BITS[width].tolist() == [sizes[size, width] for size in size_of_mcs]


@pytest.mark.parametrize(
    ("sounding", "category", "mcs", "widths_lost"), [(0, 0, 28, 0), (1, 0, 28, 23), (0, 0, 6, 1)]
)
def test_the_code_rate_rules_out_what_is_known(sounding, category, mcs, widths_lost):
    usable = tables.USABLE_TBS_BITS[sounding, category, :101, mcs][tables.IS_LEGAL_WIDTH[:101]]
    assert len(usable) == 34
    assert (usable == 0).sum() == widths_lost


def test_two_grants_on_different_rbs_can_share_a_phich():
    assert control.phich_resource(7, 10, 0) == control.phich_resource(7, 2, 1) == 3 * 8 + 1
