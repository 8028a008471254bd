"""The channels of a request, and the set of users that is being evaluated on them."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_PILOTS, MAX_USERS_PER_RB
from ulsched.model.problem import PADDED_RBS, Problem, User
from ulsched.model.schedule import Chunk
from ulsched.rates.gram import Gram
from ulsched.rates.spreading import Spreading
from ulsched.rates.whitening import Channels


class Link:
    # The set, in the order of decoding.
    size: int
    user: Annotated[Ints, MAX_PILOTS]  # Index into `Problem.users`.
    channel: Annotated[Ints, MAX_PILOTS]
    share: Annotated[Floats, MAX_PILOTS]  # Of the power of a one-RB grant.
    #: By member: the result of `receive`.
    terms: Annotated[list[Spreading], MAX_USERS_PER_RB]
    # For `rates.exact`: an order of elimination, the upper triangle of the set's Gram matrix as
    # [row, column, rb], and the resulting SINR by RB.
    order: Annotated[Ints, MAX_PILOTS]
    real: Annotated[Floats, MAX_PILOTS, MAX_PILOTS, PADDED_RBS + LANES]
    imag: Annotated[Floats, MAX_PILOTS, MAX_PILOTS, PADDED_RBS + LANES]
    sinr: Annotated[Floats, PADDED_RBS]
    channels: Channels
    gram: Gram


@inline
def power_share(user: User, width: int) -> float:
    """Its power in one RB, over that of a one-RB grant."""
    return min(user.full_power_rbs / width, 1.0)


@inline
def decoded_before(first: User, second: User) -> bool:
    if first.weight == second.weight:
        return first.rnti < second.rnti
    return first.weight < second.weight


@inline
def set_member(
    problem: Problem, link: Link, member: int, index: int, channel: int, width: int
) -> None:
    link.user[member], link.channel[member] = index, channel
    link.share[member] = power_share(problem.users[index], width)


@inline
def first_antenna(problem: Problem, link: Link, index: int) -> int:
    """As a channel. A retransmission has only its own."""
    user = problem.users[index]
    return link.channels.first_channel[index] + (
        user.retransmission.antenna if user.retransmits else 0
    )


@kernel
def link_chunk(problem: Problem, link: Link, chunk: Chunk, width: int) -> None:
    """The chunk's users become the set, on their first antennas."""
    link.size = chunk.size
    for member in range(chunk.size):
        index = chunk.grants[member].user
        set_member(problem, link, member, index, first_antenna(problem, link, index), width)


@inline
def next_antennas(problem: Problem, link: Link) -> bool:
    """Steps the set to the next combination of antennas; False after the last."""
    for member in range(link.size):
        user, first = (
            problem.users[link.user[member]],
            link.channels.first_channel[link.user[member]],
        )
        if not user.retransmits:
            link.channel[member] += 1
            if link.channel[member] < first + user.num_antennas:
                return True
            link.channel[member] = first
    return False
