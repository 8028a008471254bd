"""The targets of `make quality`."""

import pytest

from benchmarks import fresh
from benchmarks.quality import CROWDED, POOL_SIZES, SOURCES, quality, rule_shares
from benchmarks.worst_case import heavy
from tests.support import run


@pytest.mark.parametrize(
    ("source", "family"), [(source, family) for source in SOURCES for family in SOURCES[source]]
)
def test_the_default_is_near_the_optimum_and_its_bound_is_tight(family, source):
    found = quality(source, family)
    assert not found.misses(family), found


@pytest.mark.parametrize("pool_size", POOL_SIZES)
@pytest.mark.parametrize("family", CROWDED)
def test_our_preselection_beats_each_of_the_papers_rules(family, pool_size):
    assert max(rule_shares(family, pool_size)) < 1


def test_every_fresh_request_has_reference_values():
    references = fresh.read()
    wanted = [(family, seed) for family in fresh.FAMILIES for seed in fresh.SEEDS]
    assert [(each.family, each.seed) for each in references] == wanted
    assert all(0 < each.best_known <= each.lp_bound for each in references)


def test_values_of_another_request_are_refused():
    with pytest.raises(ValueError, match="make fresh"):
        fresh.read()[0]._replace(seed=1).request()


def test_alike_users_cannot_prolong_the_search():
    response = run(heavy(rbs=6, rx=2, tx=1, per_rb=4, load=0.2))
    # The limit on starting a round, and what the last round may add.
    assert response.stats.metrics_computed < 13_000_000
