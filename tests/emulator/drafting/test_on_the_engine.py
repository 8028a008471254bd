"""Drafts are rated by the engine, so they obey every rule that it knows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import features as f
from tests.properties.strategies import all_but, requests, seeded
from tests.support import checked
from ulsched import InvalidRequestError
from ulsched.compiled.jit import ENTRIES
from ulsched_client.emulator import complete
from ulsched_client.emulator.baselines.scheduler import Baseline
from ulsched_client.emulator.settings import Scheduler


@seeded(150)
@given(
    requests(users=(1, 9), rbs=(1, 25), features=all_but(f.pool, f.prices)),
    st.sampled_from([name for name in Scheduler if name.is_baseline]),
)
def test_a_baseline_answers_any_request_legally(request, name):
    checked(request, Baseline(name)(request))


def test_a_malformed_request_is_refused_as_by_the_service():
    request = f.plain_cell(np.random.default_rng(0), 2, 6)
    request.cell_id, request.users[1].max_mcs = "Zürich", 29
    with pytest.raises(InvalidRequestError, match=r"users\[1\]\.max_mcs"):
        complete(request, {})


def test_the_start_of_the_service_leaves_the_kernels_of_the_emulator_alone():
    assert not [each for each in ENTRIES if each.__module__.startswith("ulsched_client")]
