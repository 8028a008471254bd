"""The paper's algorithms in plain NumPy, written to be read beside it and not to be fast.

A `pair` is the paper's (user set, chunk), and a `team` is its user set.
"""

from tests.reference.algorithms import algorithm_one, lrt, optimum, value
from tests.reference.preselection import preselect
from tests.reference.problem import Problem

__all__ = ["Problem", "algorithm_one", "lrt", "optimum", "preselect", "value"]
