"""NR's transport blocks, one at a time and in exact arithmetic (TS 38.214, 5.1.3.2)."""

from fractions import Fraction
from functools import cache
from math import ceil, floor

import numpy as np

from ulsched.radio.link import raised_db
from ulsched.radio.nr import link, tables
from ulsched.v1 import scheduler_pb2 as pb

_SMALL_SIZES = [int(row["tbs_bits"]) for row in tables.read_rows("tbs_small.csv")]


def block(elements, order, rate):
    """The size of the block on so many resource elements, and its number of code blocks."""
    info = elements * order * Fraction(rate)
    if info <= 3824:
        step = 2 ** max(3, floor(info).bit_length() - 7)
        return next(size for size in _SMALL_SIZES if size >= step * (info // step)), 1
    step = 2 ** (floor(info - 24).bit_length() - 6)
    bits = max(3840, step * floor((info - 24) / step + Fraction(1, 2)))
    count = ceil((bits + 24) / 8424) if bits > 8424 else 1
    if rate <= 1 / 4:
        count = ceil((bits + 24) / 3816)
    return 8 * count * ceil((bits + 24) / (8 * count)) - 24, count


def data_symbols(cell):
    return (cell.nr.num_symbols or 14) - (cell.nr.num_dmrs_symbols or 2)


def _table(cell, user):
    if user.mcs_table == pb.MCS_TABLE_QAM256:
        return "qam256"
    return "tp_qam64" if cell.nr.transform_precoding else "qam64"


@cache
def blocks(table, elements):
    """[MCS] each: the size, the bits with CRCs, and the coded bits."""
    orders, rates = tables.MCS_TABLES[table]
    found = [block(elements, int(order), rate) for order, rate in zip(orders, rates, strict=True)]
    sizes, counts = np.transpose(found)
    sent = sizes + np.where(sizes > 3824, 24, 16) + 24 * counts * (counts > 1)
    return sizes, sent, elements * orders


def decodable_sizes(cell, user, width):
    sizes, sent, coded = blocks(_table(cell, user), 12 * data_symbols(cell) * width)
    return sizes * (sent <= 0.95 * coded * (1 - user.uci_weighted_bits / sent))


def thresholds_db(cell, user, width):
    table, symbols = _table(cell, user), data_symbols(cell)
    own_db = cell.nr.qam256_thresholds_db if table == "qam256" else cell.mcs_thresholds_db
    plain_db = list(own_db) or link.built_in_thresholds_db(table, symbols)[width]
    sent = blocks(table, 12 * symbols * width)[1]
    return raised_db(plain_db, np.maximum(1 - user.uci_weighted_bits / sent, 0))
