"""Idle RBs buy reliability."""

import numpy as np
import pytest

from tests.cells import cell, chunks, flat_user, packed, rayleigh, with_options
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb


def light_cell(seed, users_per_rb):
    rng = np.random.default_rng(seed)
    users = [
        pb.User(
            rnti=rnti,
            channel=packed(rayleigh(rng, 50, 4) * 10 ** (rng.uniform(5, 20) / 20)),
            buffer_bytes=int(rng.integers(10, 120)),
            weight=rng.uniform(0.5, 2),
        )
        for rnti in range(1, int(rng.integers(3, 14)))
    ]
    return cell(50, users, num_rx_antennas=4, max_users_per_rb=users_per_rb)


@pytest.mark.parametrize("budget_us", [0, 1])
@pytest.mark.parametrize("seed", range(12))
def test_no_rbs_are_shared_while_others_lie_idle(seed, budget_us):
    request = with_options(light_cell(seed, 2 + seed % 3), time_budget_us=budget_us)
    response = run(request)
    assert not response.unscheduled
    assert not any(grant.co_scheduled_rntis for grant in response.grants)


@pytest.mark.parametrize("seed", range(12))
def test_no_idle_rb_would_give_a_one_rb_grant_a_better_sinr(seed):
    snr_db = np.random.default_rng(seed).uniform(15, 35, (8, 25))
    users = [flat_user(rnti + 1, row, buffer_bytes=20) for rnti, row in enumerate(snr_db)]
    placed = chunks(run(cell(25, users)))
    idle = sorted(set(range(25)) - {start for start, _ in placed.values()})
    assert len(idle) == 25 - 8
    for rnti, (start, _) in placed.items():
        assert snr_db[rnti - 1, start] >= snr_db[rnti - 1, idle].max()


def test_a_limit_keeps_a_grant_off_its_best_rb():
    user = flat_user(1, [30, 20, 25], buffer_bytes=20)
    limit = {"rbs": {"count": 1}, "limit_dbm": -10, "path_gain_db": {1: 0}}
    assert chunks(run(cell(3, [user], limits=[limit]))) == {1: (2, 1)}
