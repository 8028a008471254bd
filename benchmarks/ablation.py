"""Switches off each stage of refined LRT, and each group of its settings, to see what it earns.

It fails for one that earns under 0.2% of value, bound or time on every cell, with or without
a budget.
"""

import argparse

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

LEAST_EARNED, STANDARD_ERRORS = 0.002, 2.5
#: Time counts for this much less than value.
TIME_PER_VALUE = 10
#: Apart from those of the other benchmarks.
FIRST_SEED = 1000
EVERY_CELL = CELLS | {name: Cell(name) for name in ("paper", "knapsack", "tight", "crowded-small")}
MAKERS = {name: cell.request for name, cell in EVERY_CELL.items()} | {"small": small_cell}

#: The values that switch each off.
OFF = {
    "market's steps that adapt": {"STEP_GROWTH": 1, "STEP_DECAY": 1},
    "market's smaller steps near balance": {"FULL_STEP_EXCESS": 1e-9},
    "market's fewer widths": {"OFFER_GROWTH": 1},
    "tiling": {"SCARCE_RBS": 1e9},
    "tiling's later attempts": {"TILING_ATTEMPTS": 1},
    "tiling's prices": {
        name: 0 for name in ("TILE_CCE_SHARE", "TILE_LOAD_SHARE", "TILE_SLICE_SHARE")
    },
    "tiling's surpluses": {"TILE_SURPLUS_SHARE": 0},
    "tiling's fees for a partner": {"TILE_FEE_SHARE": 0},
    "cost of partners in an estimate": {"PARTNER_ANTENNAS": 0, "SIC_PARTNER_ANTENNAS": 0},
    "less heat in haste": {"HASTE_EXPONENT": 0},
    "annealing for joins": {"JOINING_MOVES": 0},
    "annealing of the control channel": {"PACKING_MOVES": 0},
    "price of a freed CCE": {"FREED_CCE_SHARE": 0},
    "price of opening a chunk": {"OPENING_SHARE": 0},
    "free RBs in plenty": {"PLENTY": 0},
    "cost of splitting a hole": {"SPLITTING_RBS": 0},
    "early end near the ceiling": {"NEAR_CEILING": 0},
    "beam search": {"BEAM_GRANTS": 0, "BEAM_GRANTS_PER_RB": 0},
    "beam's charge": {"BEAM_CHARGE": 1},
    "beam's allowance by value": {"ALLOWANCE_PER_VALUE": 0, "LEAST_ALLOWANCE": 1},
    "later rounds": {"GOOD_GAP": 1e3},
    "more rounds for plain cells": {"PLAIN_GAP_SHARE": 1},
    "return to the incumbent": {"FAR_SHORT": 1e9},
    "steps on the surrogate": {"SURROGATE_STEPS": 0, "SURROGATE_STEPS_PER_KIND": 0, "FAST_GAIN": 1},
    "steps for each kind of constraint": {"SURROGATE_STEPS_PER_KIND": 0, "CORE_STEPS_PER_KIND": 0},
    "expected priced values": {"SURROGATE_EXPECTED": 1e9, "CORE_EXPECTED": 1e9},
    "steps past their number": {"FAST_GAIN": 1},
    "deflection": {"DEFLECTION": 0},
    "acceleration": {"ACCELERATION": 1},
    "distrust of the surrogate": {"SURROGATE_TRUST": 1},
    "caution for the potential": {"CAUTION": 1},
    "optimism of a pass": {"OPTIMISM": 0},
    "pessimism of the first pass": {"QUICK_OPTIMISM": -1e-9},
    "growth of the core": {"CORE_GROWTH": 1},
    "growth of the beam": {"BEAM_WIDTH": 12, "BEAM_SLACK": 0.025},
    "short annealing": {"SHORT_MOVES_PER_GRANT": 0, "SHORT_MOVES_PER_RB": 0},
    "long annealing": {"LONG_MOVES_PER_GRANT": 0, "LONG_MOVES_PER_RB": 0},
    "curved cooling": {"CURVATURE": 0},
    **{f"move: {name[:-5].lower()}": {name: 0} for name in SLOTS if name.endswith("_ODDS")},
    "prices of a move": {
        name: 0 for name in SLOTS if name.endswith("_PRICE_SHARE") and "MARKET" not in name
    },
    "hope below the ceiling": {"HOPED_SHARE": 1},
    "blur of recruiting": {"BLUR": 0},
    "prices of recruiting": {name: 0 for name in SLOTS if name.startswith("RECRUIT_")},
    "variants of replace": {"SECOND_LEAVES": 0, "NOBODY_COMES": 0},
    "exchange of whole sets": {"WHOLE_SETS": 0},
    "newcomer in an exchange": {"NEWCOMER_RETURNS": 0},
    "resize alone": {"RESIZE_ALONE": 0},
    "resize across": {"RESIZE_ACROSS": 0},
    "resize with a vacancy": {"RESIZE_VACATES": 0},
    "variants of reorder": {"REORDER_ACROSS": 0, "REORDER_VACATES": 0},
    "split with a member": {"SPLIT_TAKES_MEMBER": 0},
    "variants of merge": {"MERGE_ACROSS": 0, "MERGE_KEEPS_MEMBER": 0},
    "admit in place": {"ADMIT_IN_PLACE": 0},
    "relief of a limit": {"RELIEF": 0},
    "settling": {"SETTLING_PASSES": 0},
}


def measure(engine: Engine, requests: list[bytes], settings: dict[str, float]) -> np.ndarray:
    """[request, with or without, value or bound or time]. The two take turns."""
    rows = []
    for number, request in enumerate(requests):
        pair = {}
        for is_off in (number % 2, 1 - number % 2):
            with changed(**(settings if is_off else {})):
                response = ScheduleResponse.FromString(engine.schedule(request))
            pair[is_off] = response.weighted_bits, response.upper_bound, response.stats.compute_us
        rows.append([pair[0], pair[1]])
    return np.array(rows)


def _earned(runs: np.ndarray) -> np.ndarray:
    """What the setting earns in value, bound and time; 0 where chance would explain it."""
    runs = runs[runs[:, 0, 0] > 0]
    gains = np.clip((runs[:, 1] / runs[:, 0] - 1), -0.5, 0.5) * (-1, 1, 1 / TIME_PER_VALUE)
    mean, error = gains.mean(axis=0), gains.std(axis=0) / np.sqrt(len(gains))
    return np.where(mean > STANDARD_ERRORS * error, mean, 0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of names; all without any")
    parser.add_argument("--requests", type=int, default=160, help="of each cell")
    short_budget.add_flag(parser)
    flags = parser.parse_args()
    engine, seeds = Engine(), range(FIRST_SEED, FIRST_SEED + flags.requests)
    requests = {
        (name, budget_us): [
            with_options(each, time_budget_us=budget_us).SerializeToString() for each in drawn
        ]
        for name, make in MAKERS.items()
        for drawn in [list(map(make, seeds))]
        for budget_us in (0, short_budget.short_budget_us(flags.short_budget_us))
    }
    figures = {}
    for label, settings in OFF.items():
        if flags.names and not any(name in label for name in flags.names):
            continue
        runs = {key: measure(engine, each, settings) for key, each in requests.items()}
        earned = {key: _earned(each) for key, each in runs.items()}
        where = max(earned, key=lambda key: max(earned[key]))
        value, bound, time = earned[where]
        print(
            f"{label:38}{where}: value {value:.2%}, bound {bound:.2%}, time {time:.2%}", flush=True
        )
        figures[label] = max(earned[where])
    conclude("ablation", figures, {}, dict.fromkeys(figures, LEAST_EARNED))


if __name__ == "__main__":
    main()
