"""The baselines' inner loops. The set is `Memory.members[:size]`, and all RBs given are free."""

from ulsched.compiled.jit import inline
from ulsched_client.emulator.drafting.rating import (
    Memory,
    best_start,
    exact_value,
    link_set,
    load_on,
)
from ulsched_client.emulator.jit import entry


@entry
def best_chunk(
    memory: list[Memory], size: int, first: int, end: int, widest: int
) -> tuple[float, int, int]:
    """(value, start, width) inside a block. The narrowest wins among equals, so none wastes RBs."""
    work, best = memory[0], (0.0, first, 0)
    for width in range(1, min(end - first, widest) + 1):
        if work.problem.cell.is_legal_width[width]:
            value, start = best_start(work, size, width, first, end - width, work.headroom, best[0])
            if value > best[0]:
                best = value, start, width
    return best


@entry
def best_growth(
    memory: list[Memory], size: int, start: int, width: int, below: int, above: int, most_rbs: int
) -> tuple[float, int, int]:
    """(gain for each added RB, start, width) of the best wider chunk that holds this one.

    `below` and `above` count the free RBs beside it.
    """
    work = memory[0]
    for limit in range(work.problem.num_limits):
        work.freed[limit] = work.headroom[limit] + load_on(work, size, start, width, limit)
    link_set(work, size, width)
    value, best = exact_value(work, start, width), (0.0, start, width)
    for added in range(1, min(most_rbs, below + above) + 1):
        if work.problem.cell.is_legal_width[width + added]:
            first, last = start - min(added, below), start - max(added - above, 0)
            grown, place = best_start(work, size, width + added, first, last, work.freed, value)
            if (grown - value) / added > best[0]:
                best = (grown - value) / added, place, width + added
    return best


@entry
def greedy_set(memory: list[Memory], start: int, width: int, most: int) -> tuple[float, int]:
    """Adds the user that raises the chunk's value most, until none does. Returns (value, size)."""
    work, best = memory[0], 0.0
    for size in range(most):
        chosen = -1
        for user in range(work.problem.num_users):
            if work.room_rbs[user] >= width and not _is_member(work, size, user):
                work.members[size] = user
                value = best_start(work, size + 1, width, start, start, work.headroom, best)[0]
                if value > best:
                    best, chosen = value, user
        if chosen < 0:
            return best, size
        work.members[size] = chosen
    return best, most


@inline
def _is_member(work: Memory, size: int, user: int) -> bool:
    found = False
    for member in work.members[:size]:
        found |= member == user
    return found
