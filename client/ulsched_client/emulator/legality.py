"""Whether UEs could obey a reply to one of the emulator's requests, within the request's limits.

The checker asks more: that every figure and reason in a reply is true. A wrong MCS is legal, and
the air punishes it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ulsched.radio.lte import tables
from ulsched.radio.nr.tables import CDM_GROUPS
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import signalling, transport

_LIMIT_ROUNDING = 1e-6
_SHOWN_FAULTS = 5


class IllegalScheduleError(ValueError):
    """A scheduler's reply breaks a rule. The message names the scheduler, cell and field."""


def require_legal(label: str, request: pb.ScheduleRequest, response: object) -> pb.ScheduleResponse:
    if not isinstance(response, pb.ScheduleResponse):
        found = [f"the reply is a {type(response).__name__}, expected a ScheduleResponse"]
    elif not (found := faults(request, response)):
        return response
    more = f"; and {len(found) - _SHOWN_FAULTS} more" if len(found) > _SHOWN_FAULTS else ""
    raise IllegalScheduleError(
        f"{label} gave an illegal schedule for {request.cell_id} in TTI {request.tti}:"
        f" {'; '.join(found[:_SHOWN_FAULTS])}{more}"
    )


def faults(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> list[str]:
    users = {user.rnti: user for user in request.users}
    # The later rules rely on these: a grant outside the band has no block size.
    if found := list(_structure(request, response, users)):
        return found
    granted = [(f"grants[{i}]", g, users[g.rnti]) for i, g in enumerate(response.grants)]
    for name, grant, user in granted:
        found += (f"{name}.{fault}" for fault in _grant(request, grant, user))
    return [
        *found,
        *_sharing(request, granted),
        *_control(request, granted),
        *_limits(request, granted),
    ]


_Granted = list[tuple[str, pb.Grant, pb.User]]


def _structure(
    request: pb.ScheduleRequest, response: pb.ScheduleResponse, users: dict[int, pb.User]
) -> Iterator[str]:
    if response.tti != request.tti:
        yield f"tti: {response.tti}, expected {request.tti}"
    seen, is_nr = set(), request.cell.HasField("nr")
    pilots = {
        "dmrs_cyclic_shift": 1 if is_nr else len(tables.DMRS_SHIFTS),
        "dmrs_port": len(CDM_GROUPS) if is_nr else 1,
    }
    for index, grant in enumerate(response.grants):
        name, start, width = f"grants[{index}]", grant.rbs.start, grant.rbs.count
        if grant.rnti not in users or grant.rnti in seen:
            yield f"{name}.rnti: {grant.rnti} is not in the request, or has a grant already"
        seen.add(grant.rnti)
        if not width or start + width > request.cell.num_rbs:
            yield f"{name}.rbs: {width} RBs from {start} are no chunk of the band"
        if not grant.HasField("mcs") or grant.mcs >= tables.NUM_MCS:
            yield f"{name}.mcs: absent or above 28"
        for field, count in pilots.items():
            if (value := getattr(grant, field)) >= count:
                yield f"{name}.{field}: {value}, expected 0{f' to {count - 1}' * (count > 1)}"
        if grant.tx_antenna:
            yield f"{name}.tx_antenna: the user has no antenna {grant.tx_antenna}"


def _grant(request: pb.ScheduleRequest, grant: pb.Grant, user: pb.User) -> Iterator[str]:
    cell, start, width = request.cell, grant.rbs.start, grant.rbs.count
    table = transport.table_of(cell, user)
    if not table.is_legal_width[width]:
        yield f"rbs: a width of {width} is not 2^a 3^b 5^c"
    if any(r.start < start + width and start < r.start + r.count for r in cell.reserved_rbs):
        yield "rbs: covers a reserved RB"
    for name, expected in (
        ("riv", signalling.riv(cell.num_rbs, start, width)),
        ("tbs_bits", table.tbs_bits.item(width, grant.mcs)),
        ("is_retransmission", user.HasField("retransmission")),
    ):
        if getattr(grant, name) != expected:
            yield f"{name}: {getattr(grant, name)}, expected {expected}"
    needs_pdcch = True
    if user.HasField("retransmission"):
        old = user.retransmission
        if (width, grant.mcs) != (old.rbs.count, old.mcs):
            yield "rbs, mcs: a retransmission keeps its width and MCS"
        has_moved = (start, grant.dmrs_cyclic_shift) != (old.rbs.start, old.dmrs_cyclic_shift)
        needs_pdcch = has_moved or old.needs_pdcch or cell.HasField("nr")
    else:
        bits = table.usable_tbs_bits.item(width, grant.mcs)
        if not bits or grant.mcs > user.max_mcs:
            yield f"mcs: {grant.mcs} is above max_mcs, or its code rate above {table.max_code_rate}"
        elif bits < 8 * user.min_served_bytes:
            yield f"mcs: a block of {bits} bits is below min_served_bytes"
    if needs_pdcch and request.HasField("control_channel") and not grant.HasField("pdcch"):
        yield "pdcch: absent, so the UE would not be told"


def _sharing(request: pb.ScheduleRequest, granted: _Granted) -> Iterator[str]:
    chunks: dict[tuple[int, int], _Granted] = defaultdict(list)
    for each in granted:
        chunks[each[1].rbs.start, each[1].rbs.count].append(each)
    end, new_rbs, old_rbs = 0, Counter[int](), Counter[int]()
    for (start, width), members in sorted(chunks.items()):
        name = f"{members[0][0]}.rbs"
        if start < end:
            yield f"{name}: overlaps another chunk in part"
        end = max(end, start + width)
        old = [user for _, _, user in members if user.HasField("retransmission")]
        if len(old) < len(members) > request.cell.max_users_per_rb:
            yield f"{name}: {len(members)} users share them, more than max_users_per_rb"
        if len(old) < len(members) and not all(
            u.retransmission.HasField("min_sinr_db") for u in old
        ):
            yield f"{name}: new data shares them with a retransmission that has no min_sinr_db"
        ports = [grant.dmrs_port for _, grant, _ in members]
        if request.cell.HasField("nr") and not _are_apart(ports):
            yield f"{members[0][0]}.dmrs_port: {ports} share a port, or a pair its CDM group"
        old_slices = {user.slice_id for user in old}
        for slice_id in {user.slice_id for _, _, user in members}:
            (old_rbs if slice_id in old_slices else new_rbs)[slice_id] += width
    for each_slice in request.slices:
        new, cap = new_rbs[each_slice.id], each_slice.max_rbs
        if new and (total := new + old_rbs[each_slice.id]) > cap:
            yield f"grants: slice {each_slice.id} holds {total} RBs, and its max_rbs is {cap}"


def _are_apart(ports: list[int]) -> bool:
    groups = {CDM_GROUPS[port] for port in ports}
    return len(set(ports)) == len(ports) and len(groups) == min(len(ports), 2)


def _control(request: pb.ScheduleRequest, granted: _Granted) -> Iterator[str]:
    control, is_nr = request.control_channel, request.cell.HasField("nr")
    busy, owners = signalling.occupied(control), dict[tuple[int, int], str]()
    for name, grant, user in granted:
        resource = signalling.phich(
            control.num_phich_groups, grant.rbs.start, grant.dmrs_cyclic_shift
        )
        if not is_nr and (owner := owners.setdefault(resource, name)) != name:
            yield f"{name}.dmrs_cyclic_shift: the same shift or PHICH as {owner}"
        if grant.HasField("pdcch") and request.HasField("control_channel"):
            is_inside = grant.pdcch.first_cce + grant.pdcch.aggregation_level <= control.num_cces
            cces = signalling.mask(grant.pdcch) if is_inside else 0
            if cces not in signalling.locations(user, control, is_nr):
                yield f"{name}.pdcch: not in the search space of RNTI {grant.rnti}"
            elif cces & busy:
                yield f"{name}.pdcch: its CCEs are taken"
            busy |= cces


def _limits(request: pb.ScheduleRequest, granted: _Granted) -> Iterator[str]:
    num_new = sum([not user.HasField("retransmission") for _, _, user in granted])
    if 0 < (most := request.options.max_new_grants) < num_new:
        yield f"grants: {num_new} are new, and max_new_grants is {most}"
    for index, limit in enumerate(request.interference_limits):
        total = 0.0
        for _, grant, user in granted:
            power_mw = min(
                10 ** (user.max_power_dbm / 10),
                grant.rbs.count * 10 ** (user.max_rb_power_dbm / 10),
            )
            total += power_mw * 10 ** ((limit.path_gain_db[user.rnti] - limit.limit_dbm) / 10)
        if num_new and total > 1 + _LIMIT_ROUNDING:
            yield f"interference[{index}]: new grants bring it to {total:.3g} of its limit"
