"""Small random cells with joins, slices, masks and caps, against the optimum that HiGHS proves."""

import argparse

import numpy as np

from benchmarks.verdict import conclude
from tests import features
from tests.support import run
from ulsched import yardstick
from ulsched.v1.scheduler_pb2 import ScheduleRequest

_OFTEN = features.joining, features.slices, features.masks, features.max_new_grants
_SOMETIMES = features.buffers, features.power_control, features.least_bytes, features.queues
_SOMETIMES += features.interference_limits, features.control_channel, features.groups


def small_cell(seed: int) -> ScheduleRequest:
    rng = np.random.default_rng([7, seed])
    request = features.plain_cell(
        rng,
        num_users=int(rng.integers(3, 10)),
        num_rbs=int(rng.integers(4, 16)),
        num_rx=int(rng.choice([1, 2, 2, 4])),
        snr_db=rng.uniform(5, 25),
        max_users_per_rb=int(rng.choice([1, 2, 2, 2, 3])),
        receiver=int(rng.integers(1, 3)),
    )
    chosen = [each for each in _OFTEN if rng.random() < 0.6]
    chosen += [each for each in _SOMETIMES if rng.random() < 0.25]
    return features.add_features(request, rng, chosen)


def share_of_optimum(request: ScheduleRequest) -> float:
    """NaN where HiGHS proves nothing in its time."""
    response = run(request)
    best = yardstick.optimum(request, response, time_limit_s=10)
    assert response.upper_bound >= best.weighted_bits * (1 - 1e-9)
    if not best.proved:
        return np.nan
    return response.weighted_bits / best.weighted_bits if best.weighted_bits else 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cells", type=int, default=1000)
    flags = parser.parse_args()
    seeds = range(flags.first_seed, flags.first_seed + flags.cells)
    shares = np.array([share_of_optimum(small_cell(seed)) for seed in seeds])
    figures = {
        "unproved": float(np.isnan(shares).sum()),
        "mean_share": np.nanmean(shares),
        "least_share": np.nanmin(shares),
        # One that is not proved counts against us.
        "percent_under_0.95": 100 * (1 - (shares >= 0.95).mean()),
    }
    conclude("small-cells", figures, {"percent_under_0.95": 0.49}, {})


if __name__ == "__main__":
    main()
