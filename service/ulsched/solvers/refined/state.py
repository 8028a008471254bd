"""The memory of the search, and where it stands against its bound."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_SLICES, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Candidate
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.market.market import FIRST_LIMIT, Market
from ulsched.solvers.refined.beam.beam import Beam
from ulsched.solvers.refined.columns.dual import Dual
from ulsched.solvers.refined.columns.weighting import Weighting, find_weighting
from ulsched.solvers.refined.local.search import Search


class Refined:
    #: 0 in the service. For reference values: every round runs, with this many times the moves.
    patience: int
    #: The most users on a chunk. `Contenders.max_set` is that of the search at hand.
    largest_set: int
    #: No schedule is worth more, in the unit of `Ceilings`; and none of the search at hand.
    proven: float
    bound: float
    #: Each group's price in the last bound.
    group_price: Annotated[Floats, MAX_CONTENDERS]
    #: What a gap is measured against: the incumbent's value, without that of very heavy users.
    gap_base: float
    weighting: Weighting
    #: How long the market and the first schedule took.
    first_schedule_ns: int
    #: Rounds of column generation so far.
    num_rounds: int
    incumbent: Incumbent
    #: What the beam search found last.
    found: Incumbent
    instance: Instance
    market: Market
    search: Search
    dual: Dual
    beam: Beam
    # Scratch space for `bound.py` and `results.py`.
    joiner: Candidate
    surpluses: Annotated[Floats, MAX_USERS_PER_RB]
    whole_price: Annotated[Floats, FIRST_LIMIT + MAX_INTERFERENCE_LIMITS + MAX_SLICES]


@kernel
def measure_gap_base(problem: Problem, rates: Rates, work: Refined) -> None:
    find_weighting(problem, rates, work.instance, work.market, work.incumbent, work.weighting)
    work.gap_base = max(work.incumbent.value - work.weighting.heavy, work.weighting.unit)


@inline
def goal(work: Refined, gap: float) -> float:
    """A value within `gap` of the bound, even if float32 has rounded the bound down."""
    return min(work.bound * (1 + 3e-7) - gap * work.gap_base, _nearly_ideal(work))


@inline
def _nearly_ideal(work: Refined) -> float:
    return work.instance.ceilings.ideal * (1 - 1e-13)


@inline
def is_ideal(work: Refined, weighted_bits: float) -> bool:
    """Whether every group has the most that it could have alone."""
    return weighted_bits * work.instance.ceilings.scale >= _nearly_ideal(work)
