"""Every size follows from `limits.py`."""

import subprocess
import sys

import numpy as np
import pytest

from tests.cells import with_options
from tests.features import plain_cell
from tests.properties.strategies import PAPER_OPTIONS
from tests.support import run
from ulsched import InvalidRequestError, schedule
from ulsched.checker.request import request_faults
from ulsched.model.limits import MAX_RBS
from ulsched.v1 import scheduler_pb2 as pb


def cell(num_users, num_rbs, rate_model=pb.RATE_MODEL_GAUSSIAN, **fields):
    fields.setdefault("nr", {})
    return plain_cell(np.random.default_rng(0), num_users, num_rbs, rate_model=rate_model, **fields)


@pytest.mark.parametrize("rate_model", pb.RateModel.values())
@pytest.mark.parametrize(("nr", "most_rbs"), [(None, 110), ({}, 275)])
def test_the_service_and_the_checker_agree_on_the_widest_band(rate_model, nr, most_rbs):
    (grant,) = run(cell(1, most_rbs, rate_model, snr_db=60, allow_any_width=True, nr=nr)).grants
    assert grant.rbs.count > 0.9 * most_rbs
    too_wide = cell(1, most_rbs + 1, rate_model, nr=nr)
    with pytest.raises(InvalidRequestError, match=rf"^cell\.num_rbs: .* {most_rbs}$"):
        schedule(too_wide)
    assert next(request_faults(too_wide)).startswith("request.cell.num_rbs")


@pytest.mark.parametrize("options", [{}, *PAPER_OPTIONS[::2]])
def test_every_rb_of_the_widest_band_can_hold_a_grant_of_its_own(options):
    request = cell(MAX_RBS, MAX_RBS, max_users_per_rb=1)
    for rb, user in enumerate(request.users):
        user.barred_rbs.add(start=0, count=rb)
        user.barred_rbs.add(start=rb + 1, count=MAX_RBS - rb - 1)
    response = run(with_options(request, **options))
    assert {entry.reason for entry in response.unscheduled} <= {pb.REASON_NOT_PRESELECTED}
    assert len(response.grants) >= (24 if options else MAX_RBS)


@pytest.mark.parametrize("options", PAPER_OPTIONS)
def test_the_wide_search_reaches_the_top_of_the_widest_band(options):
    request = cell(1, MAX_RBS, snr_db=60, allow_any_width=True)
    request.users[0].barred_rbs.add(start=0, count=MAX_RBS // 2)
    limit = request.interference_limits.add(limit_dbm=-100)
    limit.path_gain_db[request.users[0].rnti] = -101
    (grant,) = run(with_options(request, **options)).grants
    assert (grant.rbs.start, grant.rbs.count) == (MAX_RBS // 2, MAX_RBS - MAX_RBS // 2)


@pytest.mark.parametrize(("name", "value"), [("MAX_RBS", 1000), ("MAX_SLICES", 64)])
def test_a_limit_that_does_not_fit_fails_at_import(name, value):
    program = (
        f"import sys; sys.path[:] = {sys.path}; from ulsched.model import limits;"
        f"limits.{name} = {value}; import ulsched.engine"
    )
    failure = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert f"ImportError: limits.{name} is {value}, but " in failure.stderr
