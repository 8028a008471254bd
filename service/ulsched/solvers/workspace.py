"""All the memory that scheduling one request needs, allocated once and reused."""

from ulsched.model.clock import Clock
from ulsched.model.problem import Problem
from ulsched.model.schedule import Answer, Schedule
from ulsched.rates.table import Table
from ulsched.solvers.crowd import Crowd
from ulsched.solvers.exhaustive import Exhaustive
from ulsched.solvers.finish import Finish
from ulsched.solvers.lrt import Lrt
from ulsched.solvers.market import Market
from ulsched.solvers.plan import Plan
from ulsched.solvers.polish import Polish
from ulsched.solvers.pool_size import PoolSize
from ulsched.solvers.preselection import Preselection
from ulsched.solvers.reasons import Applicants
from ulsched.solvers.refine import Refine
from ulsched.solvers.retransmissions import Fixed


class Workspace:
    clock: Clock
    problem: Problem
    answer: Answer
    #: The best plan so far, and the schedule that a later plan makes before it is accepted.
    plan: Plan
    challenger: Schedule
    fixed: Fixed
    applicants: Applicants
    pool_size: PoolSize
    preselection: Preselection
    crowd: Crowd
    market: Market
    lrt: Lrt
    refine: Refine
    polish: Polish
    finish: Finish
    exhaustive: Exhaustive
    table: Table
