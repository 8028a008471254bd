"""The time a request may take, and the time that its stages took."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import now_ns
from ulsched.compiled.records import Floats
from ulsched.model.problem import Problem
from ulsched.model.report import REPORT_SIZE

# Kept back from a time budget for making the grants and encoding them.
_RESERVE_NS, _RESERVE_NS_PER_USER = 6_000, 20


class Clock:
    started_ns: int
    deadline_ns: int  # 0: none, and the clock decides nothing.
    lap_ns: int
    cut_short: bool
    report: Annotated[Floats, REPORT_SIZE]


@kernel
def start_clock(problem: Problem, clock: Clock, started_ns: int, deadline_ns: int) -> None:
    """The search must end by the call's deadline (0: none) and within the request's budget."""
    if problem.options.time_budget_us:
        budget_end_ns = started_ns + 1000 * problem.options.time_budget_us
        deadline_ns = min(deadline_ns or budget_end_ns, budget_end_ns)
    reserve_ns = _RESERVE_NS + _RESERVE_NS_PER_USER * problem.num_users
    clock.deadline_ns = max(deadline_ns - reserve_ns, 1) if deadline_ns else 0
    clock.started_ns = clock.lap_ns = started_ns
    clock.cut_short = False
    for column in range(REPORT_SIZE):
        clock.report[column] = 0.0


@kernel
def lap(clock: Clock, stage: int) -> None:
    """Books the time since the last lap to a stage."""
    now = now_ns()
    clock.report[stage] += now - clock.lap_ns
    clock.lap_ns = now


@kernel
def alarm_after(clock: Clock, share: float) -> int:
    """The moment at which a share of the time that is left will have passed, or 0 for never."""
    if clock.deadline_ns == 0:
        return 0
    now = now_ns()
    return now + int(share * max(clock.deadline_ns - now, 0))


@inline
def rings(clock: Clock, alarm_ns: int) -> bool:
    """Whether an alarm has gone off. The caller then skips work, so the answer is cut short."""
    if alarm_ns == 0 or now_ns() < alarm_ns:
        return False
    clock.cut_short = True
    return True


@inline
def hold_back(clock: Clock, duration_ns: int) -> None:
    """Brings the deadline forward, for work that must follow; a negative duration gives it back."""
    if clock.deadline_ns:
        clock.deadline_ns = max(clock.deadline_ns - duration_ns, 1)


@inline
def lacks(clock: Clock, duration_ns: int) -> bool:
    """Whether less than this is left, which cuts the answer short too."""
    return clock.deadline_ns != 0 and rings(clock, max(clock.deadline_ns - duration_ns, 1))
