"""Changes and measures a `Candidate`; and a schedule of such candidates."""

from typing import Annotated

from ulsched.compiled.jit import inline
from ulsched.model.limits import MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.link import decoded_before
from ulsched.solvers.candidates.contender import Candidate, Contenders, rb_load_of

#: The value of a candidate that has changed since its metric was evaluated.
UNKNOWN = -1.0


class Incumbent:
    """A feasible schedule."""

    value: float
    size: int
    candidates: Annotated[list[Candidate], MAX_RBS]


@inline
def add_member(problem: Problem, contenders: Contenders, candidate: Candidate, new: int) -> None:
    user, at = problem.users[contenders.items[new].user], candidate.size
    while at > 0:
        before = candidate.members[at - 1]
        other = problem.users[contenders.items[before].user]
        if not (decoded_before(user, other) if problem.cell.sic else new < before):
            break
        candidate.members[at] = before
        at -= 1
    candidate.members[at] = new
    candidate.size += 1
    candidate.value = UNKNOWN


@inline
def remove_member(candidate: Candidate, member: int) -> int:
    """Returns the contender."""
    removed = candidate.members[member]
    for at in range(MAX_USERS_PER_RB - 1):
        candidate.members[at] = candidate.members[at + (at >= member)]
    candidate.size -= 1
    candidate.value = UNKNOWN
    return removed


@inline
def place_on_host(contenders: Contenders, candidate: Candidate, host: int) -> None:
    candidate.start, candidate.width = contenders.hosts[host].start, contenders.hosts[host].width
    candidate.host = host


@inline
def most_members(contenders: Contenders, candidate: Candidate) -> int:
    if candidate.host:
        return min(contenders.hosts[candidate.host].places, contenders.max_set)
    return contenders.max_set


@inline
def may_join(contenders: Contenders, candidate: Candidate, new: int) -> bool:
    joiner = contenders.items[new]
    if candidate.host and not (
        joiner.pairs and candidate.size < most_members(contenders, candidate)
    ):
        return False
    for member in range(candidate.size):
        other = contenders.items[candidate.members[member]]
        if other.group == joiner.group or not (other.pairs and joiner.pairs):
            return False
    return True


@inline
def slices_of(contenders: Contenders, candidate: Candidate) -> int:
    """The slices that its RBs count for, as a bit set."""
    slices = 0
    for member in range(candidate.size):
        slices |= 1 << contenders.items[candidate.members[member]].slice + 1
    return slices >> 1 & ~contenders.hosts[candidate.host].slices


@inline
def set_load(problem: Problem, contenders: Contenders, candidate: Candidate, limit: int) -> float:
    """In each RB that lies inside the limit's sub-band."""
    summed = 0.0
    for who in candidate.members[: candidate.size]:
        summed += rb_load_of(problem, contenders.items[who], candidate.width, limit)
    return summed


@inline
def value_on_free_rbs(incumbent: Incumbent) -> float:
    value = 0.0
    for candidate in incumbent.candidates[: incumbent.size]:
        value += 0.0 if candidate.host else candidate.value
    return value
