"""Drafts are rated by the engine, so they obey every rule that it knows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import features as f
from tests.properties.strategies import all_but, requests, seeded
from ulsched import InvalidRequestError, check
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
    verdict = check(request, Baseline(name)(request))
    assert not verdict.violations
    # A baseline picks one antenna for the whole band, and the other may need fewer RBs.
    assert not verdict.waste or any(user.num_tx_antennas > 1 for user in request.users)


def test_a_malformed_request_is_refused_as_by_the_service():
    request = f.plain_cell(np.random.default_rng(0), 2, 6)
    request.cell_id, request.users[1].max_mcs = "Zürich", 29
    with pytest.raises(InvalidRequestError, match=r"users\[1\]\.max_mcs"):
        complete(request, {})


def test_the_start_of_the_service_leaves_the_kernels_of_the_emulator_alone():
    assert not [each for each in ENTRIES if each.__module__.startswith("ulsched_client")]
