"""A comparison as JSON and as an HTML report."""

from collections.abc import Mapping, Sequence
from math import ceil, isnan
from typing import Any

from ulsched_client import html
from ulsched_client.emulator.comparing.table import Column, Drops
from ulsched_client.intervals import Estimate

_PANELS_IN_A_ROW = 3


def as_dict(results: Mapping[str, Drops], columns: Sequence[Column]) -> dict[str, Any]:
    def named(estimate: Estimate) -> dict[str, float | None]:
        return {name: None if isnan(value) else value for name, value in estimate._asdict().items()}

    first = next(iter(results.values()))
    rows = [
        {
            "scheduler": label,
            "figures": {each.path: named(each.mean(drops)) for each in columns},
            "change_percent": {c.path: named(c.gain(drops, first)) for c in columns if c.has_gain},
            "drops": drops,
        }
        for label, drops in results.items()
    ]
    return {"format_version": 1, "schedulers": rows}


def page(
    results: Mapping[str, Drops],
    columns: Sequence[Column],
    method: str,
    table: tuple[list[str], list[list[str]]],
) -> str:
    from matplotlib.figure import Figure

    across = min(len(columns), _PANELS_IN_A_ROW)
    down = ceil(len(columns) / across)
    figure = Figure(figsize=(10, down * (1.0 + 0.35 * len(results))), layout="constrained")
    panels = list(figure.subplots(down, across, sharey=True, squeeze=False).flat)
    for axes, column in zip(panels, columns, strict=False):
        scale = 100 if column.wording.unit == "%" else 1
        for place, drops in enumerate(results.values()):
            value, _, high = (scale * each for each in column.mean(drops))
            margin = 0 if isnan(high) else high - value
            axes.barh(place, value, color=f"C{place}", alpha=0.5, xerr=margin)
            text = "nothing to count" if isnan(value) else column.wording.number(value / scale)
            axes.text(0, place - 0.05, f" {text}", va="bottom", size=8)
        axes.set_yticks(range(len(results)), list(results), parse_math=False)
        least = None if column.wording.unit == " dBm" else 0
        axes.set(xlabel=column.title, xlim=(least, None), ylim=(len(results) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=4)
    for axes in panels[len(columns) :]:
        axes.set_visible(False)
    caption = "Means over the drops. A line is the 95% interval of one scheduler's mean."
    return html.page(
        "ulsched compare", html.paragraph(method), html.table(*table), html.image(figure, caption)
    )
