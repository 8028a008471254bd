"""Neighbouring candidates with the idle RBs around them, taken out to be laid down again."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.candidate import most_members, remove_member
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution, hole_end, hole_start, owner
from ulsched.solvers.refined.local.draft import Draft, place, withdraw
from ulsched.solvers.refined.local.rng import Rng, below


@kernel
def withdraw_stretch(
    solution: Solution, draft: Draft, rng: Rng, index: int, count: int
) -> tuple[int, int]:
    """Up to `count` candidates go into the draft, from low to high. Returns their run of RBs."""
    first_rb = hole_start(solution, solution.candidates[index].start)
    for _ in range(below(rng, count)):
        if owner(solution, first_rb - 1) >= 0:
            index = owner(solution, first_rb - 1)
            first_rb = hole_start(solution, solution.candidates[index].start)
    end_rb = first_rb
    while index >= 0 and draft.size < count:
        candidate = withdraw(solution, draft, index)
        end_rb = hole_end(solution, candidate.start + candidate.width)
        index = owner(solution, end_rb)
    return first_rb, end_rb


@inline
def nearby_width(chunks: Chunks, rng: Rng, width: int, reach: int) -> int:
    """Another legal width, at most `reach` steps away; 0 is the one below the narrowest."""
    step = below(rng, 2 * reach) - reach
    width_index = min(chunks.index_of[width] + step + (step >= 0), chunks.num_widths - 1)
    return chunks.widths[width_index] if width_index >= 0 else 0


@kernel
def lay_down(
    contenders: Contenders, draft: Draft, rng: Rng, first_rb: int, end_rb: int, elastic: int
) -> bool:
    """Puts the draft's candidates side by side. The `elastic` one takes what the others leave."""
    idle = end_rb - first_rb
    for at in range(draft.size):
        idle -= draft.candidates[at].width * (at != elastic)
    if idle < 0:
        return False
    if elastic >= 0:
        place(draft.candidates[elastic], draft.candidates[elastic].start, contenders.widest[idle])
        idle -= contenders.widest[idle]
    gap_before, rb = below(rng, draft.size + 1), first_rb
    for at in range(draft.size):
        rb += idle * (at == gap_before)
        place(draft.candidates[at], rb, draft.candidates[at].width)
        rb += draft.candidates[at].width
    return True


@inline
def swap_places(draft: Draft, first: int, second: int) -> None:
    spare = draft.candidates[len(draft.candidates) - 1]
    copy_record(spare, draft.candidates[first])
    copy_record(draft.candidates[first], draft.candidates[second])
    copy_record(draft.candidates[second], spare)
    vacancies = draft.vacancies
    vacancies[first], vacancies[second] = vacancies[second], vacancies[first]


@inline
def vacate(contenders: Contenders, draft: Draft, rng: Rng, at: int) -> None:
    """Opens one of a candidate's places, taken or not, to a newcomer."""
    candidate = draft.candidates[at]
    member = below(rng, min(candidate.size + 1, most_members(contenders, candidate)))
    if member < candidate.size:
        remove_member(candidate, member)
    draft.vacancies[at] += 1
