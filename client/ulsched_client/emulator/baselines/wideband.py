"""The policies that ignore frequency selectivity. `users` come longest waiting first."""

from ulsched_client.emulator.baselines.estimates import Estimates
from ulsched_client.emulator.drafting.draft import Draft

LEAST_SHARE_RBS = 3
MAX_CORRELATION = 0.7


def round_robin(draft: Draft, estimates: Estimates, users: list[int], _: int) -> None:
    room = max(sum(draft.free) // LEAST_SHARE_RBS, 1)
    groups: list[list[int]] = []
    for user in users:
        if len(groups) < room and draft.admit(user):
            groups.append([user])
    _share_out(draft, estimates, groups)


def time_domain_pf(draft: Draft, estimates: Estimates, users: list[int], _: int) -> None:
    for user in sorted(users, key=estimates.priority.__getitem__, reverse=True):
        _first_fit(draft, [user], min(estimates.wanted_rbs[user], estimates.headroom_rbs[user]))


def correlation_pairing(draft: Draft, estimates: Estimates, users: list[int], per_rb: int) -> None:
    room = max(sum(draft.free) // LEAST_SHARE_RBS, 1)
    groups: list[list[int]] = []
    for user in sorted(users, key=estimates.priority.__getitem__, reverse=True):
        joinable = (
            group
            for group in groups
            if len(group) < per_rb
            and all([estimates.correlations(v)[user] <= MAX_CORRELATION for v in group])
        )
        group = next(joinable, [])
        if (group or len(groups) < room) and draft.admit(user):
            if not group:
                groups.append(group)
            group.append(user)
    _share_out(draft, estimates, groups)


def _share_out(draft: Draft, estimates: Estimates, groups: list[list[int]]) -> None:
    """Blocks in proportion to the groups' sizes. What one cannot use goes to the rest."""
    heads = sum(map(len, groups))

    def useful_rbs(group: list[int]) -> int:
        wanted = max([estimates.wanted_rbs[user] for user in group])
        return min(wanted, *[estimates.widest_rbs[user] for user in group])

    # Those that cannot use a share go first; the others keep their order.
    ample = 2 * sum(draft.free) / max(heads, 1)
    for group in sorted(groups, key=lambda group: min(useful_rbs(group) / len(group), ample)):
        share = max(round(sum(draft.free) * len(group) / heads), 1)
        _first_fit(draft, group, min(share, useful_rbs(group)))
        heads -= len(group)


def _first_fit(draft: Draft, users: list[int], width: int) -> None:
    """In the lowest gap that fits, or else the widest."""
    if gaps := draft.gaps():
        room_rbs = max(map(draft.room_rbs, users))
        width = draft.links.legal_up_to[min(width, room_rbs, max(map(len, gaps)))]
        draft.grant(users, next(gap for gap in gaps if len(gap) >= width)[:width])
