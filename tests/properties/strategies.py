"""Hypothesis chooses a cell's sizes and features; a seed fills in its numbers."""

import os

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from tests import features as f
from ulsched.radio.lte.tables import WIDEST_CARRIER_RBS
from ulsched.v1 import scheduler_pb2 as pb


def seeded(examples):
    """The same examples in every run. PROPERTY_EFFORT=20 tries twenty times as many."""
    return settings(
        max_examples=examples * int(os.environ.get("PROPERTY_EFFORT", 1)),
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )


def all_but(*features):
    return [feature for feature in f.FEATURES if feature not in features]


@st.composite
def requests(draw, users, rbs, features=f.FEATURES, snr_db=(-10, 40), max_tx=2, nr=None, **cell):
    """`users`, `rbs` and `snr_db` are ranges; `cell` fixes fields that would be drawn.

    Half the cells are NR's unless `nr` says, and so is every one that is too wide for LTE.
    """
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    drawn = {
        "num_users": st.sampled_from(range(users[1], users[0] - 1, -1)),
        "num_rbs": st.sampled_from(range(rbs[1], rbs[0] - 1, -1)),
        "num_rx": st.sampled_from([2, 4, 1, 3, 8]),
        "max_tx": st.integers(1, max_tx),
        "snr_db": st.sampled_from(np.linspace(*snr_db, 12).tolist()),
        "receiver": st.sampled_from(pb.Receiver.values()),
        "rate_model": st.sampled_from([pb.RATE_MODEL_LTE, pb.RATE_MODEL_GAUSSIAN]),
        "max_users_per_rb": st.integers(0, 4),
        "allow_any_width": st.booleans(),
    }
    cell = draw(st.fixed_dictionaries(drawn)) | cell
    request = f.plain_cell(rng, **cell)
    share = draw(st.sampled_from([0.3, 0.1, 0.5]))
    f.add_features(request, rng, [each for each in features if rng.random() < share])
    if nr is None:
        nr = cell["num_rbs"] > WIDEST_CARRIER_RBS or rng.random() < 0.5
    return f.as_nr(request, rng) if nr else request


def small_requests(features=f.FEATURES, **fixed):
    """Few enough users and RBs to enumerate every schedule."""
    return requests(users=(2, 5), rbs=(1, 7), features=features, **fixed)


#: Every way to ask for one of the paper's algorithms.
PAPER_OPTIONS = [
    {"algorithm": algorithm, "skip_second_phase": skip, "exhaustive_wide_search": exhaustive}
    for algorithm, skip in [
        (pb.ALGORITHM_LRT, False),
        (pb.ALGORITHM_LRT, True),
        (pb.ALGORITHM_SEQUENTIAL_LRT, False),
    ]
    for exhaustive in (False, True)
]
paper_options = st.sampled_from(PAPER_OPTIONS)
any_options = st.just({}) | paper_options

#: From far too little for any search to more than most need.
budgets_us = st.sampled_from([1, 3, 10, 20, 40, 70, 100, 150, 300, 700, 2000])
