"""Whatever the request, the checker accepts the answer, and the answer is repeatable."""

from hypothesis import given
from hypothesis import strategies as st

from tests.cells import with_options
from tests.properties.strategies import any_options, budgets_us, paper_options, requests, seeded
from tests.support import checked, load_case, run
from ulsched.in_process import Evaluation, schedule_with_costs
from ulsched.model.limits import MAX_RBS
from ulsched.radio.lte.tables import WIDEST_CARRIER_RBS


@seeded(300)
@given(requests(users=(0, 9), rbs=(1, 25), snr_db=(-40, 70)), any_options)
def test_narrow_cells_get_legal_schedules(request, options):
    run(with_options(request, **options))


@seeded(30)
@given(
    requests(users=(1, 5), rbs=(26, WIDEST_CARRIER_RBS), max_tx=4, max_users_per_rb=2)
    | requests(users=(1, 4), rbs=(WIDEST_CARRIER_RBS, MAX_RBS), max_users_per_rb=2),
    st.integers(0, 3),
)
def test_wide_cells_get_legal_schedules(request, algorithm):
    run(with_options(request, algorithm=algorithm))


@seeded(24)
@given(
    requests(users=(6, 24), rbs=(102, 110), max_tx=1, nr=False, allow_any_width=False)
    | requests(users=(6, 24), rbs=(MAX_RBS - 8, MAX_RBS), max_tx=1),
    st.integers(0, 3),
    st.just(0) | budgets_us,
)
def test_the_widest_cells_get_legal_schedules(request, algorithm, budget_us):
    run(with_options(request, algorithm=algorithm, time_budget_us=budget_us))


@seeded(20)
@given(requests(users=(25, 150), rbs=(6, 25), max_users_per_rb=2), st.integers(0, 3))
def test_crowded_cells_get_legal_schedules(request, algorithm):
    run(with_options(request, algorithm=algorithm))


@seeded(120)
@given(
    requests(users=(2, 40), rbs=(6, 25), max_users_per_rb=2) | requests(users=(2, 12), rbs=(6, 25)),
    st.integers(0, 3),
    budgets_us,
)
def test_a_schedule_that_is_cut_short_is_legal(request, algorithm, budget_us):
    run(with_options(request, algorithm=algorithm, time_budget_us=budget_us))


@seeded(60)
@given(requests(users=(1, 8), rbs=(1, 25)), any_options)
def test_equal_requests_get_equal_answers_whatever_came_between(request, options):
    request = with_options(request, **options)
    first = run(request)
    run(load_case("tight-00"))
    second = run(request)
    first.stats.compute_us = second.stats.compute_us = 0
    assert first == second


@seeded(100)
@given(requests(users=(1, 7), rbs=(1, 16)), paper_options)
def test_metrics_on_demand_give_the_schedule_of_the_full_table(request, options):
    request = with_options(request, **options)
    full = checked(request, schedule_with_costs(request, Evaluation.FULL)[0])
    for evaluation in (Evaluation.ROWS, Evaluation.ONE_BY_ONE):
        response = checked(request, schedule_with_costs(request, evaluation)[0])
        assert response.grants == full.grants
