"""All the memory that scheduling one request needs, allocated once and reused."""

from typing import Any

from ulsched.compiled.records import allocate
from ulsched.model.clock import Clock
from ulsched.model.problem import Problem
from ulsched.model.schedule import Answer, Fixed, Schedule
from ulsched.radio.standard import install_ladders
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.grants.making import Grants
from ulsched.solvers.grants.retransmissions import Retransmissions
from ulsched.solvers.lrt.algorithm import Lrt
from ulsched.solvers.lrt.table import Table
from ulsched.solvers.refined.state import Refined
from ulsched.solvers.selection.applicants import Applicants
from ulsched.solvers.selection.choice import Selection


class Workspace:
    """Only `pipeline.py` and `engine.py` see it whole; a stage gets the parts that it may touch."""

    # What the stages hand to one another.
    clock: Clock
    problem: Problem
    fixed: Fixed
    applicants: Applicants
    table: Table
    #: What the LRT found, and its grants when it challenges refined LRT's.
    by_lrt: Incumbent
    challenger: Schedule
    answer: Answer
    # Each stage's own.
    retransmissions: Retransmissions
    selection: Selection
    lrt: Lrt
    refined: Refined
    grants: Grants


def new_workspace() -> Any:
    workspace = allocate(Workspace)
    install_ladders(workspace["table"]["rates"]["ladders"][0])
    return workspace
