"""Search spaces, aggregation levels and cyclic shifts."""

import numpy as np
import pytest

from tests.cells import beam_user, cell, flat_user, listening_at, reasons
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb


@pytest.mark.parametrize(
    ("space", "level"),
    [
        ({}, 4),
        *(({"downlink_sinr_db": db}, level) for db, level in [(9.4, 1), (5.9, 2), (2.9, 4)]),
        *(({"downlink_sinr_db": db}, level) for db, level in [(9.39, 2), (5.89, 4), (2.89, 8)]),
        ({"downlink_sinr_db": 0}, 8),
        ({"downlink_sinr_db": 20, "aggregation_level": 8}, 8),
        ({"aggregation_level": 8, "candidates": [{"first_cce": 2, "aggregation_level": 2}]}, 2),
    ],
)
def test_the_first_field_that_is_set_decides_the_level(space, level):
    (grant,) = run(cell(6, [flat_user(61, search_space=space)], control={"num_cces": 41})).grants
    assert grant.pdcch.aggregation_level == level


@pytest.mark.parametrize(
    ("space", "common", "first_cces"),
    [
        ({"aggregation_level": 4}, True, [12]),
        ({"aggregation_level": 4}, False, []),
        ({"downlink_sinr_db": 3}, True, [12]),
        ({"aggregation_level": 2}, True, []),
        (listening_at(32, level=4)["search_space"], True, []),
    ],
)
def test_who_may_use_the_common_search_space(solve, space, common, first_cces):
    occupied = [cce for cce in range(41) if not 12 <= cce < 16]
    control = {"num_cces": 41, "occupied_cces": occupied, "use_common_search_space": common}
    response = solve(cell(6, [flat_user(61, search_space=space)], control=control))
    assert [grant.pdcch.first_cce for grant in response.grants] == first_cces


def test_users_that_need_the_same_cce_never_pair(solve):
    users = [beam_user(u, np.eye(2)[u - 1], 4, weight=u, **listening_at(0)) for u in (1, 2)]
    response = solve(cell(4, users, num_rx_antennas=2, control={"num_cces": 8}))
    assert reasons(response) == {1: pb.REASON_PDCCH_BLOCKED}


def test_a_user_with_a_choice_leaves_the_location_that_another_needs():
    users = [flat_user(1, buffer_bytes=20, weight=2, **listening_at(0, 1))]
    users += [flat_user(2, buffer_bytes=20, **listening_at(0))]
    assert len(run(cell(6, users, control={"num_cces": 2})).grants) == 2


def test_the_last_cce_of_the_largest_control_region_is_usable(solve):
    users = [flat_user(cce, buffer_bytes=9, **listening_at(cce)) for cce in (63, 64, 127)]
    assert len(solve(cell(6, users, control={"num_cces": 128})).grants) == 3


@pytest.mark.parametrize(("count", "spacing"), [(2, 6), (3, 4), (4, 3)])
def test_orthogonal_users_share_a_chunk_on_evenly_spaced_shifts(solve, count, spacing):
    users = [beam_user(u + 1, np.eye(4)[u], 1) for u in range(count)]
    response = solve(cell(1, users, num_rx_antennas=4, max_users_per_rb=count))
    shifts = sorted([0, 6, 3, 4, 2, 8, 10, 9][grant.dmrs_cyclic_shift] for grant in response.grants)
    assert np.diff(shifts).tolist() == [spacing] * (count - 1)
