"""A ladder is the steps from SINR to bits, one for each MCS, for one kind of user at one width.

Those of users without control bits are tables, which each radio fills in. The others are made for
each request, by the rule of `link.py`.
"""

import math
from typing import Annotated, Any

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32, Ints, Ints32
from ulsched.compiled.simd import expm1, load, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_MCS_STEPS, MAX_MCS_TABLES, MAX_RBS, MAX_USERS
from ulsched.model.problem import Cell, Problem, User

#: Ladders that are the same in every request come first.
NUM_TABLES = 72

_OUT_OF_REACH_NATS = 64.0  # Above any SINR that the limits allow.


class Ladder:
    #: [n]: the least SINR that reaches MCS n or a higher one; NaN past the last.
    thresholds: Annotated[Floats32, MAX_MCS_STEPS]
    #: [n]: the largest usable TBS among the first n MCS.
    bits: Annotated[Floats32, MAX_MCS_STEPS]
    #: [n]: the threshold of MCS n itself. Control bits can lift it above the next one's.
    exact: Annotated[Floats, MAX_MCS_STEPS]
    # Only in a table, by MCS: log(1 + threshold), and the block without and with its CRCs.
    nats: Annotated[Floats, MAX_MCS_STEPS]
    tbs_bits: Annotated[Ints32, MAX_MCS_STEPS]
    bits_with_crcs: Annotated[Ints32, MAX_MCS_STEPS]


class Kind:
    # Only in a table.
    max_tbs_bits: int
    max_code_rate: float
    modulation_order: Annotated[Ints32, MAX_MCS_STEPS]
    by_width: Annotated[list[Ladder], MAX_RBS + 1]


class Ladders:
    #: By MCS table: the caller's thresholds, which hold at every width.
    own: Annotated[list[Ladder], MAX_MCS_TABLES]
    #: The ladders made for this request, each known by its first user.
    num_made: int
    first_user: Annotated[Ints, MAX_USERS]
    kinds: Annotated[list[Kind], NUM_TABLES + MAX_USERS]


@inline
def thresholds_of(ladders: Ladders, user: User, width: int) -> Ladder:
    """The ladder whose thresholds hold for the user; its `bits` may not."""
    if user.has_own_thresholds and user.uci_bits == 0:
        return ladders.own[user.mcs_table]
    return ladders.kinds[user.ladder].by_width[width]


@inline
def ladder_of(ladders: Ladders, user: User, width: int) -> tuple[Floats32, Floats32]:
    """`thresholds` and `bits`. The user may climb `max_mcs + 1` steps at most."""
    bits = ladders.kinds[user.ladder].by_width[width].bits
    return thresholds_of(ladders, user, width).thresholds, bits


@inline
def transport_block(ladders: Ladders, user: User, width: int, mcs: int) -> tuple[int, int]:
    """Its modulation order and its size."""
    kind = ladders.kinds[user.table]
    return int(kind.modulation_order[mcs]), int(kind.by_width[width].tbs_bits[mcs])


def install_table(
    kind: Any,
    thresholds_db: np.ndarray,
    tbs_bits: np.ndarray,
    bits_with_crcs: np.ndarray,
    is_usable: np.ndarray,
) -> None:
    """Fills the ladders of a `Kind`, as NumPy sees it, from arrays of [RBs, MCS]."""
    num_widths, num_mcs = tbs_bits.shape
    ladder = kind["by_width"][:num_widths]
    ladder["exact"] = np.nan
    ladder["exact"][:, :num_mcs] = 10 ** (thresholds_db / 10)
    ladder["thresholds"], ladder["nats"] = ladder["exact"], np.log1p(ladder["exact"])
    ladder["tbs_bits"][:, :num_mcs] = tbs_bits
    ladder["bits_with_crcs"][:, :num_mcs] = bits_with_crcs
    ladder["bits"][:, 1 : num_mcs + 1] = tbs_bits * is_usable
    ladder["bits"] = np.maximum.accumulate(ladder["bits"], axis=-1)


@kernel
def choose_ladders(problem: Problem, ladders: Ladders) -> None:
    """Gives each user its `ladder`."""
    cell = problem.cell
    for table in range(MAX_MCS_TABLES):
        own, given = ladders.own[table], cell.own_thresholds[table]
        count = cell.num_own_thresholds[table]
        if count:
            for mcs in range(MAX_MCS_STEPS):
                threshold = given[mcs] if mcs < count else math.nan
                own.thresholds[mcs] = own.exact[mcs] = threshold
                own.nats[mcs] = math.log1p(threshold)
    ladders.num_made = 0
    for index in range(problem.num_users):
        user = problem.users[index]
        user.ladder = user.table
        if user.uci_bits and not cell.gaussian:
            user.ladder = NUM_TABLES + _find_or_make(problem, ladders, index)


@kernel
def _find_or_make(problem: Problem, ladders: Ladders, index: int) -> int:
    cell, user, number = problem.cell, problem.users[index], ladders.num_made
    for made in range(number):
        other = problem.users[ladders.first_user[made]]
        same_mcs = other.table == user.table and other.max_mcs == user.max_mcs
        if same_mcs and other.uci_bits == user.uci_bits:
            return made
    ladders.first_user[number] = index
    ladders.num_made += 1
    for width in range(1, cell.num_rbs + 1):
        if cell.is_legal_width[width]:
            _raise(cell, ladders, user, width, ladders.kinds[NUM_TABLES + number].by_width[width])
    return number


@inline
def _raise(cell: Cell, ladders: Ladders, user: User, width: int, ladder: Ladder) -> None:
    """Allows for the resource elements that the user's control bits take."""
    kind, largest_bits = ladders.kinds[user.table], 0
    table = kind.by_width[width]
    plain = ladders.own[user.mcs_table] if user.has_own_thresholds else table
    for mcs in range(MAX_MCS_STEPS):
        ladder.bits[mcs], ladder.exact[mcs] = largest_bits, math.inf
        if mcs <= user.max_mcs and table.tbs_bits[mcs] <= kind.max_tbs_bits:
            share = 1.0 - user.uci_bits / table.bits_with_crcs[mcs]
            coded_bits = cell.elements_per_rb * width * kind.modulation_order[mcs]
            if table.bits_with_crcs[mcs] <= kind.max_code_rate * coded_bits * share:
                largest_bits = max(largest_bits, table.tbs_bits[mcs])
                ladder.exact[mcs] = plain.nats[mcs] / share
    for mcs in range(0, MAX_MCS_STEPS, LANES):
        nats = load(ladder.exact, mcs)
        store(ladder.exact, mcs, where(nats < _OUT_OF_REACH_NATS, expm1(nats), math.inf))
    least = math.inf
    for mcs in range(MAX_MCS_STEPS - 1, -1, -1):
        least = min(least, ladder.exact[mcs])
        ladder.thresholds[mcs] = least if least < math.inf else math.nan
