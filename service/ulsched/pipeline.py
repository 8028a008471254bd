"""From a validated problem to its answer, both in the workspace."""

from typing import Any

import numpy as np

from ulsched.compiled.records import allocate
from ulsched.rates.adaptation import install_tables
from ulsched.solvers import stages
from ulsched.solvers.refine import NUM_ROUNDS
from ulsched.solvers.workspace import Workspace


def new_workspace() -> Any:
    workspace = allocate(Workspace)
    install_tables(workspace["table"]["rates"]["ladder"]["bits"][0])
    return workspace


def schedule(workspace: Any) -> None:
    stages.prepare(workspace)
    stages.choose_pool(workspace)
    if stages.run_lrt(workspace):
        _sort_by_chunk(workspace["exhaustive"][0], stages.list_wide_candidates(workspace))
        stages.search_wide_candidates(workspace)
    if stages.make_grants(workspace, 1):
        for number in range(NUM_ROUNDS):
            stages.search_with_prices(workspace, number)
            if stages.search_locally(workspace, number):
                break
        stages.make_grants(workspace, 0)


def _sort_by_chunk(candidates: Any, count: int) -> None:
    order = np.lexsort((-candidates["value"][:count], candidates["chunk"][:count]))
    for column in ("value", "members", "chunk"):
        candidates[column][:count] = candidates[column][order]
