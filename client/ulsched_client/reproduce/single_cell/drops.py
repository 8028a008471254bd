"""Schedules random drops of the paper's cell with each of its schemes."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from math import comb
from typing import NamedTuple

import numpy as np

import ulsched
from ulsched.in_process import Evaluation, schedule_with_costs
from ulsched.radio.lte.tables import DATA_SYMBOLS, SUBCARRIERS_PER_RB
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.yardstick import round_lp
from ulsched_client.scenarios.ideal import ideal_cell


class Setting(NamedTuple):
    snr_db: int
    receiver: str = "MMSE"
    num_tx: int = 1
    num_users: int = 10
    num_rbs: int = 20

    @property
    def scheme(self) -> str:
        return self.receiver + (" with antenna selection" if self.num_tx > 1 else "")


SNRS_DB = (0, 5, 10, 15, 20)
BY_SNR = [
    Setting(snr_db, receiver, num_tx)
    for num_tx, receiver, snr_db in product((1, 2), ("MMSE", "SIC"), SNRS_DB)
]
BY_USERS = [
    Setting(snr_db, num_users=num_users, num_rbs=10)
    for snr_db, num_users in product((5, 14), (4, 7, 10, 15, 20, 30))
]
SETTINGS = BY_SNR + BY_USERS

#: By setting and quantity, one value for each drop.
Samples = dict[Setting, dict[str, np.ndarray]]


def simulate_drop(seed: tuple[int, int]) -> dict[Setting, dict[str, float]]:
    """It has the same fading at every SNR and in every scheme, so comparisons are paired."""
    return {each: _measure(each, _request(each, np.random.default_rng(seed))) for each in SETTINGS}


def gathered(drops: Iterable[dict[Setting, dict[str, float]]]) -> Samples:
    samples: dict[Setting, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for drop in drops:
        for setting, quantities in drop.items():
            for name, value in quantities.items():
                samples[setting][name].append(value)
    return {
        setting: {name: np.array(values) for name, values in quantities.items()}
        for setting, quantities in samples.items()
    }


def metric_cost(setting: Setting, singles: float, pairs: float) -> float:
    """By the paper's cost table. SIC takes one member's rate from that user's own metric."""
    per_pair = setting.num_tx**2 * (1 if setting.receiver == "SIC" else 2)
    return float(singles * setting.num_tx + pairs * per_pair)


def _request(setting: Setting, rng: np.random.Generator) -> pb.ScheduleRequest:
    request = ideal_cell(rng, [1.0] * setting.num_users, setting.snr_db, (2, setting.num_rbs, 4))
    for user in request.users:
        user.num_tx_antennas = setting.num_tx
        user.channel.packed = user.channel.packed[: len(user.channel.packed) * setting.num_tx // 2]
    request.cell.receiver = pb.RECEIVER_SIC if setting.receiver == "SIC" else pb.RECEIVER_MMSE
    request.options.pool_size = setting.num_users
    return request


def _measure(setting: Setting, request: pb.ScheduleRequest) -> dict[str, float]:
    """Spectral efficiencies in bit/s/Hz, and metric costs plain and scaled by chunk length."""
    elements = SUBCARRIERS_PER_RB * DATA_SYMBOLS * setting.num_rbs
    rounded = round_lp(request)
    result = {"bound": rounded.lp_bound / elements, "rounded": rounded.weighted_bits / elements}
    for name, algorithm, users_per_rb, skip_second_phase in (
        ("one_phase", pb.ALGORITHM_LRT, 2, True),
        ("two_phases", pb.ALGORITHM_LRT, 2, False),
        ("single_user", pb.ALGORITHM_LRT, 1, False),
        ("refined", pb.ALGORITHM_REFINED_LRT, 2, False),
    ):
        request.options.algorithm, request.options.skip_second_phase = algorithm, skip_second_phase
        request.cell.max_users_per_rb = users_per_rb
        evaluation = Evaluation.ONE_BY_ONE if algorithm == pb.ALGORITHM_LRT else Evaluation.ROWS
        response, costs = schedule_with_costs(request, evaluation)
        if violations := ulsched.check(request, response).violations:
            raise RuntimeError(f"an illegal schedule in {setting}: {violations[0]}")
        result[name] = response.weighted_bits / elements
        result[f"{name}_cost"] = metric_cost(setting, costs.metrics[1], costs.metrics[2])
        result[f"{name}_scaled"] = metric_cost(setting, costs.metric_rbs[1], costs.metric_rbs[2])

    per_chunk = metric_cost(setting, setting.num_users, comb(setting.num_users, 2))
    result["table_cost"] = per_chunk * comb(setting.num_rbs + 1, 2)
    result["table_scaled"] = per_chunk * comb(setting.num_rbs + 2, 3)
    return result
