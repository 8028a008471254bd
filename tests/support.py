"""What every test needs: the stored cases, and schedules that have passed the checker."""

import csv
from pathlib import Path

from google.protobuf.json_format import Parse

import ulsched
from ulsched.v1.scheduler_pb2 import ScheduleRequest

_FOLDER = Path(__file__).parent / "data" / "cases"
EXPECTED = _FOLDER / "expected.csv"
_ROWS = {row["case"]: row for row in csv.DictReader(EXPECTED.read_text().split())}

CASES = list(_ROWS)


def load_case(name):
    return ScheduleRequest.FromString((_FOLDER / f"{name}.binpb").read_bytes())


def load_field(name):
    """One of the small requests that once got a legal but wrong answer."""
    (path,) = (_FOLDER.parent / "field").glob(f"{name}.*")
    if path.suffix == ".binpb":
        return ScheduleRequest.FromString(path.read_bytes())
    return Parse(path.read_text(), ScheduleRequest())


def expected(name):
    """The case's reference values by column, as floats; None where it has none."""
    cells = _ROWS[name].items()
    return {column: float(cell) if cell else None for column, cell in cells if column != "case"}


def checked(request, response):
    """The response, once the checker has found neither a violation nor waste in it."""
    verdict = ulsched.check(request, response)
    assert not verdict.violations, "\n".join(verdict.violations)
    assert not verdict.waste, "\n".join(verdict.waste)
    return response


def run(request):
    """Schedules in process and checks the result."""
    return checked(request, ulsched.schedule(request))


def nr_vectors(name):
    """The rows of one of tests/data/nr, with whole numbers as such."""
    rows = csv.DictReader((_FOLDER.parent / "nr" / f"{name}_vectors.csv").read_text().splitlines())
    return [
        {key: int(cell) if cell.isdigit() else cell for key, cell in row.items()} for row in rows
    ]
