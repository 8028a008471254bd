"""Who contends for new grants, and what is left for them.

For refined LRT a contender is one user on one transmit antenna. A user's antennas exclude one
another as the users of an exclusion group do. For the paper's algorithms it is a user.
"""

from typing import Annotated

from ulsched.compiled.jit import inline
from ulsched.compiled.records import Floats, Ints, Ints32
from ulsched.compiled.simd import load, maximum, minimum
from ulsched.compiled.vector_type import Vector
from ulsched.model.cces import Cces
from ulsched.model.limits import (
    MAX_INTERFERENCE_LIMITS,
    MAX_RBS,
    MAX_SLICES,
    MAX_USERS,
    MAX_USERS_PER_RB,
)
from ulsched.model.problem import Problem, User
from ulsched.rates.link import power_share
from ulsched.rates.whitening import MAX_CHANNELS

MAX_CONTENDERS = MAX_CHANNELS


class Contender:
    user: int  # Index into `Problem.users`.
    channel: int
    #: The first contender that it excludes, or itself.
    group: int
    slice: int
    #: The fewest CCEs that its PDCCH can take.
    level: int
    pairs: bool
    max_rbs: int  # Of free RBs.
    #: By limit: the part of what is left of it that a one-RB grant would use.
    load: Annotated[Floats, MAX_INTERFERENCE_LIMITS]


class Host:
    """A chunk of retransmissions that new data may join."""

    chunk: int  # Index into `Fixed.schedule.chunks`.
    start: int
    width: int
    places: int
    slices: int  # As a bit set. A joiner of one of these adds no RBs to it.
    size: int
    users: Annotated[Ints, MAX_USERS_PER_RB]


class Candidate:
    """A set of contenders on a chunk."""

    start: int
    width: int
    size: int
    #: Its weighted bits; for refined LRT, times `Ceilings.scale`.
    value: float
    #: Under SIC in the order of decoding, and else rising.
    members: Annotated[Ints, MAX_USERS_PER_RB]
    #: 0 on free RBs, or else its index in `Contenders.hosts`.
    host: int
    #: Of the members' PDCCHs. In a `Solution`, the seats have them instead.
    locations: Annotated[Ints32, MAX_USERS_PER_RB]


class Contenders:
    size: int
    #: The most that can share a chunk, and the most that can have a grant.
    max_set: int
    max_grants: int
    #: CCEs that new grants cannot have, and the number that they can.
    closed_cces: Cces
    free_cces: int
    slice_rbs: Annotated[Ints, MAX_SLICES]
    #: The limits' sub-bands, so that a vector holds eight limits.
    limit_start: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    limit_end: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    #: [n]: the widest legal chunk of at most n RBs.
    widest: Annotated[Ints, MAX_RBS + 1]
    #: The first contender of each exclusion group seen so far.
    num_leaders: int
    leaders: Annotated[Ints, MAX_USERS]
    #: From index 1 on, the widest first. And by RB, the one there or 0.
    num_hosts: int
    hosts: Annotated[list[Host], MAX_RBS + 1]
    host_at: Annotated[Ints32, MAX_RBS]
    alone: Candidate  # Scratch space.
    items: Annotated[list[Contender], MAX_CONTENDERS]


@inline
def user_of(problem: Problem, contenders: Contenders, who: int) -> User:
    return problem.users[contenders.items[who].user]


@inline
def rb_load_of(problem: Problem, contender: Contender, width: int, limit: int) -> float:
    """In each RB that lies inside the limit's sub-band."""
    return contender.load[limit] * power_share(problem.users[contender.user], width)


@inline
def rb_loads_of(problem: Problem, contender: Contender, width: int, first_limit: int) -> Vector:
    """The same for eight limits."""
    return load(contender.load, first_limit) * power_share(problem.users[contender.user], width)


@inline
def inside_limits(contenders: Contenders, first_limit: int, start: int, width: int) -> Vector:
    """The RBs of a chunk that lie in the sub-bands of eight limits."""
    end = minimum(load(contenders.limit_end, first_limit), start + width)
    return maximum(end - maximum(load(contenders.limit_start, first_limit), start), 0.0)
