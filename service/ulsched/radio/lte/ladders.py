"""LTE's ladders. Those of users without control bits are tables.

The others are made for each request, by the rule of `link.py`.
"""

import math
from typing import Any

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import expm1, load, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_MCS_STEPS
from ulsched.model.problem import Cell, Problem, User
from ulsched.radio.ladders import NUM_TABLES, Ladder, Ladders
from ulsched.radio.lte.link import built_in_thresholds_db
from ulsched.radio.lte.tables import (
    BITS_WITH_CRCS,
    HAS_64QAM,
    MAX_CODE_RATE,
    MAX_TBS_BITS,
    MODULATION_ORDER,
    NUM_CATEGORIES,
    NUM_MCS,
    TBS_BITS,
    USABLE_TBS_BITS,
)

_OUT_OF_REACH_NATS = 64.0  # Above any SINR that the limits allow.


def install_tables(ladders: Any) -> None:
    """One for each category without sounding, and then with it."""
    for number, ladder in enumerate(
        ladders["kinds"]["by_width"][: 2 * NUM_CATEGORIES, : len(TBS_BITS)]
    ):
        sounding, category = divmod(number, NUM_CATEGORIES)
        thresholds_db = built_in_thresholds_db(bool(sounding), bool(HAS_64QAM[category]))
        ladder["exact"] = np.nan
        ladder["exact"][:, :NUM_MCS] = 10 ** (thresholds_db / 10)
        ladder["thresholds"], ladder["nats"] = ladder["exact"], np.log1p(ladder["exact"])
        bits = np.pad(
            USABLE_TBS_BITS[sounding, category], [(0, 0), (1, MAX_MCS_STEPS - NUM_MCS - 1)]
        )
        ladder["bits"] = np.maximum.accumulate(bits, axis=-1)


@kernel
def set_ladders(problem: Problem, ladders: Ladders) -> None:
    """Gives each user its `ladder`."""
    cell = problem.cell
    ladders.has_own, ladders.num_made = cell.has_own_thresholds, 0
    if cell.has_own_thresholds:
        for mcs in range(MAX_MCS_STEPS):
            threshold = cell.own_thresholds[mcs] if mcs < NUM_MCS else math.nan
            ladders.own.thresholds[mcs] = ladders.own.exact[mcs] = threshold
            ladders.own.nats[mcs] = math.log1p(threshold)
    for index in range(problem.num_users):
        user = problem.users[index]
        user.ladder = cell.sounding * NUM_CATEGORIES + user.category
        if user.uci_bits and not cell.gaussian:
            user.ladder = NUM_TABLES + _find_or_make(problem, ladders, index)


@kernel
def _find_or_make(problem: Problem, ladders: Ladders, index: int) -> int:
    cell, user, number = problem.cell, problem.users[index], ladders.num_made
    for made in range(number):
        other = problem.users[ladders.first_user[made]]
        same_mcs = other.category == user.category and other.max_mcs == user.max_mcs
        if same_mcs and other.uci_bits == user.uci_bits:
            return made
    ladders.first_user[number] = index
    ladders.num_made += 1
    for width in range(1, cell.num_rbs + 1):
        if cell.is_legal_width[width]:
            plain = ladders.own if ladders.has_own else ladders.kinds[user.ladder].by_width[width]
            _raise(cell, user, width, plain, ladders.kinds[NUM_TABLES + number].by_width[width])
    return number


@inline
def _raise(cell: Cell, user: User, width: int, plain: Ladder, ladder: Ladder) -> None:
    """Allows for the resource elements that the user's control bits take."""
    largest_bits = 0
    for mcs in range(MAX_MCS_STEPS):
        ladder.bits[mcs], ladder.exact[mcs] = largest_bits, math.inf
        if mcs <= user.max_mcs and TBS_BITS[width, mcs] <= MAX_TBS_BITS[user.category]:
            share = 1.0 - user.uci_bits / BITS_WITH_CRCS[width, mcs]
            coded_bits = cell.elements_per_rb * width * MODULATION_ORDER[user.category, mcs]
            if BITS_WITH_CRCS[width, mcs] <= MAX_CODE_RATE * coded_bits * share:
                largest_bits = TBS_BITS[width, mcs]
                ladder.exact[mcs] = plain.nats[mcs] / share
    for mcs in range(0, MAX_MCS_STEPS, LANES):
        nats = load(ladder.exact, mcs)
        store(ladder.exact, mcs, where(nats < _OUT_OF_REACH_NATS, expm1(nats), math.inf))
    least = math.inf
    for mcs in range(MAX_MCS_STEPS - 1, -1, -1):
        least = min(least, ladder.exact[mcs])
        ladder.thresholds[mcs] = least if least < math.inf else math.nan
