"""Puts a request, and then sets of its users, to the engine's decoder and rates."""

from typing import Annotated

from ulsched.compiled.borrowing import borrow, bytes_of
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS, MAX_USERS, MAX_USERS_PER_RB
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, Problem, User
from ulsched.model.worth import worth
from ulsched.rates.adaptation import adapt_exactly
from ulsched.rates.alone import narrowest_width
from ulsched.rates.chunks import list_chunks
from ulsched.rates.exact import effective_sinr
from ulsched.rates.interference import interference
from ulsched.rates.link import decoded_before, set_member
from ulsched.rates.state import Rates, fill_member_rows, prepare_rates
from ulsched.wire.decode import decode
from ulsched.wire.reader import Reader
from ulsched_client.emulator.jit import entry


class Rated:
    """One user's part in a chunk."""

    user: int
    sinr: float
    served_bits: float
    mcs: int
    worth: float
    power_mw: float


class Memory:
    """An entry point takes no arrays beside it, so they come and go through it."""

    reader: Reader
    problem: Problem
    rates: Rates
    #: By user: the antenna that it sends on.
    antenna: Annotated[Ints, MAX_USERS]
    #: By RB: 1 if new data may never have it.
    taken: Annotated[Ints, MAX_RBS]
    #: By limit, as shares of it: what retransmissions use, and what is left now.
    used: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    headroom: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    #: The set at hand, what it takes of each limit, and its members in the order of decoding.
    members: Annotated[Ints, MAX_USERS_PER_RB]
    loads: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    rated: Annotated[list[Rated], MAX_USERS_PER_RB]
    # For `searches.py`.
    room_rbs: Annotated[Ints, MAX_USERS]
    freed: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    # For `wideband.py`.
    backlogged: User
    block_bits: Annotated[Floats, MAX_USERS, MAX_RBS + 1]
    correlations: Annotated[Floats, MAX_USERS]


@entry
def read_request(memory: list[Memory], message: memoryview) -> None:
    work = memory[0]
    borrow(work.reader.data, message)
    decode(work.reader, work.problem)
    prepare_rates(work.problem, bytes_of(work.reader.data), work.rates)


@entry
def list_open_chunks(memory: list[Memory]) -> None:
    list_chunks(memory[0].problem, memory[0].taken, memory[0].rates.chunks)


@inline
def channel_of(work: Memory, user: int) -> int:
    return work.rates.link.channels.first_channel[user] + work.antenna[user]


@kernel
def link_set(work: Memory, size: int, width: int) -> bool:
    """Makes `members[:size]` the engine's set. False if an estimate does not allow for that."""
    problem, link = work.problem, work.rates.link
    link.size, is_known = size, True
    for user in work.members[:size]:
        place, estimate = 0, link.channels.estimate[user]
        for other in work.members[:size]:
            place += decoded_before(problem.users[other], problem.users[user])
        set_member(problem, link, place, user, channel_of(work, user), width)
        is_known &= estimate == CHANNEL or (size == 1 and estimate != NO_ESTIMATE)
    return is_known


@kernel
def exact_value(work: Memory, start: int, width: int) -> float:
    """Of the linked set, or 0 if a member serves no bits. Fills `rated`."""
    cell, link, value = work.problem.cell, work.rates.link, 0.0
    for member in range(link.size):
        rated, user = work.rated[member], work.problem.users[link.user[member]]
        rated.user, rated.sinr = link.user[member], effective_sinr(cell, link, member, start, width)
        bits, mcs = adapt_exactly(cell, work.rates.ladders, user, start, width, rated.sinr)
        if bits == 0.0:
            return 0.0
        rated.served_bits, rated.mcs, rated.worth = bits, mcs, worth(user, bits)
        rated.power_mw = width * link.share[member] * user.max_rb_power_mw
        value += rated.worth
    return value


@kernel
def load_on(work: Memory, size: int, start: int, width: int, limit: int) -> float:
    """The share of the limit that `members[:size]` take."""
    load = 0.0
    for user in work.members[:size]:
        load += interference(work.problem, work.problem.users[user], start, width, limit)
    return load


@inline
def _fits(work: Memory, size: int, start: int, width: int, headroom: Floats) -> bool:
    for limit in range(work.problem.num_limits):
        if load_on(work, size, start, width, limit) > max(headroom[limit], 0.0):
            return False
    return True


@kernel
def best_start(
    work: Memory, size: int, width: int, first: int, last: int, headroom: Floats, to_beat: float
) -> tuple[float, int]:
    """The value and start of the set's best chunk of one width; `to_beat` if none is better.

    Float32 rates, which are never too low, find the likely starts, and float64 decides.
    """
    problem, rates, best, chosen = work.problem, work.rates, to_beat, first
    if not link_set(work, size, width):
        return best, chosen
    fill_member_rows(problem, rates, width, first, last + 1)
    for start in range(first, last + 1):
        value, serves_all = 0.0, True
        for member in range(size):
            bits = rates.rows[member, start]
            value += worth(problem.users[rates.link.user[member]], bits)
            serves_all &= bits > 0.0
        if serves_all and value > best and _fits(work, size, start, width, headroom):
            value = exact_value(work, start, width)
            if value > best:
                best, chosen = value, start
    return best, chosen


@entry
def fill_loads(memory: list[Memory], size: int, start: int, width: int) -> None:
    for limit in range(memory[0].problem.num_limits):
        memory[0].loads[limit] = load_on(memory[0], size, start, width, limit)


@entry
def fill_rated(memory: list[Memory], size: int, start: int, width: int) -> None:
    link_set(memory[0], size, width)
    exact_value(memory[0], start, width)


@entry
def narrowest_alone(memory: list[Memory], user: int, within_limits: bool) -> int:
    work = memory[0]
    return narrowest_width(work.problem, work.rates, work.used, user, within_limits)
