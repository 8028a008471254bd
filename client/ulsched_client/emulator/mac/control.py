"""The downlink's use of the control region."""

import numpy as np

from ulsched_client.emulator import signalling
from ulsched_client.emulator.radio.deployment import FIRST_RNTI, Deployment

_CCES_PER_ASSIGNMENT = 13  # Ours: three assignments in 10 MHz.


def downlink_cces(deployment: Deployment, tti: int, rng: np.random.Generator) -> list[list[int]]:
    """For each cell: assignments to a few of its users, drawn at random, are placed first."""
    members, carrier = deployment.network.members, deployment.carrier
    subframe, num_cces = carrier.pdcch_subframe(tti), carrier.num_cces
    draws = rng.random((len(members), num_cces // _CCES_PER_ASSIGNMENT)).tolist()
    occupied = []
    for users, picks in zip(members, draws, strict=True):
        taken = 0
        for user in sorted({users[int(pick * len(users))] for pick in picks if users}):
            level = deployment.aggregation_level.item(user)
            locations = signalling.hashed(FIRST_RNTI + user, level, subframe, num_cces)
            taken |= signalling.first_free(locations, taken)
        occupied.append([cce for cce in range(taken.bit_length()) if taken >> cce & 1])
    return occupied
