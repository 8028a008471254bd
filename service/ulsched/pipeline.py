"""From a validated problem to its answer, both in the workspace."""

from typing import Any

import numpy as np

from ulsched.compiled.records import allocate
from ulsched.rates.adaptation import install_tables
from ulsched.solvers import stages
from ulsched.solvers.workspace import Workspace


def new_workspace() -> Any:
    workspace = allocate(Workspace)
    install_tables(workspace["table"]["rates"]["ladder"]["bits"][0])
    workspace["refine"]["pricing"]["prices"]["tune"][0][:22] = [0.88,1,1,0.25,1.05,0.85,0.6,0,1,200,0.3,4,0.03,4,0.15,0.1,20,2,16,0.3,0.002,0.005]
    return workspace


def schedule(workspace: Any) -> None:
    pool_size = stages.prepare(workspace)
    stages.choose_pool(workspace, pool_size)
    if stages.run_lrt(workspace):
        _sort_by_chunk(workspace["exhaustive"][0], stages.list_wide_candidates(workspace))
        stages.search_wide_candidates(workspace)
    if stages.make_grants(workspace, 1):
        stages.search_with_prices(workspace)
        stages.search_locally(workspace)
        stages.make_grants(workspace, 0)


def _sort_by_chunk(candidates: Any, count: int) -> None:
    order = np.lexsort((-candidates["value"][:count], candidates["chunk"][:count]))
    for column in ("value", "members", "chunk"):
        candidates[column][:count] = candidates[column][order]
