"""The two functions that make a scheduling policy short."""

from collections.abc import Mapping

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.drafting.draft import Draft
from ulsched_client.emulator.drafting.response import write_response


def free_rbs(request: pb.ScheduleRequest) -> list[range]:
    """The runs of RBs that are neither reserved nor held by a retransmission."""
    return _draft(request).gaps()


def complete(request: pb.ScheduleRequest, choice: Mapping[int, range]) -> pb.ScheduleResponse:
    """A legal response that follows a choice of RBs by RNTI as far as it can.

    Users with the same range share it; other ranges must not overlap. Retransmissions go first.
    Then, in the order of `choice`, each set gets the most valuable legal chunk of free RBs inside
    its range, with MCS, PDCCH and shifts or ports. A user that cannot be served there is left out.
    One with several antennas sends on that with the most gain over the band.
    """
    draft = _draft(request)
    waiting = set(draft.waiting())
    for block, chosen in _sets(draft, choice).items():
        users = [user for user in chosen if user in waiting]
        parts = [range(max(g.start, block.start), min(g.stop, block.stop)) for g in draft.gaps()]
        parts = [part for part in parts if part]
        if users and len(parts) > 1:
            parts.sort(key=lambda part: (draft.best_chunk(users, part).value, len(part)))
        if parts:
            draft.grant(users, parts[-1])
    return write_response(draft)


def _draft(request: pb.ScheduleRequest) -> Draft:
    if not isinstance(request, pb.ScheduleRequest):
        raise TypeError(f"request: a {type(request).__name__}, expected a ScheduleRequest")
    if request.options.pool_size:
        raise ValueError("options.pool_size: set, but only the service pre-selects users")
    return Draft(request)


def _sets(draft: Draft, choice: Mapping[int, range]) -> dict[range, list[int]]:
    cell, number = draft.request.cell, {user.rnti: i for i, user in enumerate(draft.users)}
    sets: dict[range, list[int]] = {}
    for rnti, rbs in choice.items():
        name = f"choice[{rnti!r}]"
        if rnti not in number:
            raise ValueError(f"{name}: no RNTI of the request")
        if not isinstance(rbs, range) or rbs.step != 1:
            raise TypeError(f"{name}: {rbs!r}, expected a run of RBs such as range(4, 10)")
        if not rbs:
            continue
        if rbs.start < 0 or rbs.stop > cell.num_rbs:
            raise ValueError(f"{name}: {rbs} leaves the band of {cell.num_rbs} RBs")
        for other in sets:
            if other != rbs and other.start < rbs.stop and rbs.start < other.stop:
                raise ValueError(f"{name}: {rbs} overlaps {other} in part")
        users = sets.setdefault(rbs, [])
        users.append(number[rnti])
        if len(users) > (cell.max_users_per_rb or 2):
            raise ValueError(f"{name}: {len(users)} users share {rbs}, more than max_users_per_rb")
        if len(users) > 1 and any(draft.users[user].rb_snr_db for user in users):
            raise ValueError(f"{name}: a user given by rb_snr_db cannot share {rbs}")
    return sets
