"""Writes the plots, their data and the table of claims."""

import csv
from collections.abc import Iterable, Sequence
from math import isnan
from pathlib import Path

from ulsched_client import html
from ulsched_client.intervals import Estimate
from ulsched_client.reproduce.markdown import pipe_table
from ulsched_client.reproduce.single_cell.claims import Claim
from ulsched_client.reproduce.single_cell.plots import Plot, draw

FORMAT_VERSION = 1
HEADER = ("Figure, %", "Paper", "Our lowest", "Our highest", "Verdict")


def rows(claims: Iterable[Claim]) -> list[tuple[str, ...]]:
    """Each claim with our lowest and highest figure over its settings."""
    return [
        (
            claim.figure,
            claim.paper,
            *(_text(extreme(claim.points.values())) for extreme in (min, max)),
            claim.verdict,
        )
        for claim in claims
    ]


def write(folder: Path, claims: list[Claim], plots: list[Plot], method: str) -> None:
    _write_csv(
        folder / "claims.csv",
        ("figure", "paper_least", "paper_most", "setting"),
        ((*claim[:3], at, *ours) for claim in claims for at, ours in claim.points.items()),
    )
    (folder / "single-cell.md").write_text(pipe_table(HEADER, rows(claims)) + "\n", "utf-8")
    images = []
    for plot in plots:
        points = ((*point[:3], *point.y) for point in plot.points)
        _write_csv(folder / f"{plot.name}.csv", ("panel", "curve", "x"), points)
        figure = draw(plot)
        figure.savefig(folder / f"{plot.name}.png", dpi=100)
        images.append(html.image(figure, f"Data: {plot.name}.csv"))
    table = html.table(HEADER, rows(claims), numeric=False)
    page = html.page("The paper's single cell", html.paragraph(method), table, *images)
    (folder / "report.html").write_text(page, encoding="utf-8")


def _text(estimate: Estimate) -> str:
    half_width = estimate.high - estimate.value
    return f"{estimate.value:.1f}" + ("" if isnan(half_width) else f" ± {half_width:.1f}")


def _write_csv(path: Path, keys: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*keys, *Estimate._fields, "format_version"])
        writer.writerows([*line, FORMAT_VERSION] for line in lines)
