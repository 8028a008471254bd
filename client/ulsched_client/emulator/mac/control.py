"""The control region as the air has it: the downlink's use of it, and what a UE hears."""

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import signalling
from ulsched_client.emulator.radio.deployment import FIRST_RNTI, Deployment

_CCES_PER_ASSIGNMENT = 13  # Ours: three assignments in 10 MHz.


def downlink_cces(deployment: Deployment, tti: int, rng: np.random.Generator) -> list[list[int]]:
    """For each cell: assignments to a few of its users, drawn at random, are placed first."""
    members, carrier = deployment.network.members, deployment.carrier
    control = carrier.control_channel(tti)
    draws = rng.random((len(members), carrier.num_cces // _CCES_PER_ASSIGNMENT)).tolist()
    occupied = []
    for users, picks in zip(members, draws, strict=True):
        taken = 0
        for user in sorted({users[int(pick * len(users))] for pick in picks if users}):
            level = deployment.aggregation_level.item(user)
            locations = signalling.hashed(FIRST_RNTI + user, level, control, carrier.is_nr)
            taken |= signalling.first_free(locations, taken)
        occupied.append([cce for cce in range(taken.bit_length()) if taken >> cce & 1])
    return occupied


def is_heard(deployment: Deployment, control: pb.ControlChannel, grant: pb.Grant) -> bool:
    """Whether its PDCCH is where the UE looks, and on as many CCEs as the UE needs."""
    level, is_nr = grant.pdcch.aggregation_level, deployment.carrier.is_nr
    if level < deployment.aggregation_level.item(grant.rnti - FIRST_RNTI):
        return False
    return signalling.mask(grant.pdcch) in signalling.hashed(grant.rnti, level, control, is_nr)
