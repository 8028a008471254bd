"""New data on the RBs of retransmissions, in cells where most of the band holds them."""

import numpy as np
import pytest

from tests import features
from tests.cells import beam_user, cell, chunks, grants, listening_at, retransmitting
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb

RIVALS = [
    features.buffers,
    features.control_bits,
    features.control_channel,
    features.groups,
    features.interference_limits,
    features.least_bytes,
    features.masks,
    features.max_new_grants,
    features.phich_groups,
    features.queues,
    features.slices,
]


def busy_cell(seed):
    rng = np.random.default_rng(seed)
    options = {"max_users_per_rb": int(rng.integers(2, 5)), "receiver": int(rng.integers(1, 3))}
    request = features.plain_cell(rng, 12, 16, num_rx=4, max_tx=2, **options)
    for user, start in zip(request.users, [0, 4, 10, 10], strict=False):
        old = user.retransmission
        old.rbs.start, old.rbs.count, old.dmrs_cyclic_shift = start, 4, rng.integers(8)
        old.min_sinr_db = rng.uniform(0, 12)
    return features.add_features(request, rng, [each for each in RIVALS if rng.random() < 0.4])


def joiners(response):
    starts = {grant.rbs.start for grant in response.grants if grant.is_retransmission}
    return [g for g in response.grants if g.rbs.start in starts and not g.is_retransmission]


def test_joining_is_legal_and_never_loses():
    joined = 0
    for seed in range(80):
        request = busy_cell(seed)
        response = run(request)
        for user in request.users[:4]:
            user.retransmission.ClearField("min_sinr_db")
        assert response.weighted_bits >= run(request).weighted_bits
        joined += bool(joiners(response))
    assert joined >= 40


def joinable(width):
    fields = retransmitting(0, width)
    fields["retransmission"]["min_sinr_db"] = 0
    return fields


def test_a_granted_user_moves_to_a_wider_chunk_and_keeps_its_place_in_the_count():
    users = [beam_user(1, [1, 0], 10, **joinable(9)), beam_user(2, [0, 1], 10, snr_db=30)]
    response = run(cell(10, users, num_rx_antennas=2, options=pb.Options(max_new_grants=1)))
    assert chunks(response) == {1: (0, 9), 2: (0, 9)}


@pytest.mark.parametrize(("own_cces", "joins"), [((0, 1), True), ((0,), False)])
def test_a_grant_makes_way_on_the_pdcch_if_it_can(own_cces, joins):
    users = [
        beam_user(1, [1, 0], 8, **joinable(2)),
        beam_user(2, [1, 0], 8, snr_db=30, **listening_at(*own_cces)),
        beam_user(3, [0, 1], 8, barred_rbs=[{"start": 2, "count": 6}], **listening_at(0)),
    ]
    response = run(cell(8, users, num_rx_antennas=2, control=pb.ControlChannel(num_cces=2)))
    assert set(grants(response)) == ({1, 2, 3} if joins else {1, 2})
