"""What a user could send alone, before there is a pool or a table."""

from ulsched.compiled.jit import kernel
from ulsched.compiled.records import Floats
from ulsched.compiled.simd import LANES, floats32, largest, load, maximum, store, total, where
from ulsched.model.problem import Problem
from ulsched.rates.chunks import FULL_LOAD
from ulsched.rates.pool import one_rb_load
from ulsched.rates.rows import Rates, bits_by_start
from ulsched.rates.sinr import power_share
from ulsched.rates.spreading import fill_alone


@kernel
def bits_alone(
    problem: Problem, rates: Rates, used: Floats, index: int, beam: int, width: int
) -> tuple[float, float]:
    """The most and the mean, over the chunks of this width that fit beside what is `used`."""
    user, chunks, end = problem.users[index], rates.chunks, problem.cell.num_rbs - width + 1
    share, allowed, bits = power_share(user, width), rates.allowed, rates.served
    for start in range(0, end, LANES):
        store(allowed, start, 1.0)
    for limit in range(problem.num_limits):
        most_rbs = FULL_LOAD / (share * one_rb_load(problem, used, user, limit))
        for start in range(0, end if most_rbs < width else 0, LANES):
            inside = load(chunks.overlap[limit], chunks.first[width] + start)
            store(allowed, start, where(inside > int(most_rbs), 0.0, load(allowed, start)))
    count = floats32(0.0)
    for start in range(0, end, LANES):
        count += where(
            load(chunks.open, chunks.first[width] + start) > 0.0, load(allowed, start), 0.0
        )
    if total(count) == 0.0:
        return 0.0, 0.0
    fill_alone(rates.spreading, rates.link.beams.gain32[beam], share, 0, problem.cell.num_rbs)
    bits_by_start(problem, rates, user, width, bits, 0, end)
    best = sums = floats32(0.0)
    for start in range(0, end, LANES):
        served = load(bits, start) * load(allowed, start)
        best, sums = maximum(best, served), sums + served
    return largest(best), total(sums) / total(count)
