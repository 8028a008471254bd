import pytest

from tests.cells import ALGORITHMS, with_options
from tests.support import run
from ulsched.v1.scheduler_pb2 import Algorithm


@pytest.fixture(params=ALGORITHMS, ids=Algorithm.Name)
def solve(request):
    """`run`, under each algorithm in turn."""
    return lambda cell: run(with_options(cell, algorithm=request.param))
