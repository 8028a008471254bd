"""The link model against the measured points, through the service."""

import numpy as np
import pytest

import ulsched
from benchmarks import link_fit
from tests.cells import cell, flat_user
from tests.support import run
from ulsched.radio.lte import link, tables


def granted_bits(point, margin_db):
    """What a user gets on the point's width, at that far from the measured SINR."""
    mcs, width, sounding, uci_bits, has_64qam = (int(value) for value in point[:-1])
    user = flat_user(
        1,
        point[-1] + margin_db + 10 * np.log10(width),
        max_mcs=mcs,
        min_served_bytes=int(tables.TBS_BITS[width, mcs]) // 8,
        ue_category=0 if has_64qam else 4,
        uci_weighted_bits=uci_bits,
    )
    return run(cell(width, [user], sounding_subframe=bool(sounding))).weighted_bits


def test_an_mcs_starts_near_the_points_that_the_fit_did_not_see():
    points, held_out = link_fit.points()
    assert held_out.sum() > len(points) / 2
    near = [granted_bits(p, -0.4) == 0 and granted_bits(p, 0.4) > 0 for p in points[held_out]]
    print(f"{sum(near)} of {len(near)} within 0.4 dB")
    assert np.mean(near) >= 0.95


def test_an_mcs_that_no_sinr_sufficed_for_is_never_granted():
    (point,) = (point for point in link.measured_points() if np.isinf(point[-1]))
    assert granted_bits(np.append(point[:-1], 60), 0) == 0


def test_the_coefficients_are_those_of_the_fit():
    np.testing.assert_allclose(link.GAP_COEFFICIENTS_DB, link_fit.fit(), atol=6e-4)


@pytest.mark.parametrize("sounding", [False, True])
@pytest.mark.parametrize("category", [0, 4])
def test_built_in_thresholds_can_be_sent_as_a_cells_own(sounding, category):
    for width in range(1, 111):
        db = ulsched.mcs_thresholds_db(width, sounding_subframe=sounding, ue_category=category)
        assert np.isfinite(db).all() and (np.diff(db) >= 0).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("num_rbs", 0),
        ("num_rbs", 111),
        ("num_rbs", 2.5),
        ("ue_category", 13),
        ("uci_weighted_bits", -1),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        ulsched.mcs_thresholds_db(**{"num_rbs": 6, name: value})


@pytest.mark.parametrize("sounding", [False, True])
@pytest.mark.parametrize("has_64qam", [False, True])
def test_no_threshold_beats_shannon(sounding, has_64qam):
    """The bound by antennas relies on it."""
    sinr = 10 ** (link.built_in_thresholds_db(sounding, has_64qam)[1:] / 10)
    elements = np.arange(1, len(sinr) + 1)[:, None] * 12 * (12 - sounding)
    usable_bits = tables.USABLE_TBS_BITS[int(sounding), 0 if has_64qam else 4, 1:]
    assert (usable_bits <= elements * np.log2(1 + sinr)).all()
