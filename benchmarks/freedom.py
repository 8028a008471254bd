"""More time, and more users on an RB, must not cost value. The settings take turns, in process."""

import argparse
import os

import numpy as np

from benchmarks.best_known import CELLS, Cell, references
from benchmarks.verdict import conclude
from tests.cells import with_options
from tests.support import checked
from ulsched.engine import Engine
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse

#: Each is twice the one two places before it.
BUDGETS_US = (100, 156, 200, 312, 400, 625, 800, 1250, 1600, 2500, 3200, 5000)
SHARING_BUDGETS_US = (100, 200, 400, 700, 1500, 5000, 0)
MOST_LOSS_BY_TIME, MOST_LOSS_BY_SHARING = 0.003, 0.01


def values(engine: Engine, variants: list[list[ScheduleRequest]], rounds: int) -> np.ndarray:
    """[variant, request]: the median `weighted_bits`. The checker judges a sample.

    Calls come in random order, so that a change in the machine's speed meets all variants alike.
    """
    encoded = [[request.SerializeToString() for request in each] for each in variants]
    found, sample = np.empty((rounds, len(variants), len(variants[0]))), {}
    for call in np.random.default_rng(0).permutation(found.size):
        turn, variant, number = np.unravel_index(call, found.shape)
        response = ScheduleResponse.FromString(engine.schedule(encoded[variant][number]))
        found[turn, variant, number] = response.weighted_bits
        sample[number] = variants[variant][number], response
    for request, response in sample.values():
        checked(request, response)
    return np.median(found, axis=0)


def loss_by_time(engine: Engine, name: str, rounds: int) -> float:
    """The most that a mean share falls when the budget is doubled."""
    requests, best = zip(*references(name), strict=True)
    variants = [[with_options(each, time_budget_us=us) for each in requests] for us in BUDGETS_US]
    shares = (values(engine, variants, rounds) / best).mean(axis=1)
    print(name, shares.round(3), flush=True)
    return (shares[:-2] - shares[2:]).max()


def loss_by_sharing(engine: Engine, family: str, num_rx: int, rounds: int) -> float:
    """The most that a mean share falls with a higher `max_users_per_rb`, at any budget."""
    cells = [Cell(family, num_rx_antennas=num_rx, users_per_rb=count) for count in (1, 2, 3, 4)]
    requests = [[cell.request(seed) for seed in range(32)] for cell in cells]
    found = []
    for budget_us in SHARING_BUDGETS_US:
        variants = [[with_options(r, time_budget_us=budget_us) for r in each] for each in requests]
        found.append(values(engine, variants, rounds if 0 < budget_us < 1000 else 1))
    shares = (found / np.max(found, axis=(0, 1))).mean(axis=2)
    print(family, num_rx, *shares.round(3), flush=True)
    return (np.maximum.accumulate(shares, axis=1) - shares).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="calls for each request")
    rounds, engine = parser.parse_args().rounds, Engine()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    by_time = {f"{name}_loss_by_time": loss_by_time(engine, name, rounds) for name in CELLS}
    by_sharing = {
        f"{family}_{num_rx}_antennas_loss_by_sharing": loss_by_sharing(
            engine, family, num_rx, rounds
        )
        for family in ("10mhz", "20mhz", "crowded-mixed")
        for num_rx in (1, 2, 4)
    }
    at_most = dict.fromkeys(by_time, MOST_LOSS_BY_TIME)
    at_most |= dict.fromkeys(by_sharing, MOST_LOSS_BY_SHARING)
    conclude("freedom", by_time | by_sharing, at_most, {})


if __name__ == "__main__":
    main()
