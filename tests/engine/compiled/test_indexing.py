"""Kernels' own way into arrays, under bounds checking, in a process of its own."""

import os
import subprocess
import sys

PROGRAM = """
from typing import Annotated
from ulsched.compiled.jit import entry
from ulsched.compiled.records import Ints32, allocate
from ulsched.compiled.warm import warm_entries

class Grid:
    before: int
    cells: Annotated[Ints32, 2, 3, 4]

@entry
def add(grids: list[Grid], i: int, j: int, k: int) -> int:
    grids[0].cells[i, j, k] += 7
    return grids[0].cells[i][j][k]

warm_entries()
grids = allocate(Grid)
assert add(grids, 1, 1, 2) == 7 == grids["cells"][0, 1, 1, 2] == grids["cells"].sum()
for index in (2, 0, 0), (0, 3, 0), (0, 0, 4), (1, -1, 0):
    try:
        add(grids, *index)
    except IndexError:
        print("refused")
"""


def test_elements_are_found_and_each_axis_is_checked(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"ULSCHED_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "1"}
    said = subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment)
    assert said.split() == [b"refused"] * 4
