"""The paper's idealised cell: Gaussian rates, any width, equal powers, full buffers."""

from collections.abc import Sequence

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios.fading import pack, six_paths

FIRST_RNTI = 61


def ideal_cell(
    rng: np.random.Generator,
    weights: Sequence[float],
    snr_db: float,
    shape: tuple[int, int, int],
) -> pb.ScheduleRequest:
    """One user for each weight, with a channel of `shape`, [tx, rb, rx].

    `snr_db` is per RB and antenna, for a user spread over the whole band.
    """
    num_tx, num_rbs, num_rx = shape
    cell = pb.Cell(
        num_rbs=num_rbs,
        num_rx_antennas=num_rx,
        rate_model=pb.RATE_MODEL_GAUSSIAN,
        allow_any_width=True,
    )
    users = [
        pb.User(
            rnti=FIRST_RNTI + index,
            weight=weight,
            channel=pack(six_paths(rng, shape)),
            num_tx_antennas=num_tx,
            max_power_dbm=snr_db + 10 * np.log10(num_rbs),
        )
        for index, weight in enumerate(weights)
    ]
    return pb.ScheduleRequest(cell=cell, users=users)


def paper(
    rng: np.random.Generator, seed: int, num_users: int, num_rbs: int, num_rx_antennas: int
) -> pb.ScheduleRequest:
    num_tx = 2 if seed % 4 == 3 else 1
    return _random_cell(rng, num_users, (num_tx, num_rbs, num_rx_antennas))


def knapsack(
    rng: np.random.Generator, seed: int, num_users: int, num_rbs: int, num_rx_antennas: int
) -> pb.ScheduleRequest:
    request = _random_cell(rng, num_users, (1, num_rbs, num_rx_antennas))
    request.options.max_new_grants = (7, 3, 0, 5)[seed % 4]
    for user, group in zip(request.users, (2, 1, 2, 1), strict=False):
        user.exclusion_group = group
    half = num_rbs // 2
    for start in (0, half)[: seed % 3 if half else 0]:
        request.interference_limits.add(
            name=f"band{start}",
            rbs=pb.RbRange(start=start, count=half),
            limit_dbm=request.users[0].max_power_dbm - 4,
            path_gain_db={user.rnti: rng.uniform(-12, 0) for user in request.users},
        )
    return request


def _random_cell(
    rng: np.random.Generator, num_users: int, shape: tuple[int, int, int]
) -> pb.ScheduleRequest:
    return ideal_cell(rng, rng.uniform(0.8, 1.25, num_users).tolist(), rng.uniform(0, 20), shape)
