"""As many retransmissions move as any placement has room for."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests import features as f
from tests.cells import cell, flat_user, grants, listening_at, rbs, retransmitting
from tests.properties.strategies import seeded
from tests.reference.placement import most_moves
from tests.support import run


def fragmented_cell(rng, with_pdcch, with_phich):
    """Suspended processes all have to move, into a band that reserved RBs have cut up."""
    num_rbs, users = rng.integers(6, 17), [flat_user(99, 30, **listening_at(0, 5))]
    for rnti in range(1, rng.integers(3, 4 if with_phich else 6) + 1):
        level = rng.choice([1, 2]) if with_pdcch else 1
        firsts = level * rng.choice(6 // level, 2) if with_pdcch else [rnti]
        last = retransmitting(0, rng.integers(1, 6), needs_pdcch=True)
        users.append(
            flat_user(
                rnti, rng.normal(10, 5, num_rbs), **last, **listening_at(*firsts, level=level)
            )
        )
    reserved = [rbs(rb, 1) for rb in rng.choice(num_rbs, rng.integers(4))]
    request = cell(num_rbs, users, control={"num_cces": 6}, reserved_rbs=reserved)
    if with_phich:
        request.control_channel.num_phich_groups = 1
        for shift in rng.choice(8, rng.integers(4, 8), replace=False):
            request.control_channel.occupied_phich.add(dmrs_cyclic_shift=shift)
    return f.add_features(
        request, rng, [each for each in (f.masks, f.interference_limits) if rng.random() < 0.3]
    )


@seeded(150)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_no_placement_moves_more_retransmissions(seed, with_pdcch, with_phich):
    rng = np.random.default_rng(seed)
    request = fragmented_cell(rng, with_pdcch, with_phich)
    if not with_phich and rng.random() < 0.5:
        f.as_nr(request, rng)
    moved = grants(run(request)).keys() - {99}
    assert len(moved) == most_moves(request, request.users[1:])
