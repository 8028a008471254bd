"""The HTML report of one run."""

from collections import Counter
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from ulsched_client import html
from ulsched_client.emulator.results import figures
from ulsched_client.emulator.results.gain_map import gain_map
from ulsched_client.emulator.results.meter import Meter
from ulsched_client.emulator.results.result import Result
from ulsched_client.emulator.results.summary import delays_ms

_COLOURS = [colormaps["tab20"](i) for i in (0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7)]
_OTHERS, _RESERVED = "#666666", "#e3e3e3"
_RETRANSMISSION_HATCH = "////"


def report(result: Result, meter: Meter, fractional: Result | None = None) -> str:
    summary = result.as_dict()
    return html.page(
        "ulsched emulate",
        html.paragraph(f"{result.scheduler}: {figures.describe(meter.deployment.settings)}"),
        html.table([], figures.lines(summary)),
        *(html.table(header, rows) for header, rows in figures.breakdowns(summary)),
        html.heading("Distributions"),
        html.image(_distributions(result, meter), "Cumulative distributions after the warm-up."),
        html.heading("Where users gain and lose"),
        gain_map(result, fractional, meter),
        html.heading("RBs over time"),
        html.image(
            _resource_map(result, meter),
            "The first cell with users. Each column is an uplink TTI; users that share RBs stand"
            " side by side in it.",
        ),
    )


def _distributions(result: Result, meter: Meter) -> Figure:
    queues = meter.ues.queues
    classes = {str(kind): queues.flow_class == kind for kind in result.classes}
    kbps = meter.flow_bps() / 1e3
    waits_ms, loss_db = result.user_longest_wait_ms[queues.flow_user], result.user_coupling_loss_db
    panels = {
        "User throughput, kb/s": {kind: kbps[flows] for kind, flows in classes.items()},
        "Packet delay, ms": {kind: delays_ms(meter, flows) for kind, flows in classes.items()},
        "User's longest wait for a grant, ms": {k: waits_ms[flows] for k, flows in classes.items()},
        "Cell interference over thermal, dB": {"": meter.interference_over_thermal_db()},
        "User coupling loss, dB": {"": loss_db},
    }
    shown = [(title, lines) for title, lines in panels.items() if any(map(len, lines.values()))][:4]
    colours = {"": "black", **dict(zip(classes, _COLOURS, strict=False))}
    figure = Figure(figsize=(9, 6), layout="constrained")
    for axes, (title, lines) in zip(figure.subplots(2, 2).flat, shown, strict=True):
        for kind, values in lines.items():
            if len(values):
                axes.ecdf(values, color=colours[kind], label=kind)
        axes.set(xlabel=title, ylabel="Share at or below")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.grid(alpha=0.3)
        if len(lines) > 1:
            axes.legend(loc="lower right")
    return figure


def _resource_map(result: Result, meter: Meter) -> Figure:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    axes, cell = figure.subplots(), result.user_cell[0]
    colours, legend = _colours(result, meter, cell)
    step = meter.deployment.carrier.period_ttis
    for tti, grants, first in meter.pictured:
        for start, width in meter.deployment.carrier.reserved_rbs(
            tti, meter.deployment.settings.has_overheads
        ):
            axes.add_patch(Rectangle((tti - step / 2, start), step, width, color=_RESERVED, lw=0))
        here = grants.cell == cell
        for index in np.flatnonzero(here):
            start, width = grants.start[index], grants.width[index]
            share = 0.84 * step / np.count_nonzero(here & (grants.start == start))
            patch = Rectangle(
                (tti - 0.42 * step + share * grants.layer[index], start + 0.1), share, width - 0.2
            )
            hatch = None if first[index] else _RETRANSMISSION_HATCH
            patch.set(facecolor=colours[grants.user[index]], edgecolor="black", lw=0, hatch=hatch)
            axes.add_patch(patch)
    _label_map(axes, meter)
    legend.append(
        Patch(
            facecolor="white",
            edgecolor="black",
            hatch=_RETRANSMISSION_HATCH,
            label="Retransmission",
        )
    )
    legend.append(Patch(color=_RESERVED, label="PUCCH, PRACH"))
    legend.append(Patch(facecolor="white", edgecolor="black", label="Idle"))
    figure.legend(handles=legend, loc="outside right upper", frameon=False)
    return figure


def _label_map(axes: Axes, meter: Meter) -> None:
    ttis = [tti for tti, _, _ in meter.pictured] or [meter.first_tti]
    half = meter.deployment.carrier.period_ttis / 2
    first, end = ttis[0] - half, ttis[-1] + half
    axes.set(
        xlim=(first, end), ylim=(0, meter.deployment.carrier.num_rbs), xlabel="TTI", ylabel="RB"
    )
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))


def _colours(result: Result, meter: Meter, cell: int) -> tuple[list[object], list[Patch]]:
    """A colour for each class if there are several, or else for the users with the most RBs."""
    if len(labels := meter.deployment.settings.users_by_class) > 1:
        by_class = dict(zip(labels, cycle(_COLOURS)))
        legend = [Patch(color=colour, label=kind) for kind, colour in by_class.items()]
        return [by_class[kind] for kind in result.user_class], legend
    rbs: Counter[int] = Counter()
    for _, grants, _ in meter.pictured:
        here = grants.cell == cell
        rbs.update(dict(zip(grants.user[here].tolist(), grants.width[here].tolist(), strict=True)))
    busiest = sorted(user for user, _ in rbs.most_common(len(_COLOURS)))
    by_user = dict(zip(busiest, _COLOURS, strict=False))
    legend = [Patch(color=c, label=f"RNTI {result.user_rnti[user]}") for user, c in by_user.items()]
    if len(rbs) > len(by_user):
        legend.append(Patch(color=_OTHERS, label=f"{len(rbs) - len(by_user)} other users"))
    return [by_user.get(user, _OTHERS) for user in range(len(result.user_rnti))], legend
