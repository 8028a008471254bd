"""How many users the pool holds.

Work is counted in candidates: the chunks of the band times the sets of users, each set once for
every combination of antennas. A set of three counts 6 times and a set of four 12 times, as they
cost that much more than a pair. A band counts as 64 chunks at least.
"""

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import now_ns
from ulsched.model.clock import Clock
from ulsched.model.limits import (
    DEFAULT_CANDIDATES,
    LEAST_DEFAULT_POOL,
    MAX_CANDIDATES,
    MAX_PRESELECTED,
)
from ulsched.model.problem import CHANNEL, Problem
from ulsched.model.refusal import phrase, refuse
from ulsched.rates.state import Rates
from ulsched.solvers.selection.applicants import Applicants

_COST = np.array([0.0, 1.0, 1.0, 6.0, 12.0])
_LEAST_CHUNKS = 64

# Time for each metric of the table, on a 3 GHz core with AVX2; most sets are never evaluated.
_SINGLE_NS, _SET_NS = 5.4, 0.1
# Under a time budget the table may take this share of it, for this many users at least.
_TABLE_TIME_SHARE, _LEAST_POOL = 0.25, 3

_POOL_SIZE = phrase("options.pool_size")
_TOO_LARGE = phrase("{0}, expected at most {1} for this band, antennas and users per RB")


class PoolSize:
    wanted: int
    #: The service's own rule may go up to this, where many users each need few RBs.
    most: int
    #: Whether time lowered `most`.
    hurried: bool


@inline
def _sets(num_users: int, antennas: int, first_size: int, last_size: int) -> float:
    sets, work = 1.0, 0.0
    for size in range(1, last_size + 1):
        sets *= antennas * max(num_users - size + 1, 0) / size
        work += _COST[size] * sets * (size >= first_size)
    return work


@kernel
def choose_pool_size(
    problem: Problem, applicants: Applicants, clock: Clock, deadline_ns: int, sizes: PoolSize
) -> None:
    chunks, antennas, max_size = 0, 1, 1
    for width in range(1, problem.cell.num_rbs + 1):
        chunks += problem.cell.is_legal_width[width] * (problem.cell.num_rbs - width + 1)
    chunks = max(chunks, _LEAST_CHUNKS)
    for at in range(applicants.count):
        user = problem.users[applicants.user[at]]
        antennas = max(antennas, user.num_antennas)
        max_size = applicants.pool_set_size if user.estimate == CHANNEL else max_size
    asked = problem.options.pool_size
    wanted = min(asked or applicants.count, applicants.count)
    size = min(wanted, MAX_PRESELECTED)
    while chunks * _sets(size, antennas, 1, max_size) > MAX_CANDIDATES:
        size -= 1
    if asked and size < wanted:
        refuse(problem.refusal, _POOL_SIZE, _TOO_LARGE, float(asked), float(size), 0.0)
    affordable, time_left_ns = size, deadline_ns - now_ns() if deadline_ns else np.inf
    while affordable > _LEAST_POOL:
        chunk_ns = _SINGLE_NS * affordable * antennas + _SET_NS * _sets(
            affordable, antennas, 2, max_size
        )
        if chunks * chunk_ns <= _TABLE_TIME_SHARE * time_left_ns:
            break
        affordable -= 1
    sizes.most, sizes.hurried = affordable, affordable < size
    while (
        not asked
        and size > LEAST_DEFAULT_POOL
        and chunks * _sets(size, 1, 1, min(max_size, 2)) > DEFAULT_CANDIDATES
    ):
        size -= 1
    sizes.wanted = min(size, affordable)
    clock.cut_short |= affordable < size


@kernel
def count_metrics(problem: Problem, rates: Rates, applicants: Applicants) -> int:
    """The size of the full table: every set of compatible applicants on every chunk."""
    chunks = rates.chunks
    singles = pairs = triples = quadruples = num_chunks = 0
    for at in range(applicants.count):
        members = _pairing_members(problem, rates, applicants, at)
        quadruples, triples = quadruples + triples * members, triples + pairs * members
        pairs, singles = pairs + singles * members, singles + members
    for width_index in range(chunks.num_widths):
        num_chunks += chunks.num_open[chunks.widths[width_index]]
    most = problem.cell.max_users_per_rb
    return num_chunks * (
        applicants.count + pairs * (most > 1) + triples * (most > 2) + quadruples * (most > 3)
    )


@inline
def _pairing_members(problem: Problem, rates: Rates, applicants: Applicants, at: int) -> int:
    """Those of an applicant's exclusion group that may share RBs; 0 unless it is the first."""
    group = problem.users[applicants.user[at]].exclusion_group
    members = 0
    for other in range(0 if group else at, applicants.count if group else at + 1):
        if problem.users[applicants.user[other]].exclusion_group == group:
            if other < at:
                return 0
            members += rates.link.channels.estimate[applicants.user[other]] == CHANNEL
    return members
