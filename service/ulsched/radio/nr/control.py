"""Formulas of the control channel: search spaces in a CORESET, and DMRS ports."""

import numpy as np

from ulsched.compiled.jit import inline

NUM_CORESETS = 12
MOST_SLOTS_PER_FRAME = 80  # At 120 kHz (TS 38.211, 4.3.2).
MOST_CANDIDATES = 8

# Ours. The two ports of a CDM group separate only where the channel is flat, so a second user gets
# the other group.
_PORTS_IN_TURN = (0, 2, 1, 3)

# TS 38.213, 10.1: A, by the CORESET's id, to the power of one more than the slot, modulo D.
_SEED_MODULUS = 65537
_SEED_FACTORS = np.array(
    [
        [pow(base, slot + 1, _SEED_MODULUS) for slot in range(MOST_SLOTS_PER_FRAME)]
        for base in (39827, 39829, 39839)
    ]
)


def port_choices(size: int) -> list[int]:
    """The ports for so many users, as a bit set. A retransmission has port 0, so one is enough."""
    return [sum(1 << port for port in _PORTS_IN_TURN[:size])]


@inline
def search_space_seed(rnti: int, coreset_id: int, slot: int) -> int:
    """Y of TS 38.213, 10.1. A common search space has 0."""
    return rnti * int(_SEED_FACTORS[coreset_id % 3, slot]) % _SEED_MODULUS


@inline
def search_space_cce(seed: int, index: int, level: int, num_cces: int, num_candidates: int) -> int:
    """The first CCE of one location (TS 38.213, 10.1). Two locations can be the same."""
    return level * ((seed + index * num_cces // (level * num_candidates)) % (num_cces // level))
