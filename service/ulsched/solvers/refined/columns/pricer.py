"""The memory of a priced pass."""

from typing import Annotated

from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_USERS_PER_RB
from ulsched.model.problem import PADDED_RBS
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Candidate
from ulsched.solvers.refined.columns.core import Core
from ulsched.solvers.refined.columns.intervals import Intervals
from ulsched.solvers.refined.columns.prices import Prices
from ulsched.solvers.refined.columns.rows import Rows


class Pricing:
    prices: Prices
    max_blocks: int
    #: Sets evaluated that extend one set, at one width. The bound takes the rest on trust.
    max_branches: int
    #: Contenders are taken to be worth this much more, so that the core outlasts new prices.
    optimism: float
    #: By contender: what the power of a one-RB grant costs it, in the cheapest zone.
    power_price: Annotated[Floats32, MAX_CONTENDERS]
    #: The count of metrics at which the width at hand has had its share of the work.
    last_metric: int
    # For the width at hand: [start], the priced value that a candidate must exceed to matter.
    bar: Annotated[Floats32, PADDED_RBS]
    # The contenders that matter: their priced values alone as [slot, start], and the slots in
    # falling order of the best of those.
    num_ranked: int
    who: Annotated[Ints, MAX_CONTENDERS]
    ranked: Annotated[Ints, MAX_CONTENDERS]
    top: Annotated[Floats32, MAX_CONTENDERS]
    alone: Annotated[Floats32, MAX_CONTENDERS, PADDED_RBS]
    # By the size of a growing set: the most that its priced value can be; its lead over the bar.
    sets: Annotated[list[Candidate], MAX_USERS_PER_RB + 1]
    sums: Annotated[Floats32, MAX_USERS_PER_RB + 1, PADDED_RBS]
    lead: Annotated[Floats, MAX_USERS_PER_RB + 1]
    cursor: Annotated[Ints, MAX_USERS_PER_RB + 1]
    branches: Annotated[Ints, MAX_USERS_PER_RB + 1]
    rb_load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]
    intervals: Intervals
    core: Core
    rows: Rows
