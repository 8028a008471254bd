"""All that it takes to evaluate a metric."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Bytes, Floats, Floats32, Ints32
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS, MAX_TX_ANTENNAS, MAX_USERS_PER_RB
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.model.schedule import Chunk
from ulsched.radio.ladders import Ladders, choose_ladders
from ulsched.rates.adaptation import adapt
from ulsched.rates.chunks import MAX_CHUNKS, Chunks
from ulsched.rates.link import Link
from ulsched.rates.receiver import receive
from ulsched.rates.spreading import spread
from ulsched.rates.whitening import MAX_CHANNELS, whiten


class Singles:
    """The rows of bits of users alone, which every search of a request shares."""

    used: int
    #: By channel: whether its entries of `row_at` are this request's.
    is_listed: Annotated[Bytes, MAX_CHANNELS]
    #: [channel, width_index]: where the row starts in `bits`, or -1; and its highest value.
    row_at: Annotated[Ints32, MAX_CHANNELS, MAX_RBS]
    most: Annotated[Floats32, MAX_CHANNELS, MAX_RBS]
    bits: Annotated[Floats32, MAX_CHANNELS * MAX_CHUNKS]


class Rates:
    #: Metrics that refined LRT evaluated for this request.
    num_metrics: int
    #: By member, of the last `metric`.
    bits: Annotated[Floats32, MAX_USERS_PER_RB]
    #: [member, start], of the last rows that were filled.
    rows: Annotated[Floats32, MAX_USERS_PER_RB, PADDED_RBS]
    #: By limit: the most RBs that the set at hand may have in its sub-band.
    most_rbs: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]
    #: Scratch space for `rates.alone`.
    allowed: Annotated[Floats32, PADDED_RBS]
    #: Scratch space for `rates.exact`: a chunk on other antennas, and what each member must keep.
    trial: Chunk
    least_bits: Annotated[Floats, MAX_USERS_PER_RB]
    chunks: Chunks
    link: Link
    ladders: Ladders
    singles: Singles


@kernel
def prepare_rates(problem: Problem, message: Bytes, rates: Rates) -> None:
    """Forgets the last request, and whitens this one's channels."""
    rates.link.gram.used = rates.singles.used = rates.num_metrics = 0
    for channel in range(problem.num_users * MAX_TX_ANTENNAS):
        rates.singles.is_listed[channel] = False
    choose_ladders(problem, rates.ladders)
    whiten(problem, message, rates.link.channels)


@inline
def fill_sinr_row(rates: Rates, member: int, width: int, first: int, end: int) -> None:
    """Follows `receive`. The SINRs were the chunk to start from `first` up to `end`, or NaN."""
    spread(rates.link.terms[member], width, rates.chunks, rates.rows[member], first, end)


@kernel
def fill_member_rows(problem: Problem, rates: Rates, width: int, first: int, end: int) -> None:
    """The same as served bits, for each member of the link's set."""
    fill_first_rows(problem, rates, rates.link.size, width, first, end)


@inline
def fill_first_rows(
    problem: Problem, rates: Rates, count: int, width: int, first: int, end: int
) -> None:
    receive(problem.cell, rates.link, first, end + width - 1)
    for member in range(count):
        user = problem.users[rates.link.user[member]]
        fill_sinr_row(rates, member, width, first, end)
        adapt(problem.cell, rates.ladders, user, width, rates.rows[member], first, end)
