"""The users that the solvers choose from. Solvers know a user by its place in the pool."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import LANES, padded
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_POOL, MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import CHANNEL, Problem, User
from ulsched.rates.chunks import Chunks
from ulsched.rates.sinr import power_share
from ulsched.rates.whitening import Beams

POOL_SLOTS = MAX_POOL + LANES

# Any load above 1 is too much; the cap keeps sums and float32 copies finite.
_MAX_LOAD = 1e6


class Pool:
    """In the order of decoding, so that a sorted set is in that order too."""

    size: int
    user: Annotated[Ints, POOL_SLOTS]  # Index into `Problem.users`.
    weight: Annotated[Floats, POOL_SLOTS]
    #: The first user of the same exclusion group, or the user itself.
    group: Annotated[Ints, POOL_SLOTS]
    #: 1 if it may share RBs.
    pairs: Annotated[Ints, POOL_SLOTS]
    #: [width, user]: power in one RB, over that of a one-RB grant.
    share: Annotated[Floats, MAX_RBS + 1, POOL_SLOTS]
    #: [limit, user]: the part of what is left of the limit that a one-RB grant would use.
    load: Annotated[Floats, MAX_INTERFERENCE_LIMITS, POOL_SLOTS]
    #: [width, limit]: the greatest load of any user in one RB.
    heaviest: Annotated[Floats, MAX_RBS + 1, MAX_INTERFERENCE_LIMITS]


class UserSet:
    size: int
    members: Annotated[Ints, MAX_USERS_PER_RB]  # Rising.


@inline
def decoded_before(first: User, second: User) -> bool:
    if first.weight == second.weight:
        return first.rnti < second.rnti
    return first.weight < second.weight


@inline
def one_rb_load(problem: Problem, used: Floats, user: User, limit: int) -> float:
    caused = user.max_rb_power_mw * user.path_gain[limit] / problem.limits[limit].limit_mw
    return min(caused / max(1.0 - used[limit], 1e-200), _MAX_LOAD)


@kernel
def admit(problem: Problem, pool: Pool, index: int) -> None:
    at = pool.size
    while at > 0 and decoded_before(problem.users[index], problem.users[pool.user[at - 1]]):
        pool.user[at] = pool.user[at - 1]
        at -= 1
    pool.user[at] = index
    pool.size += 1


@kernel
def describe(problem: Problem, beams: Beams, chunks: Chunks, used: Floats, pool: Pool) -> None:
    """Fills in the arrays for the admitted users; `used` is what retransmissions took."""
    for at in range(pool.size):
        user = problem.users[pool.user[at]]
        pool.weight[at], pool.group[at] = user.weight, at
        pool.pairs[at] = beams.estimate[pool.user[at]] == CHANNEL
        for earlier in range(at if user.exclusion_group else 0):
            if problem.users[pool.user[earlier]].exclusion_group == user.exclusion_group:
                pool.group[at] = pool.group[earlier]
        for rank in range(chunks.num_widths):
            pool.share[chunks.widths[rank], at] = power_share(user, chunks.widths[rank])
        for limit in range(problem.num_limits):
            pool.load[limit, at] = one_rb_load(problem, used, user, limit)
    for at in range(pool.size, padded(pool.size)):
        pool.weight[at] = 0.0
    for rank in range(chunks.num_widths):
        width = chunks.widths[rank]
        for limit in range(problem.num_limits):
            heaviest = 0.0
            for at in range(pool.size):
                heaviest = max(heaviest, pool.share[width, at] * pool.load[limit, at])
            pool.heaviest[width, limit] = heaviest


@inline
def rb_load(pool: Pool, users: UserSet, width: int, limit: int) -> float:
    """The load of a set in each RB that lies inside the limit's sub-band."""
    load = 0.0
    for member in range(users.size):
        user = users.members[member]
        load += pool.share[width, user] * pool.load[limit, user]
    return load


@inline
def compatible(pool: Pool, users: UserSet, user: int) -> bool:
    """Whether a user may join a set."""
    for member in range(users.size):
        other = users.members[member]
        if pool.group[other] == pool.group[user] or not pool.pairs[other] & pool.pairs[user]:
            return False
    return True


@inline
def extend(extended: UserSet, users: UserSet, user: int) -> None:
    """`extended` becomes `users` and one more."""
    at = users.size
    for member in range(users.size):
        other = users.members[member]
        extended.members[member + (other > user)] = other
        at -= other > user
    extended.members[at], extended.size = user, users.size + 1


@inline
def next_set(pool: Pool, users: UserSet, max_size: int) -> bool:
    """Steps through all sets, compatible or not, starting from the empty one."""
    for member in range(users.size):
        above = users.members[member + 1] if member + 1 < users.size else pool.size
        if users.members[member] + 1 < above:
            users.members[member] += 1
            return True
        users.members[member] = member
    if users.size == min(max_size, pool.size):
        return False
    users.members[users.size] = users.size
    users.size += 1
    return True
