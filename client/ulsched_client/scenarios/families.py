"""The families by name."""

from collections.abc import Callable
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ulsched.model.limits import MAX_RBS, MAX_RX_ANTENNAS, MAX_USERS
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios import ideal
from ulsched_client.scenarios.estimates import in_groups
from ulsched_client.scenarios.qos import WithQos
from ulsched_client.scenarios.realistic import Carrier, full, small, voice


class Family(NamedTuple):
    num_users: int
    num_rbs: int
    draw: Callable[[np.random.Generator, int, int, int, int], pb.ScheduleRequest]
    rbs_per_estimate: int = 1
    most_rbs: int = lte.WIDEST_CARRIER_RBS


def _lte(num_users: int, carrier: Carrier) -> Family:
    return Family(num_users, carrier.num_rbs, carrier)


def _nr(num_users: int, carrier: Carrier, rbs_per_estimate: int) -> Family:
    return Family(num_users, carrier.num_rbs, carrier, rbs_per_estimate, nr.WIDEST_CARRIER_RBS)


_FAMILIES = {
    "paper": Family(10, 20, ideal.paper),
    "knapsack": Family(10, 20, ideal.knapsack),
    "10mhz": _lte(10, Carrier(50, 41, -96)),
    "20mhz": _lte(20, Carrier(100, 84, -93)),
    "tight": _lte(15, Carrier(25, 20, -104, max_new_grants=(7, 0, 3))),
    "crowded-full": _lte(100, Carrier(50, 41, -96, full)),
    "crowded-small": _lte(100, Carrier(50, 41, -96, small)),
    "crowded-mixed": _lte(100, Carrier(50, 41, -96)),
    # No interference limit, so that the control channel is what runs out.
    "voice": _lte(200, Carrier(100, 84, None, voice)),
    "10mhz-qos": Family(10, 50, WithQos(Carrier(50, 41, -96))),
    # At 30 kHz, with a CORESET of three symbols and of two.
    "nr-20mhz": _nr(10, Carrier(51, 24, -93, is_nr=True), 1),
    "nr-100mhz": _nr(24, Carrier(273, 90, -86, is_nr=True), 4),
}

FAMILIES = tuple(_FAMILIES)


def generate(
    family: str,
    seed: int,
    *,
    num_users: int | None = None,
    num_rbs: int | None = None,
    num_rx_antennas: int = 4,
    rbs_per_estimate: int | None = None,
) -> pb.ScheduleRequest:
    """A request of one of `FAMILIES`; equal arguments give an equal request.

    Successive seeds take the family's variants in turn: MMSE and SIC, sounding, PRACH and limits.
    With `rbs_per_estimate` it is the same cell, as a receiver with such estimates would see it.
    """
    if family not in _FAMILIES:
        raise ValueError(f"family: {family!r}, expected one of {', '.join(FAMILIES)}")
    kind = _FAMILIES[family]
    sizes = (
        _within("num_users", kind.num_users if num_users is None else num_users, MAX_USERS),
        _within("num_rbs", kind.num_rbs if num_rbs is None else num_rbs, kind.most_rbs),
        _within("num_rx_antennas", num_rx_antennas, MAX_RX_ANTENNAS),
    )
    if rbs_per_estimate is None:
        rbs_per_estimate = kind.rbs_per_estimate
    _within("rbs_per_estimate", rbs_per_estimate, MAX_RBS)
    if not 0 <= seed < 2**64:
        raise ValueError(f"seed: {seed}, expected 0 to 2^64 - 1")
    request = kind.draw(np.random.default_rng([crc32(family.encode()), seed]), seed, *sizes)
    request.cell_id, request.tti = family, seed
    request.cell.receiver = pb.RECEIVER_SIC if seed % 2 else pb.RECEIVER_MMSE
    return request if rbs_per_estimate == 1 else in_groups(request, rbs_per_estimate)


def _within(name: str, value: int, most: int) -> int:
    if not 1 <= value <= most:
        raise ValueError(f"{name}: {value}, expected 1 to {most}")
    return value
