"""What limits a cell, and which of its users to explain."""

import copy
from dataclasses import dataclass

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import CommandError
from ulsched_client.explain.sinrs import Hopeless, best_sinrs_db, hopeless
from ulsched_client.explain.user import Scheduler, UserExplanation, explain_user
from ulsched_client.show.layout import listed
from ulsched_client.show.resources import Resource, resources

#: Each costs about twenty schedules. `--rnti` reaches any other.
_MOST_USERS = 20
_REFINED = (pb.ALGORITHM_UNSPECIFIED, pb.ALGORITHM_REFINED_LRT)


@dataclass(frozen=True)
class Explanation:
    request: pb.ScheduleRequest
    #: Without the request's time budget, so that it can be repeated.
    response: pb.ScheduleResponse
    #: Whether the resources are those of refined LRT's schedule, as the request's has no prices.
    borrows_prices: bool
    #: The most limiting first. Empty if the server reports no prices.
    resources: list[Resource]
    users: list[UserExplanation]
    #: By RNTI, alone on its best RB.
    best_sinrs_db: dict[int, float]
    hopeless: Hopeless | None


def explain_cell(request: pb.ScheduleRequest, schedule: Scheduler, rnti: int | None) -> Explanation:
    """Of one user, or else of the first users without a grant."""
    repeatable = copy.deepcopy(request)
    if request.options.time_budget_us:
        repeatable.options.time_budget_us = 0
    response = schedule(repeatable)
    rntis = [user.rnti for user in request.users]
    if rnti is not None and rnti not in rntis:
        raise CommandError(f"--rnti: no user {rnti}; the request has {listed(rntis) or 'none'}")

    priced = copy.deepcopy(repeatable)
    priced.options.report_prices = True
    borrows_prices = request.options.algorithm not in _REFINED
    if borrows_prices:
        priced.options.algorithm = pb.ALGORITHM_REFINED_LRT
    answer = schedule(priced)
    limits = list(resources(priced, answer)) if answer.HasField("prices") else []
    limits.sort(key=lambda each: -each.tenth_more)

    waiting = [user.rnti for user in response.unscheduled if user.reason != pb.REASON_EMPTY_BUFFER]
    chosen = waiting[:_MOST_USERS] if rnti is None else [rnti]
    users = [explain_user(repeatable, response, schedule, each) for each in chosen]
    sinrs_db, weak = best_sinrs_db(request), hopeless(request, response)
    return Explanation(request, response, borrows_prices, limits, users, sinrs_db, weak)
