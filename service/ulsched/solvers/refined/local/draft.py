"""A move that has been proposed: some candidates of the solution go, and others come."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Ints
from ulsched.model.problem import NOBODY, Problem
from ulsched.solvers.candidates.candidate import UNKNOWN, place_on_host, remove_member
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.candidates.seats import SEATING_STEPS, keep, move, seat, undo
from ulsched.solvers.candidates.solution import (
    Solution,
    Usage,
    copy_usage,
    count_usage,
    put,
    sum_values,
    take,
)

#: A newcomer may dismiss one for each CCE of its PDCCH. The last place is scratch space.
MAX_DRAFT = 20


class Draft:
    #: Indices of the candidates that go.
    num_withdrawn: int
    withdrawn: Annotated[Ints, MAX_DRAFT]
    #: Those that come. One without members or without RBs counts for nothing.
    size: int
    candidates: Annotated[list[Candidate], MAX_DRAFT]
    #: By candidate: how many contenders without a grant are to join it.
    vacancies: Annotated[Ints, MAX_DRAFT]
    #: Of the whole solution, were the move made.
    usage: Usage


@inline
def begin(draft: Draft) -> None:
    draft.num_withdrawn = draft.size = 0


@inline
def withdraw(solution: Solution, draft: Draft, index: int) -> Candidate:
    """Returns a copy that comes in its place, for the move to change."""
    draft.withdrawn[draft.num_withdrawn] = index
    draft.num_withdrawn += 1
    copy_record(draft.candidates[draft.size], solution.candidates[index])
    draft.vacancies[draft.size] = 0
    draft.size += 1
    return draft.candidates[draft.size - 1]


@inline
def open_candidate(draft: Draft, start: int, width: int, vacancies: int) -> Candidate:
    candidate = draft.candidates[draft.size]
    candidate.start, candidate.width = start, width
    candidate.size, candidate.value, candidate.host = 0, UNKNOWN, 0
    draft.vacancies[draft.size] = vacancies
    draft.size += 1
    return candidate


@inline
def copy_of(solution: Solution, draft: Draft, index: int) -> Candidate:
    for at in range(draft.num_withdrawn):
        if draft.withdrawn[at] == index:
            return draft.candidates[at]
    return withdraw(solution, draft, index)


@kernel
def dismiss(contenders: Contenders, solution: Solution, draft: Draft, group: int) -> None:
    if solution.index_of[group] != NOBODY:
        candidate = copy_of(solution, draft, solution.index_of[group])
        for member in range(candidate.size):
            if contenders.items[candidate.members[member]].group == group:
                remove_member(candidate, member)
                return


@inline
def hosted_copy(contenders: Contenders, solution: Solution, draft: Draft, host: int) -> Candidate:
    """The draft's candidate on a host, which may have no member yet."""
    if solution.hosted[host] != NOBODY:
        return copy_of(solution, draft, solution.hosted[host])
    candidate = open_candidate(draft, 0, 0, 0)
    place_on_host(contenders, candidate, host)
    return candidate


@inline
def place(candidate: Candidate, start: int, width: int) -> None:
    if start != candidate.start or width != candidate.width:
        candidate.start, candidate.width, candidate.value = start, width, UNKNOWN


@kernel
def tally(problem: Problem, contenders: Contenders, solution: Solution, draft: Draft) -> None:
    copy_usage(problem, draft.usage, solution.usage)
    for at in range(draft.num_withdrawn):
        count_usage(problem, contenders, draft.usage, solution.candidates[draft.withdrawn[at]], -1)
    for at in range(draft.size):
        candidate = draft.candidates[at]
        if candidate.width == 0:
            candidate.size = draft.vacancies[at] = 0
        if candidate.size:
            count_usage(problem, contenders, draft.usage, candidate, 1)


@kernel
def commit(problem: Problem, contenders: Contenders, solution: Solution, draft: Draft) -> bool:
    """Makes a tallied move whose values are known, unless a newcomer finds no PDCCH."""
    if not _reseat(problem, contenders, solution, draft):
        undo(problem, solution.seats, 0)
        return False
    keep(solution.seats)
    for at in range(draft.num_withdrawn):  # `take` changes indices, but not members.
        draft.withdrawn[at] = contenders.items[
            solution.candidates[draft.withdrawn[at]].members[0]
        ].group
    for group in draft.withdrawn[: draft.num_withdrawn]:
        take(contenders, solution, solution.index_of[group])
    for at in range(draft.size):
        if draft.candidates[at].size:
            put(contenders, solution, draft.candidates[at])
    copy_usage(problem, solution.usage, draft.usage)
    sum_values(solution)
    return True


@inline
def _reseat(problem: Problem, contenders: Contenders, solution: Solution, draft: Draft) -> bool:
    seats = solution.seats
    for at in range(draft.num_withdrawn):
        old = solution.candidates[draft.withdrawn[at]]
        for member in range(old.size):
            if not _stays(draft, old.members[member]):
                move(problem, seats, old.members[member], NOBODY)
    for at in range(draft.size):
        new = draft.candidates[at]
        for member in range(new.size):
            who = new.members[member]
            if seats.location[who] == NOBODY and not seat(problem, seats, who, SEATING_STEPS):
                return False
    return True


@inline
def _stays(draft: Draft, who: int) -> bool:
    stays = False
    for at in range(draft.size):
        for member in range(draft.candidates[at].size):
            stays |= draft.candidates[at].members[member] == who
    return stays
