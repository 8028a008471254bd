"""The generators give valid, repeatable requests of the kinds of the stored cases."""

import numpy as np
import pytest

from tests.cells import unpacked
from tests.support import load_case, run
from ulsched_client.scenarios import FAMILIES, generate


def settings(request):
    """What follows from the seed by rule, not by chance."""
    cell, control = request.cell, request.control_channel
    return (
        (
            cell.num_rbs,
            cell.receiver,
            cell.rate_model,
            cell.allow_any_width,
            cell.sounding_subframe,
        ),
        (list(cell.reserved_rbs), control.num_cces, control.subframe, request.options),
        [limit.rbs for limit in request.interference_limits],
        [(user.num_tx_antennas, user.exclusion_group) for user in request.users],
    )


def drawn(requests):
    """The mean over users of the SNR on one RB, of the weight and of the cost to neighbours."""
    rows = []
    for request in requests:
        noise_dbm = np.mean(request.cell.noise_dbm or [0])
        for user in request.users:
            power_dbm = user.max_rb_power_dbm or user.max_power_dbm
            gain_db = 10 * np.log10(np.mean(np.abs(unpacked(user.channel)) ** 2))
            limits = request.interference_limits
            loads_db = [
                power_dbm + each.path_gain_db[user.rnti] - each.limit_dbm for each in limits
            ]
            weight_db = 10 * np.log10(user.weight)
            rows.append([power_dbm + gain_db - noise_dbm, weight_db, np.mean(loads_db or [0])])
    return np.mean(rows, axis=0)


@pytest.mark.parametrize("family", FAMILIES[:5])
def test_fresh_requests_are_of_the_kind_of_the_cases(family):
    cases = [load_case(f"{family}-{seed:02}") for seed in range(12)]
    fresh = [generate(family, seed) for seed in range(48)]
    assert list(map(settings, fresh[:12])) == list(map(settings, cases))
    assert (np.abs(drawn(fresh) - drawn(cases)) < [3.5, 0.5, 1]).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_fixes_the_request(family):
    assert generate(family, 3) == generate(family, 3)
    assert generate(family, 3).users[0].channel != generate(family, 63).users[0].channel


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sizes", [(1, 1, 1), (3, 13, 64), (2, 110, 2)])
def test_any_size_can_be_scheduled(family, sizes):
    users, rbs, antennas = sizes
    request = generate(family, 14, num_users=users, num_rbs=rbs, num_rx_antennas=antennas)
    assert (len(request.users), request.cell.num_rbs, request.cell.num_rx_antennas) == sizes
    run(request)


@pytest.mark.parametrize(
    "bad", [{"family": "5mhz"}, {"seed": -1}, {"num_users": 0}, {"num_rbs": 111}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        generate(**{"family": "paper", "seed": 0, **bad})
