"""A HiGHS model of a program, on those of its candidates that have been added."""

import highspy
import numpy as np
from scipy import sparse

from ulsched.yardstick.program import Program

#: Of all the candidates in a model. Each RB is an entry of its matrix, and takes some 60 bytes.
MAX_TOTAL_RBS = 50_000_000


class Model:
    """The supplies are the first columns, and `candidates` the rest."""

    def __init__(
        self, program: Program, room: np.ndarray | None = None, **options: float | bool | str
    ) -> None:
        self.program = program
        self.candidates = np.zeros(0, np.int64)
        self.highs = highspy.Highs()
        for name, value in {"output_flag": False, **options}.items():
            self.highs.setOptionValue(name, value)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        room = program.capacity if room is None else room
        self.highs.addRows(len(room), np.full(len(room), -np.inf), room, 0, [], [], [])
        self._add_columns(np.zeros(len(program.supplies)), program.supply_columns())

    def add(self, candidates: np.ndarray) -> None:
        values = self.program.table.values.flat[candidates] / self.program.unit
        self._add_columns(values, self.program.columns(candidates))
        self.candidates = np.append(self.candidates, candidates)

    def solve(self) -> None:
        self.highs.run()
        status, known = self.highs.getModelStatus(), highspy.HighsModelStatus
        if status not in (known.kOptimal, known.kTimeLimit, known.kModelEmpty):
            raise RuntimeError(f"HiGHS ended with: {self.highs.modelStatusToString(status)}")

    @property
    def weighted_bits(self) -> float:
        return self.program.unit * self.highs.getObjectiveValue()

    @property
    def prices(self) -> np.ndarray:
        return np.array(self.highs.getSolution().row_dual)

    @property
    def shares(self) -> list[np.ndarray]:
        """The solution: the share of each supply, and that of each candidate."""
        return np.split(np.array(self.highs.getSolution().col_value), [len(self.program.supplies)])

    def _add_columns(self, values: np.ndarray, matrix: sparse.csc_array) -> None:
        # The rows bound every column. A bound of its own would take a part of the rows' prices.
        count = len(values)
        bounds = np.zeros(count), np.full(count, np.inf)
        entries = matrix.indptr[:-1], matrix.indices, matrix.data
        self.highs.addCols(count, values, *bounds, matrix.nnz, *entries)
