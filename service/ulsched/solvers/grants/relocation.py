"""Retransmissions that cannot stay, and the best free chunk for one of them."""

import math
from typing import Annotated

from ulsched.compiled.bitsets import toggle
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32
from ulsched.compiled.simd import load, log2_1p, maximum, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_PILOTS, MAX_USERS
from ulsched.model.problem import NO_ESTIMATE, NOBODY, PADDED_RBS, Problem, User
from ulsched.model.schedule import Fixed
from ulsched.rates.chunks import FULL_LOAD
from ulsched.rates.interference import interference
from ulsched.rates.link import power_share
from ulsched.rates.whitening import Channels
from ulsched.solvers.grants.phich import mark_phich, phich_is_free
from ulsched.solvers.grants.usage import is_waiting

_BOOKED = -2  # In `Fixed.taken`, until the places are final.
# A chunk with less than this share of a user's mean SNR is in a fade, where it would fail again.
_FADED = 0.25
# With more users waiting than this, a split band is still taken to cost as it would this many.
_MAX_SHARERS = 4
# RB values are whole multiples of this, so that equal costs are equal to the last bit.
_VALUE_UNIT = 1 / 256


class Site:
    start: int  # NOBODY while it has none.
    shift: int
    location: int


class Relocation:
    user: int
    width: int
    site: Site
    # For the search: a site on trial, and that in the fullest placement so far.
    trial: Site
    best: Site


class Relocations:
    """In the request's order."""

    count: int
    free_rbs: int
    #: What splitting runs of free RBs costs new data, for each unit of their squared lengths.
    split_cost: float
    #: The interference limits' use by those that stay and by earlier relocations.
    used: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    #: What the best waiting user makes of each RB, and the sums of that up to each RB.
    rb_value: Annotated[Floats32, PADDED_RBS]
    value_below: Annotated[Floats, PADDED_RBS]
    #: The same sums of one relocation's SNR.
    gain_below: Annotated[Floats, PADDED_RBS]
    items: Annotated[list[Relocation], MAX_USERS]


@kernel
def value_free_rbs(
    problem: Problem, channels: Channels, fixed: Fixed, relocations: Relocations
) -> None:
    """Estimates what new data loses with each RB, and with each split of a run of them."""
    num_rbs, waiting, heaviest = problem.cell.num_rbs, 0, 0.0
    relocations.free_rbs = 0
    for rb in range(num_rbs):
        relocations.free_rbs += fixed.taken[rb] == 0
        relocations.rb_value[rb] = 0.0
    for index in range(problem.num_users):
        if is_waiting(problem, channels, index):
            waiting += 1
            heaviest = max(heaviest, problem.users[index].weight)
    sharers = min(max(waiting, 1), _MAX_SHARERS)
    for index in range(problem.num_users):
        if is_waiting(problem, channels, index):
            user, gain = problem.users[index], channels.gain32[channels.first_channel[index]]
            share = power_share(user, max(relocations.free_rbs // sharers, 1))
            for rb in range(0, num_rbs, LANES):
                value = log2_1p(load(gain, rb) * share) * (user.weight / heaviest)
                store(relocations.rb_value, rb, maximum(load(relocations.rb_value, rb), value))
    for rb in range(num_rbs):
        value = 0 if fixed.taken[rb] else math.ceil(relocations.rb_value[rb] / _VALUE_UNIT)
        relocations.value_below[rb + 1] = relocations.value_below[rb] + value
    relocations.split_cost = relocations.value_below[num_rbs] / (
        max(relocations.free_rbs, 1) ** 2 * sharers
    )


@kernel
def book(
    problem: Problem, fixed: Fixed, relocations: Relocations, relocation: Relocation, takes: bool
) -> None:
    """Takes the RBs, the PHICH resource and the CCEs of a relocation's site, or gives them back."""
    site = relocation.site
    for rb in range(site.start, site.start + relocation.width):
        fixed.taken[rb] = _BOOKED if takes else 0
    relocations.free_rbs += -relocation.width if takes else relocation.width
    mark_phich(problem, fixed.phich_taken, site.start, site.shift, takes)
    toggle(fixed.schedule.cces, problem.users[relocation.user].locations[site.location].cces)


@kernel
def find_chunk(
    problem: Problem,
    channels: Channels,
    fixed: Fixed,
    relocations: Relocations,
    relocation: Relocation,
    must_gain: bool,
) -> bool:
    """Puts an unbooked relocation on the best free chunk. Returns whether its start changed.

    With `must_gain` it leaves the chunk that it has only for an interference limit or barred RBs.
    """
    user, site, num_rbs = problem.users[relocation.user], relocation.site, problem.cell.num_rbs
    _sum_gains(problem, channels, relocations, relocation)
    best = held = (math.inf, math.inf, 0.0, 0.0, 0.0, 0.0)
    best_start, run_start = NOBODY, 0
    for run_end in range(num_rbs + 1):
        if run_end < num_rbs and not fixed.taken[run_end]:
            continue
        for start in range(run_start, run_end - relocation.width + 1):
            cost = _cost(problem, relocations, user, start, run_start, run_end)
            if start == site.start:
                held = cost
            if cost < best and _free_shift(problem, fixed, user, start) != NOBODY:
                best, best_start = cost, start
        run_start = run_end + 1
    if not (best[:2] < held[:2] if must_gain else best < held):
        return False
    site.start, site.shift = best_start, _free_shift(problem, fixed, user, best_start)
    return True


@inline
def _sum_gains(
    problem: Problem, channels: Channels, relocations: Relocations, relocation: Relocation
) -> None:
    known = channels.estimate[relocation.user] != NO_ESTIMATE
    channel = (
        channels.first_channel[relocation.user]
        + problem.users[relocation.user].retransmission.antenna
    )
    for rb in range(problem.cell.num_rbs):
        gain = channels.gain32[channel, rb] if known else 0.0
        relocations.gain_below[rb + 1] = relocations.gain_below[rb] + gain


@inline
def _cost(
    problem: Problem, relocations: Relocations, user: User, start: int, run_start: int, run_end: int
) -> tuple[float, float, float, float, float, float]:
    """Lower is better: a broken limit, barred RBs, the excess, a fade, the cost, the channel."""
    width, num_rbs, excess = user.retransmission.width, problem.cell.num_rbs, FULL_LOAD
    end = start + width
    for limit in range(problem.num_limits):
        caused = interference(problem, user, start, width, limit)
        if caused > 0.0:
            excess = max(excess, relocations.used[limit] + caused)
    is_barred = user.has_barred and user.open_run[start] < width
    gain = relocations.gain_below[end] - relocations.gain_below[start]
    is_faded = gain * num_rbs < _FADED * width * relocations.gain_below[num_rbs]
    split = (run_end - run_start) ** 2 - (start - run_start) ** 2 - (run_end - end) ** 2
    cost = (
        relocations.value_below[end]
        - relocations.value_below[start]
        + relocations.split_cost * split
    )
    return 1.0 * (excess > FULL_LOAD), 1.0 * is_barred, excess, 1.0 * is_faded, cost, -gain


@inline
def _free_shift(problem: Problem, fixed: Fixed, user: User, start: int) -> int:
    """Its old one if that has a PHICH resource there."""
    for step in range(MAX_PILOTS):
        if phich_is_free(problem, fixed.phich_taken, start, user.retransmission.shift ^ step):
            return user.retransmission.shift ^ step
    return NOBODY
