"""Switches off each stage of refined LRT, and each group of its settings, to see what it earns.

It fails for one that earns under 0.2% of value, bound or time on every cell, with or without
a budget.
"""

import argparse
import random
from functools import cache
from itertools import product

import numpy as np

from benchmarks import short_budget
from benchmarks.live_settings import SLOTS, changed

# isort: split
from benchmarks.best_known import CELLS, Cell
from benchmarks.small_cells import small_cell
from benchmarks.verdict import conclude
from tests.cells import with_options
from ulsched.engine import Engine
from ulsched.v1.scheduler_pb2 import ScheduleResponse

LEAST_EARNED = 0.002
#: Time counts for this much less than value.
TIME_PER_VALUE = 10
_BOUND = 1  # Its place among the figures of `earned`.
#: Apart from those of the other benchmarks.
FIRST_SEEDS, SECOND_SEEDS = range(1000, 1064), range(1064, 1464)
EVERY_CELL = CELLS | {name: Cell(name) for name in ("paper", "knapsack", "tight", "crowded-small")}
EVERY_CELL["20-on-10"] = Cell("paper", num_users=20, num_rbs=10)
MAKERS = {name: cell.request for name, cell in EVERY_CELL.items()} | {"small": small_cell}

VARIANTS = """WHOLE_SETS NEWCOMER_RETURNS RESIZE_ALONE RESIZE_ACROSS
RESIZE_VACATES SPLIT_TAKES_MEMBER MERGE_ACROSS MERGE_KEEPS_MEMBER ADMIT_IN_PLACE"""
#: The values that switch each off.
OFF = {
    "market's steps that adapt": {"STEP_GROWTH": 1, "STEP_DECAY": 1},
    "market's smaller steps near balance": {"FULL_STEP_EXCESS": 1e-9},
    "market's fewer widths": {"OFFER_GROWTH": 1},
    "tiling": {"SCARCE_RBS": 1e300},
    "tiling's later attempts": {"TILING_ATTEMPTS": 1},
    "tiling's prices": {
        name: 0 for name in ("TILE_CCE_SHARE", "TILE_LOAD_SHARE", "TILE_SLICE_SHARE")
    },
    "tiling's price of stranded RBs": {"TILE_STRANDED_SHARE": 0},
    "tiling's dearer RBs in a hurry": {"HURRIED_RB_SHARE": 0.5},
    "tiling's surpluses": {"TILE_SURPLUS_SHARE": 0},
    "cost of partners in an estimate": {"PARTNER_ANTENNAS": 0, "SIC_PARTNER_ANTENNAS": 0},
    "less heat in haste": {"HASTE_EXPONENT": 0},
    "annealing of the control channel": {"PACKING_MOVES": 0},
    "early end near the ceiling": {"NEAR_CEILING": 0},
    "beam search": {"BEAM_GRANTS": 0, "BEAM_GRANTS_PER_RB": 0},
    "beam's charge": {"BEAM_CHARGE": 1},
    "beam's allowance by value": {"ALLOWANCE_PER_VALUE": 0, "LEAST_ALLOWANCE": 1},
    "later rounds": {"GOOD_GAP": 1e3},
    "more rounds for plain cells": {"PLAIN_GAP_SHARE": 1},
    "steps on the surrogate": {"SURROGATE_STEPS": 0, "SURROGATE_STEPS_PER_KIND": 0},
    "steps for each kind of constraint": {"SURROGATE_STEPS_PER_KIND": 0, "CORE_STEPS_PER_KIND": 0},
    "deflection": {"DEFLECTION": 0},
    "acceleration": {"ACCELERATION": 1},
    "distrust of the surrogate": {"SURROGATE_TRUST": 1},
    "caution for the potential": {"CAUTION": 1},
    "optimism of a pass": {"OPTIMISM": 0},
    "pessimism of the first pass": {"QUICK_OPTIMISM": -1e-9},
    "growth of the core": {"CORE_GROWTH": 1},
    "short annealing": {"SHORT_MOVES_PER_GRANT": 0, "SHORT_MOVES_PER_RB": 0},
    "long annealing": {"LONG_MOVES_PER_GRANT": 0, "LONG_MOVES_PER_RB": 0},
    **{f"move: {name[:-5].lower()}": {name: 0} for name in SLOTS if name.endswith("_ODDS")},
    "move: admit": {"ADMIT_ODDS": 0, "ESCAPE_ADMITS": 0},
    "hope below the ceiling": {"HOPED_SHARE": 1},
    "prices of recruiting": {name: 0 for name in SLOTS if name.startswith("RECRUIT_")},
    "variants of the moves": dict.fromkeys(VARIANTS.split(), 0),
    "settling": {"SETTLING_PASSES": 0},
}


@cache
def requests_of(name: str, budget_us: int, seeds: range) -> list[bytes]:
    requests = (with_options(MAKERS[name](seed), time_budget_us=budget_us) for seed in seeds)
    return [request.SerializeToString() for request in requests]


def earned(
    engine: Engine, name: str, budget_us: int, seeds: range, settings: dict[str, float]
) -> np.ndarray:
    """What is lost in value, bound and time under these settings. The two take turns."""
    rows = []
    for request in requests_of(name, budget_us, seeds):
        pair = {}
        engine.schedule(request)  # Or the second would find the caches warmer.
        for is_off in random.sample((0, 1), 2):
            with changed(**(settings if is_off else {})):
                response = ScheduleResponse.FromString(engine.schedule(request))
            pair[is_off] = response.weighted_bits, response.upper_bound, response.stats.compute_us
        if pair[0][0] and pair[1][0]:
            rows.append(np.log(np.divide(pair[1], pair[0])))
    # Under a budget, chance decides whether a pass tightens the bound.
    return np.clip(rows, -0.5, 0.5).mean(axis=0) * (-1, not budget_us, 1 / TIME_PER_VALUE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of names; all without any")
    short_budget.add_flag(parser)
    flags = parser.parse_args()
    budgets_us = 0, short_budget.short_budget_us(flags.short_budget_us)
    engine, cells, figures = Engine(), list(product(MAKERS, budgets_us)), {}
    for label, settings in OFF.items():
        if flags.names and not any(name in label for name in flags.names):
            continue
        # The best of many noisy figures flatters, so the best of each kind is measured afresh.
        first = {c: earned(engine, *c, FIRST_SEEDS, settings) for c in cells}
        likeliest = {
            max(product(MAKERS, [budget_us]), key=lambda cell: first[cell][figure])
            for budget_us, figure in product(budgets_us, range(3))
            if not (budget_us and figure == _BOUND)
        }
        second = {c: earned(engine, *c, SECOND_SEEDS, settings) for c in likeliest}
        where = max(second, key=lambda cell: second[cell].max())
        print(f"{label:38}{where}: value, bound, time {(100 * second[where]).round(2)}", flush=True)
        figures[label] = second[where].max()
    conclude("ablation", figures, {}, dict.fromkeys(figures, LEAST_EARNED))


if __name__ == "__main__":
    main()
