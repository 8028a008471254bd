"""What one user could have had, what stood in its way, and the weight at which it wins."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ulsched.checker.control import cces, search_space
from ulsched.model.limits import MAX_WEIGHT
from ulsched.v1 import scheduler_pb2 as pb

Scheduler = Callable[[pb.ScheduleRequest], pb.ScheduleResponse]

_STEP = 4
#: Weights are tried up to this many times the cell's largest, and from as far below its least.
_REACH = 1e6
_DIGITS = 3


class Location(NamedTuple):
    cces: range
    #: Whether the request marks any of them as occupied.
    is_occupied: bool
    holders: list[int]


class Win(NamedTuple):
    weight: float
    grant: pb.Grant
    #: The users that then lose their grants.
    displaced: list[int]


@dataclass(frozen=True)
class UserExplanation:
    rnti: int
    #: With queues, that of the first which holds data.
    weight: float
    has_queues: bool
    retransmits: bool
    #: Its grant, or the reason that it has none.
    outcome: pb.Grant | int
    #: The same, with no other new data in the cell.
    alone: pb.Grant | int
    #: If no PDCCH is open to it even alone: the grant that it would get if one were.
    unblocked: pb.Grant | None
    #: None without a control channel.
    locations: list[Location] | None
    win: Win | None


def explain_user(
    request: pb.ScheduleRequest, response: pb.ScheduleResponse, schedule: Scheduler, rnti: int
) -> UserExplanation:
    user = _user(request, rnti)
    outcome = alone = _outcome(response, rnti)
    retransmits = user.HasField("retransmission")
    if not retransmits:
        alone = _outcome(schedule(_alone(request, rnti)), rnti)
    could_win = isinstance(alone, pb.Grant) and not isinstance(outcome, pb.Grant)
    return UserExplanation(
        rnti=rnti,
        weight=_weight(user),
        has_queues=bool(user.queues),
        retransmits=retransmits,
        outcome=outcome,
        alone=alone,
        unblocked=_unblocked(request, schedule, rnti) if alone == pb.REASON_PDCCH_BLOCKED else None,
        locations=_locations(request, response, user),
        win=_least_win(request, response, schedule, rnti) if could_win else None,
    )


def _unblocked(request: pb.ScheduleRequest, schedule: Scheduler, rnti: int) -> pb.Grant | None:
    alone = _alone(request, rnti)
    alone.ClearField("control_channel")
    outcome = _outcome(schedule(alone), rnti)
    return outcome if isinstance(outcome, pb.Grant) else None


def _user(request: pb.ScheduleRequest, rnti: int) -> pb.User:
    return next(user for user in request.users if user.rnti == rnti)


def _outcome(response: pb.ScheduleResponse, rnti: int) -> pb.Grant | int:
    grant = next((grant for grant in response.grants if grant.rnti == rnti), None)
    return grant or next((user.reason for user in response.unscheduled if user.rnti == rnti), 0)


def _leading_queues(user: pb.User) -> list[pb.Queue]:
    """Up to the first that holds data."""
    holds_data = [queue.bytes > 0 or not queue.HasField("bytes") for queue in user.queues]
    return list(user.queues[: holds_data.index(True) + 1 if any(holds_data) else None])


def _weight(user: pb.User) -> float:
    if user.queues:
        return _leading_queues(user)[-1].weight
    return user.weight if user.HasField("weight") else 1.0


def _weighted(request: pb.ScheduleRequest, rnti: int, weight: float) -> pb.ScheduleRequest:
    changed = copy.deepcopy(request)
    user = _user(changed, rnti)
    for queue in _leading_queues(user):  # Weights may not rise from one queue to the next.
        queue.weight = max(queue.weight, weight)
    if not user.queues:
        user.weight = weight
    return changed


def _alone(request: pb.ScheduleRequest, rnti: int) -> pb.ScheduleRequest:
    """Retransmissions stay, since no weight would move them."""
    alone = _weighted(request, rnti, _weight(_user(request, rnti)) or 1.0)
    kept = [user for user in alone.users if user.rnti == rnti or user.HasField("retransmission")]
    del alone.users[:]
    alone.users.extend(kept)
    for limit in alone.interference_limits:
        for other in set(limit.path_gain_db) - {user.rnti for user in kept}:
            del limit.path_gain_db[other]
    return alone


def _locations(
    request: pb.ScheduleRequest, response: pb.ScheduleResponse, user: pb.User
) -> list[Location] | None:
    if not request.HasField("control_channel"):
        return None
    occupied = set(request.control_channel.occupied_cces)
    return [
        Location(
            span,
            not occupied.isdisjoint(span),
            [grant.rnti for grant in response.grants if set(cces(grant.pdcch)) & set(span)],
        )
        for span in search_space(request, user)
    ]


def _least_win(
    request: pb.ScheduleRequest, response: pb.ScheduleResponse, schedule: Scheduler, rnti: int
) -> Win | None:
    """Raises the weight until it wins, then bisects. Each weight is tried as it will be printed.

    The scheduler is a heuristic, so a weight further down may win too, or one further up lose.
    """

    def attempt(weight: float) -> Win | None:
        answer = schedule(_weighted(request, rnti, weight))
        grant = _outcome(answer, rnti)
        if not isinstance(grant, pb.Grant):
            return None
        granted = {each.rnti for each in answer.grants}
        return Win(weight, grant, [g.rnti for g in response.grants if g.rnti not in granted])

    weights = [weight for weight in map(_weight, request.users) if weight] or [1.0]
    most = min(max(weights) * _REACH, MAX_WEIGHT)
    losing = _weight(_user(request, rnti))
    weight = _rounded(losing * _STEP or max(min(weights) / _REACH, math.ulp(0)))
    while not (win := attempt(weight := min(weight, _rounded(most)))):
        if weight >= _rounded(most):
            return None
        losing, weight = weight, _rounded(weight * _STEP)
    while losing < (middle := _rounded(math.sqrt(losing) * math.sqrt(win.weight))) < win.weight:
        if better := attempt(middle):
            win = better
        else:
            losing = middle
    return win


def _rounded(weight: float) -> float:
    return float(f"{weight:.{_DIGITS}g}")
