"""`ulsched reproduce single-cell`, which checks every schedule itself."""

import csv

import pytest
from typer.testing import CliRunner

from ulsched_client.cli.app import app
from ulsched_client.intervals import Estimate
from ulsched_client.reproduce.single_cell.claims import Claim
from ulsched_client.reproduce.single_cell.drops import Setting, metric_cost


def test_a_short_run_writes_the_table_the_plots_and_their_data(tmp_path):
    command = ["reproduce", "single-cell", "--drops", "2", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == 0 and "Gain of SIC" in result.output
    assert "| Gain of SIC | 1.5 to 2.5 |" in (tmp_path / "single-cell.md").read_text("utf-8")

    def values(name):
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines())
        return [float(row["value"]) for row in rows]

    plots = [path.stem for path in tmp_path.glob("*.png")]
    assert len(plots) == (tmp_path / "report.html").read_text("utf-8").count("<img") == 5
    assert all(values(name) for name in [*plots, "claims"])
    assert all(2 / 3 < share <= 1 + 1e-9 for share in values("share-of-bound"))
    assert all(0 < share < 1 for share in values("metric-cost"))


@pytest.mark.parametrize(
    ("receiver", "num_tx", "costs"),
    [("MMSE", 1, (1, 2)), ("SIC", 1, (1, 1)), ("MMSE", 2, (2, 8)), ("SIC", 2, (2, 4))],
)
def test_costs_are_those_of_the_papers_table(receiver, num_tx, costs):
    setting = Setting(0, receiver, num_tx)
    assert (metric_cost(setting, 1, 0), metric_cost(setting, 0, 1)) == costs


@pytest.mark.parametrize(
    ("value", "verdict"),
    [(7, "agrees"), (8.2, "agrees within the interval"), (5, "differs at 1 of 2 points")],
)
def test_a_claim_must_hold_at_every_point(value, verdict):
    points = {"a": Estimate(7, 6.5, 7.5), "b": Estimate(value, value - 0.5, value + 0.5)}
    assert Claim("gain", 6, 8, points).verdict == verdict
