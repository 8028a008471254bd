"""The downlink's side of a grant: its PDCCH, and the PHICH that its cyclic shift selects."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from ulsched.checker.subframe import Placed, Subframe
from ulsched.radio.lte.tables import DMRS_SHIFTS
from ulsched.radio.nr.tables import AGGREGATION_LEVELS, DEFAULT_NUM_CANDIDATES
from ulsched.v1 import scheduler_pb2 as pb

# Locations at each aggregation level (TS 36.213, table 9.1.1-1).
_UE_LOCATIONS = {1: 6, 2: 6, 4: 2, 8: 2}
_COMMON_LOCATIONS = {4: 4, 8: 2}
# In float32 like the field, so that a caller's 9.4 reaches 9.4.
_LEVEL_FROM_DB = {1: np.float32(9.4), 2: np.float32(5.9), 4: np.float32(2.9), 8: np.float32(-0.1)}


def cces(pdcch: pb.Pdcch) -> range:
    return range(pdcch.first_cce, pdcch.first_cce + pdcch.aggregation_level)


def search_space(request: pb.ScheduleRequest, user: pb.User) -> list[range]:
    """The CCEs of each location at which `user` looks for a grant."""
    space, control, is_nr = user.search_space, request.control_channel, request.cell.HasField("nr")
    if space.candidates:
        return [cces(location) for location in space.candidates]
    level = space.aggregation_level or 4
    if not space.aggregation_level and space.HasField("downlink_sinr_db"):
        reached = (size for size, db in _LEVEL_FROM_DB.items() if space.downlink_sinr_db >= db)
        level = min(reached, default=16 if is_nr else 8)
    if level > control.num_cces:
        return []
    indices = (_nr_indices if is_nr else _lte_indices)(user.rnti, level, control)
    starts = dict.fromkeys(level * (index % (control.num_cces // level)) for index in indices)
    return [range(start, start + level) for start in starts]


def _lte_indices(rnti: int, level: int, control: pb.ControlChannel) -> list[int]:
    """TS 36.213, 9.1.1."""
    hashed = rnti * pow(39827, control.subframe + 1, 65537) % 65537
    indices = [hashed + m for m in range(_UE_LOCATIONS[level])]
    if control.use_common_search_space:
        indices += range(_COMMON_LOCATIONS.get(level, 0))
    return indices


def _nr_indices(rnti: int, level: int, control: pb.ControlChannel) -> list[int]:
    """TS 38.213, 10.1, without cross-carrier scheduling."""
    coreset = control.coreset
    hashed = rnti * pow((39827, 39829, 39839)[coreset.id % 3], coreset.slot + 1, 65537) % 65537
    count = (coreset.num_candidates or DEFAULT_NUM_CANDIDATES)[AGGREGATION_LEVELS.index(level)]
    return [hashed + m * control.num_cces // (level * count) for m in range(count)]


def busy_cces(request: pb.ScheduleRequest, grants: Iterable[Placed]) -> set[int]:
    control = request.control_channel
    spans = (cces(each.grant.pdcch)[: control.num_cces] for each in grants)
    return set(control.occupied_cces).union(*spans)


def has_free_location(request: pb.ScheduleRequest, user: pb.User, busy: set[int]) -> bool:
    if not request.HasField("control_channel"):
        return True
    return any(map(busy.isdisjoint, search_space(request, user)))


def pdcch_faults(subframe: Subframe) -> Iterator[str]:
    """Whether a retransmission needs a PDCCH is left to the rules for retransmissions."""
    request, control = subframe.request, subframe.request.control_channel
    busy = set(control.occupied_cces)
    for name, grant, link, _ in subframe.placed:
        location = cces(grant.pdcch)
        if not grant.HasField("pdcch"):
            if request.HasField("control_channel") and not link.retransmits:
                yield f"{name}.pdcch: absent from a first transmission"
        elif not request.HasField("control_channel"):
            yield f"{name}.pdcch: set, though the request has no control channel"
        elif location not in search_space(request, link.user):
            yield f"{name}.pdcch: not in the search space of RNTI {grant.rnti}"
        elif not busy.isdisjoint(location):
            yield f"{name}.pdcch: CCE {min(busy.intersection(location))} is already taken"
        else:
            busy.update(location)


def phich(num_groups: int, start: int, shift: int) -> tuple[int, int]:
    """The group and sequence of an acknowledgement (TS 36.213, 9.1.2).

    Without groups PHICH is not modelled, and the result only tells the shifts of one chunk apart.
    """
    if num_groups == 0:
        return start, shift
    return (start + shift) % num_groups, (start // num_groups + shift) % 8


def callers_phich(control: pb.ControlChannel) -> set[tuple[int, int]]:
    """The resources of the transmissions that the caller grants itself."""
    uses = control.occupied_phich if control.num_phich_groups else []
    return {phich(control.num_phich_groups, use.first_rb, use.dmrs_cyclic_shift) for use in uses}


def open_shifts(
    control: pb.ControlChannel, start: int, others: Iterable[Placed]
) -> tuple[int, ...]:
    """The shifts whose PHICH, for a chunk at `start`, neither the caller nor `others` have."""
    num_groups = control.num_phich_groups
    taken = {phich(num_groups, o.grant.rbs.start, o.grant.dmrs_cyclic_shift) for o in others}
    taken |= callers_phich(control)
    return tuple(shift for shift in range(8) if phich(num_groups, start, shift) not in taken)


def _spacing(shifts: Sequence[int]) -> int:
    """The least distance between two of these fields' shifts, on the circle of twelve."""
    gaps = (abs(int(DMRS_SHIFTS[a] - DMRS_SHIFTS[b])) for a, b in combinations(shifts, 2))
    return min(min(gap, 12 - gap) for gap in gaps)


@lru_cache(maxsize=4096)
def _widest_spacing(fixed: tuple[int, ...], shifts: tuple[int, ...], count: int) -> int:
    """The best spacing of `fixed` together with any `count` of `shifts`."""
    return max((_spacing(fixed + chosen) for chosen in combinations(shifts, count)), default=0)


def cyclic_shift_faults(subframe: Subframe) -> Iterator[str]:
    if subframe.request.cell.HasField("nr"):
        return
    control = subframe.request.control_channel
    num_groups = control.num_phich_groups
    owners = dict.fromkeys(callers_phich(control), "one of occupied_phich")
    for name, grant, _, _ in subframe.placed:
        owner = owners.setdefault(phich(num_groups, grant.rbs.start, grant.dmrs_cyclic_shift), name)
        if owner != name:
            shared = "PHICH" if num_groups else "shift"
            yield f"{name}.dmrs_cyclic_shift: the same {shared} as {owner}"

    for (start, _), members in subframe.chunks.items():
        fixed = tuple(each.grant.dmrs_cyclic_shift for each in members if each.link.retransmits)
        if len(fixed) < len(members) and 1 < len(members) <= len(DMRS_SHIFTS):
            others = [each for each in subframe.new if each.grant.rbs.start != start]
            shifts = open_shifts(control, start, others + subframe.retransmitted)
            possible = _widest_spacing(fixed, shifts, len(members) - len(fixed))
            spacing = _spacing([each.grant.dmrs_cyclic_shift for each in members])
            if spacing < possible:
                name = f"{members[0].name}.dmrs_cyclic_shift"
                yield f"{name}: the chunk's shifts are {spacing} apart, and could be {possible}"
