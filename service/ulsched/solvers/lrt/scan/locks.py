"""What a later pass of the local ratio test must keep of an earlier one."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32, Ints
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import NOBODY
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.lrt.table import PADDED_POOL


class Locks:
    """A locked set stays together, on a chunk that covers the one it had."""

    active: bool
    #: How many users may join a locked set.
    growth: int
    #: How many locked users the set being sought must hold.
    required: int
    placement: Annotated[Ints, PADDED_POOL]
    size: Annotated[Ints, PADDED_POOL]
    #: A user may take only chunks that start by the first and end no sooner than the second.
    latest_start: Annotated[Floats32, PADDED_POOL]
    earliest_end: Annotated[Floats32, PADDED_POOL]


@kernel
def lock(pool: Contenders, locks: Locks, locked: Incumbent, growth: int) -> None:
    release(pool, locks)
    locks.active, locks.growth = locked.size > 0, growth
    for index in range(locked.size):
        candidate = locked.candidates[index]
        for member in range(candidate.size):
            user = candidate.members[member]
            locks.placement[user], locks.size[user] = index, candidate.size
            locks.latest_start[user] = candidate.start
            locks.earliest_end[user] = candidate.start + candidate.width


@inline
def release(pool: Contenders, locks: Locks) -> None:
    locks.active, locks.required = False, 0
    for user in range(pool.size):
        locks.placement[user] = NOBODY
        locks.latest_start[user], locks.earliest_end[user] = MAX_RBS, 0


@inline
def ban(locks: Locks, user: int) -> None:
    locks.latest_start[user] = -1


@inline
def is_banned(locks: Locks, user: int) -> bool:
    return locks.latest_start[user] < 0


@inline
def permits(locks: Locks, users: Candidate) -> bool:
    locked = 0
    for member in range(users.size):
        user = users.members[member]
        if locks.placement[user] != NOBODY:
            together = 0
            for other in range(users.size):
                together += locks.placement[users.members[other]] == locks.placement[user]
            if together < locks.size[user] or users.size > together + locks.growth:
                return False
            locked += 1
    return locked >= locks.required
