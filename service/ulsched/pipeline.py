"""From a validated problem to its answer, both in the workspace."""

from typing import Any

from ulsched.compiled.jit import kernel
from ulsched.compiled.records import allocate
from ulsched.model.problem import REFINED_LRT
from ulsched.rates.adaptation import install_tables
from ulsched.solvers.stages import (
    account,
    choose_pool,
    make_grants,
    prepare,
    refine,
    reuse_trimmed_rbs,
    run_lrt,
)
from ulsched.solvers.workspace import Workspace

_MAX_REFILLS = 4


def new_workspace() -> Any:
    workspace = allocate(Workspace)
    install_tables(workspace["table"]["rates"]["ladder"]["bits"][0])
    return workspace


@kernel
def schedule(work: Workspace) -> None:
    prepare(work)
    choose_pool(work)
    run_lrt(work)
    make_grants(work, True)
    if work.problem.options.algorithm == REFINED_LRT:
        refine(work)
        make_grants(work, False)
        for _ in range(_MAX_REFILLS):
            if not reuse_trimmed_rbs(work):
                break
            make_grants(work, False)
    account(work)
