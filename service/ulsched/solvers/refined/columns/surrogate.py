"""A cheap stand-in for all columns, for finding rough prices before any set is evaluated.

On a few of the widths, each chunk goes to the contenders with the best priced values when alone,
less the loss that sharing brought in the incumbent. It bounds nothing.
"""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import as_bits, floats32, load, maximum, minimum, store, total
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks, row_length, thin_widths
from ulsched.rates.gram import products
from ulsched.rates.link import power_share
from ulsched.rates.state import Rates, Singles
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.ceilings import most_bits
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.market.market import CCES, Market, least_cost, unit_price
from ulsched.solvers.refined.columns.intervals import Intervals
from ulsched.solvers.refined.columns.prices import Prices
from ulsched.solvers.refined.columns.rows import Rows, row_alone
from ulsched.solvers.refined.columns.tuning import (
    BID_GAIN_SHARE,
    BID_OPTIMISM,
    SURROGATE_GROWTH,
    USUALLY_KEPT,
)

_MAX_BIDS = 4096
# Pairs of channels to look at, and the mean squared sine of their angle from which pairs pay.
_NUM_PROBES, _LEAST_APART = 3, 0.35
# One more user on each RB counts once a quarter of the RBs have it.
_ROUNDED_UP = 0.75
# What sets usually keep weighs as much as this part of the band in the incumbent.
_USUAL_SHARE = 0.1
_WORTH, _FEE, _LOAD_PRICES = range(3)


class Bid:
    """A contender that can afford one width."""

    who: int
    row: int
    #: What a bit of its row alone is worth in a set, and the part of a one-RB grant's power that an
    #: RB has.
    kept: float
    share: float
    #: The part of its row that counts, its fee, and what an RB in each limit's sub-band costs it.
    terms: Annotated[Floats32, _LOAD_PRICES + MAX_INTERFERENCE_LIMITS]


class Surrogate:
    #: Contenders on each RB, and the part of its value alone that each keeps.
    users_per_rb: int
    kept: float
    #: All values are multiplied by this.
    trust: float
    num_widths: int
    width_indices: Annotated[Ints, MAX_RBS]
    #: By width index: where its bids begin and end.
    first_bid: Annotated[Ints, MAX_RBS]
    end_bid: Annotated[Ints, MAX_RBS]
    # Scratch space for `name_winners`.
    best_values: Annotated[Floats32, MAX_USERS_PER_RB + 1]
    best_bids: Annotated[Ints, MAX_USERS_PER_RB + 1]
    bids: Annotated[list[Bid], _MAX_BIDS]


@kernel
def draw_surrogate(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    rows: Rows,
    incumbent: Incumbent,
    surrogate: Surrogate,
) -> None:
    chunks, count = rates.chunks, 0
    surrogate.num_widths = thin_widths(chunks, SURROGATE_GROWTH, surrogate.width_indices)
    _learn_sharing(problem, rates, instance, rows, incumbent, surrogate)
    for at in range(surrogate.num_widths):
        width_index = surrogate.width_indices[at]
        surrogate.first_bid[width_index] = count
        for first in range(0, instance.contenders.size, LANES):
            lanes = as_bits(
                _is_near_its_price(problem, chunks, instance, market, first, width_index)
            )
            while lanes and count < _MAX_BIDS:
                who = first + lowest_bit(lanes)
                lanes &= lanes - 1
                _bid(
                    problem,
                    rates,
                    instance,
                    rows,
                    surrogate,
                    surrogate.bids[count],
                    who,
                    width_index,
                )
                count += 1
        surrogate.end_bid[width_index] = count


@inline
def _learn_sharing(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    rows: Rows,
    incumbent: Incumbent,
    surrogate: Surrogate,
) -> None:
    """Sets `users_per_rb` and `kept`, as means over the incumbent's RBs."""
    rbs = user_rbs = shared_rbs = kept_rbs = 0.0
    for candidate in incumbent.candidates[: incumbent.size]:
        if candidate.host:
            continue
        rbs += candidate.width
        user_rbs += candidate.width * candidate.size
        if candidate.size > 1:
            width_index, singles = rates.chunks.index_of[candidate.width], 0.0
            for member in range(candidate.size):
                who = candidate.members[member]
                at = row_alone(problem, rates, instance, who, width_index)
                singles += (
                    rates.singles.bits[at + candidate.start]
                    * rows.bit_value[who]
                    / rows.factor[who]
                )
            shared_rbs += candidate.width
            kept_rbs += candidate.width * candidate.value / max(singles, candidate.value)
    users_per_rb = min(int(user_rbs / max(rbs, 1.0) + _ROUNDED_UP), instance.contenders.max_set)
    least_users = 2 if _can_be_told_apart(problem, rates, instance.contenders) else 1
    surrogate.users_per_rb, surrogate.kept = max(users_per_rb, least_users), 1.0
    if surrogate.users_per_rb > 1:
        usual_rbs = _USUAL_SHARE * problem.cell.num_rbs
        surrogate.kept = (kept_rbs + USUALLY_KEPT * usual_rbs) / (shared_rbs + usual_rbs)


@inline
def _can_be_told_apart(problem: Problem, rates: Rates, contenders: Contenders) -> bool:
    """Whether pairs would pay, by the angles between a few channels. A first incumbent has few."""
    channels, gram = rates.link.channels, rates.link.gram
    apart = count = 0.0
    for who in range(1, min(contenders.size, _NUM_PROBES + 1) if contenders.max_set > 1 else 0):
        first, second = contenders.items[who - 1], contenders.items[who]
        count += 1
        if first.pairs and second.pairs:
            at = products(problem.cell, channels, gram, first.channel, second.channel)
            determinants = gains = floats32(0.0)
            for rb in range(0, problem.cell.num_rbs, LANES):
                determinants += load(gram.determinant, at + rb)
                gains += load(channels.gain32[first.channel], rb) * load(
                    channels.gain32[second.channel], rb
                )
            apart += total(determinants) / max(total(gains), 1e-300)
    return apart > _LEAST_APART * count


@inline
def _is_near_its_price(
    problem: Problem,
    chunks: Chunks,
    instance: Instance,
    market: Market,
    first: int,
    width_index: int,
) -> Vector:
    value = load(instance.ceilings.value[first >> 3], width_index * LANES)
    cost = least_cost(problem, instance.ceilings, market, first, chunks.widths[width_index])
    fees = load(market.level, first) * unit_price(market, CCES)
    cost += maximum(load(market.gain, first) * BID_GAIN_SHARE, fees)
    return (value > 0.0) & (value * BID_OPTIMISM >= cost)


@inline
def _bid(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    rows: Rows,
    surrogate: Surrogate,
    bid: Bid,
    who: int,
    width_index: int,
) -> None:
    contender = instance.contenders.items[who]
    bid.who, bid.row = who, row_alone(problem, rates, instance, who, width_index)
    # Sharing costs nothing to one that has room to spare.
    is_emptied = (
        most_bits(instance.ceilings, who, width_index) >= problem.users[contender.user].buffer_bits
    )
    bid.kept = rows.bit_value[who] * (1.0 if is_emptied else surrogate.kept)
    bid.share = power_share(problem.users[contender.user], rates.chunks.widths[width_index])
    bid.terms[_LOAD_PRICES] = bid.terms[_LOAD_PRICES + 1] = 0.0


@kernel
def weigh_surrogate(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    singles: Singles,
    prices: Prices,
    surrogate: Surrogate,
    intervals: Intervals,
) -> None:
    for at in range(surrogate.num_widths):
        width_index = surrogate.width_indices[at]
        width, chunk = chunks.widths[width_index], chunks.first_by_index[width_index]
        for number in range(surrogate.first_bid[width_index], surrogate.end_bid[width_index]):
            _price_bid(problem, contenders, prices, surrogate, surrogate.bids[number], width)
        for start in range(0, row_length(problem.cell, width), LANES):
            value = _best_bids(problem, chunks, singles, surrogate, width_index, start)
            store(intervals.weight, chunk + start, value)


@inline
def _price_bid(
    problem: Problem,
    contenders: Contenders,
    prices: Prices,
    surrogate: Surrogate,
    bid: Bid,
    width: int,
) -> None:
    contender = contenders.items[bid.who]
    bid.terms[_WORTH], bid.terms[_FEE] = bid.kept * surrogate.trust, prices.fee[bid.who]
    if contender.slice >= 0:
        bid.terms[_FEE] += prices.slice_rb[contender.slice] * width / surrogate.users_per_rb
    for limit in range(problem.num_limits):
        bid.terms[_LOAD_PRICES + limit] = bid.share * contender.load[limit] * prices.limit[limit]


@inline
def _best_bids(
    problem: Problem,
    chunks: Chunks,
    singles: Singles,
    surrogate: Surrogate,
    width_index: int,
    start: int,
) -> Vector:
    """The first two limits, which are mostly all there are, stay in registers."""
    overlap, chunk = chunks.overlap, chunks.first_by_index[width_index] + start
    inside_first, inside_second = load(overlap[0], chunk), load(overlap[1], chunk)
    first = second = third = fourth = floats32(0.0)
    general = problem.num_limits > 2 or surrogate.users_per_rb > 2
    for at in range(surrogate.first_bid[width_index], surrogate.end_bid[width_index]):
        terms = surrogate.bids[at].terms
        value = load(singles.bits, surrogate.bids[at].row + start) * terms[_WORTH] - terms[_FEE]
        value = value - inside_first * terms[_LOAD_PRICES] - inside_second * terms[_LOAD_PRICES + 1]
        if general:
            for limit in range(2, problem.num_limits):
                value -= load(overlap[limit], chunk) * terms[_LOAD_PRICES + limit]
            lower = minimum(second, value)
            third, fourth = maximum(third, lower), maximum(fourth, minimum(third, lower))
        first, second = maximum(first, value), maximum(second, minimum(first, value))
    return (
        first
        + second * int(surrogate.users_per_rb > 1)
        + third * int(surrogate.users_per_rb > 2)
        + fourth * int(surrogate.users_per_rb > 3)
    )


@kernel
def name_winners(
    problem: Problem, chunks: Chunks, singles: Singles, surrogate: Surrogate, candidate: Candidate
) -> None:
    """Fills in the members whose bids made the weight of the candidate's chunk."""
    width_index, chunk = (
        chunks.index_of[candidate.width],
        chunks.first[candidate.width] + candidate.start,
    )
    values, winners, size = surrogate.best_values, surrogate.best_bids, 0
    for at in range(surrogate.first_bid[width_index], surrogate.end_bid[width_index]):
        bid = surrogate.bids[at]
        value = singles.bits[bid.row + candidate.start] * bid.terms[_WORTH] - bid.terms[_FEE]
        for limit in range(problem.num_limits):
            value -= chunks.overlap[limit, chunk] * bid.terms[_LOAD_PRICES + limit]
        if value > 0.0:
            place = size
            while place > 0 and values[place - 1] < value:
                values[place], winners[place] = values[place - 1], winners[place - 1]
                place -= 1
            values[place], winners[place] = value, bid.who
            size = min(size + 1, surrogate.users_per_rb)
    candidate.size = size
    for member in range(size):
        candidate.members[member] = winners[member]
