"""What a user could send alone."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats
from ulsched.compiled.simd import floats32, largest, load, maximum, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.problem import Problem, User
from ulsched.rates.adaptation import adapt_exactly
from ulsched.rates.chunks import FULL_LOAD, are_open, rbs_inside_from
from ulsched.rates.exact import effective_sinr
from ulsched.rates.interference import one_rb_load
from ulsched.rates.link import power_share, set_member
from ulsched.rates.rules import ANYWHERE
from ulsched.rates.state import Rates, fill_member_rows

# Lifts a float32 gain above the true one.
_ROUNDING = 1 + 3e-7
# Below this a Gaussian rate would vanish in float32.
_LEAST_SNR = 1e-30


@inline
def _peak_snr(problem: Problem, rates: Rates, index: int) -> float:
    """Of a one-RB grant on the user's best free RB, rounded up. No chunk has more."""
    channels, peaks = rates.link.channels, floats32(0.0)
    first_channel = channels.first_channel[index]
    for channel in range(first_channel, first_channel + problem.users[index].num_antennas):
        for rb in range(0, problem.cell.num_rbs, LANES):
            gain = load(channels.gain32[channel], rb)
            peaks = maximum(peaks, where(are_open(rates.chunks, rb, 1), gain, 0.0))
    return largest(peaks) * _ROUNDING


@kernel
def narrowest_width(
    problem: Problem, rates: Rates, used: Floats, index: int, within_limits: bool
) -> int:
    """Of the free chunks on which the user alone serves bits, or 0 if there is none.

    With `within_limits`, only those count that fit the interference limits beside what is `used`.
    """
    user, chunks = problem.users[index], rates.chunks
    peak = _peak_snr(problem, rates, index)
    if min(peak, peak * user.sinr_offset) < _LEAST_SNR:
        return 0
    for width_index in range(chunks.num_widths):
        width = chunks.widths[width_index]
        if width > user.max_rbs:
            break
        snr = peak * power_share(user, width)
        if adapt_exactly(problem.cell, rates.ladders, user, ANYWHERE, width, snr)[0] == 0.0:
            continue
        if width == 1 and not within_limits:
            return width
        _mark_allowed(problem, rates, used, user, width, problem.num_limits * within_limits)
        if _serves_bits(problem, rates, index, width):
            return width
    return 0


@kernel
def _serves_bits(problem: Problem, rates: Rates, index: int, width: int) -> bool:
    """On any allowed chunk. Float32 finds the likely ones, and float64 decides."""
    cell, user, link = problem.cell, problem.users[index], rates.link
    first_channel, end = link.channels.first_channel[index], cell.num_rbs - width + 1
    link.size = 1
    for channel in range(first_channel, first_channel + user.num_antennas):
        set_member(problem, link, 0, index, channel, width)
        fill_member_rows(problem, rates, width, 0, end)
        for start in range(end):
            if rates.rows[0, start] * rates.allowed[start] > 0.0:
                sinr = effective_sinr(cell, link, 0, start, width)
                if adapt_exactly(cell, rates.ladders, user, start, width, sinr)[0] > 0.0:
                    return True
    return False


@inline
def _mark_allowed(
    problem: Problem, rates: Rates, used: Floats, user: User, width: int, num_limits: int
) -> None:
    """`rates.allowed`, by start: 1 where the chunk fits the first `num_limits` limits, else 0."""
    allowed, end = rates.allowed, problem.cell.num_rbs - width + 1
    for start in range(0, end, LANES):
        store(allowed, start, 1.0)
    for limit in range(num_limits):
        most_rbs = FULL_LOAD / (power_share(user, width) * one_rb_load(problem, used, user, limit))
        if most_rbs < width:
            for start in range(0, end, LANES):
                inside = rbs_inside_from(problem.limits[limit], start, width)
                store(allowed, start, where(inside > int(most_rbs), 0.0, load(allowed, start)))
