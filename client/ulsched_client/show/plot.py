"""A schedule as a picture: grants over the RBs, their PDCCHs, and the use of each limit."""

import textwrap
from collections import Counter
from collections.abc import Callable

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ulsched.radio.lte import tables as lte
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.show import layout
from ulsched_client.show.resources import limit_name

_COLOURS = [colormaps["Set3"](index) for index in (0, 2, 3, 4, 5, 6, 7, 9, 10, 11)]  # No grey.
_WIDTH_INCHES = 11
#: A carrier of more RBs than LTE has gets a wider picture.
_WIDE_INCHES = 16
#: The height of a line in the smallest font.
_LEAST_LABEL_INCHES = 0.075
_MOST_UNLABELLED = 24
_AXES_SHARE = 0.9
_NOTE_WIDTH = 150
_NOTE_LINE_INCHES = 0.16


def draw(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Figure:
    panels: list[tuple[Callable[..., None], float]] = [(_draw_rbs, 3.6)]
    if request.control_channel.num_cces:
        panels.append((_draw_cces, 0.6))
    if response.interference:
        panels.append((_draw_interference, 0.28 * len(response.interference)))
    if response.slices:
        panels.append((_draw_slices, 0.28 * len(response.slices)))
    heights = [height for _, height in panels]
    notes = _notes(request, response)
    margins = 0.6 * (len(panels) + 1) + _NOTE_LINE_INCHES * len(notes.splitlines())
    figure = Figure((_width_inches(request), sum(heights) + margins), layout="constrained")
    figure.suptitle(f"{layout.title(response)}\n{layout.value(response)}", parse_math=False)
    if notes:
        figure.supxlabel(notes, fontsize=9, parse_math=False)
    grid = figure.add_gridspec(len(panels), height_ratios=heights)
    for index, (draw_panel, _) in enumerate(panels):
        draw_panel(figure.add_subplot(grid[index]), request, response)
    return figure


def _width_inches(request: pb.ScheduleRequest) -> float:
    is_wide = request.cell.num_rbs > lte.WIDEST_CARRIER_RBS
    has_many_cces = request.control_channel.num_cces > lte.MOST_CCES
    return _WIDE_INCHES if is_wide or has_many_cces else _WIDTH_INCHES


def _unlabelled(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> list[str]:
    rb_inches = _AXES_SHARE * _width_inches(request) / request.cell.num_rbs
    return [
        f"RNTI {grant.rnti} at RB {grant.rbs.start}, port {grant.dmrs_port}"
        for grant in response.grants
        if grant.rbs.count * rb_inches < _LEAST_LABEL_INCHES
    ]


def _notes(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> str:
    lines = list(layout.waiting(response))
    if narrow := _unlabelled(request, response):
        more = f"; and {len(narrow) - _MOST_UNLABELLED} more" * (len(narrow) > _MOST_UNLABELLED)
        lines.append(f"Too narrow for a label: {'; '.join(narrow[:_MOST_UNLABELLED])}{more}")
    if response.HasField("prices"):
        lines.append(layout.worths(request, response))
    return "\n".join(textwrap.fill(line, _NOTE_WIDTH) for line in lines)


def _block(axes: Axes, span: range, bottom: float, index: int, lines: list[str]) -> None:
    colour = _COLOURS[index % len(_COLOURS)]
    axes.bar(span.start - 0.5, 1, len(span), bottom, align="edge", color=colour, edgecolor="0.2")
    width_inches = axes.figure.bbox.width / axes.figure.dpi
    room_inches = _AXES_SHARE * width_inches * len(span) / (axes.get_xlim()[1] + 0.5)
    if room_inches < _LEAST_LABEL_INCHES:
        return
    brief = [lines[0], *(line for line in lines if line.startswith(("port", "retx")))]
    fits = room_inches > 0.075 * max(map(len, lines))
    axes.text(
        span.start - 0.5 + len(span) / 2,
        bottom + 0.5,
        "\n".join(lines) if fits else ", ".join(brief),
        ha="center",
        va="center",
        fontsize=8 if room_inches > 0.13 else 6,
        rotation=0 if fits else 90,
    )


def _frame(axes: Axes, size: int, label: str, taken: set[int]) -> None:
    axes.set(xlim=(-0.5, size - 0.5), xlabel=label, yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
    for number in taken:
        axes.axvspan(number - 0.5, number + 0.5, facecolor="0.9", edgecolor="0.6", hatch="//", lw=0)


def _draw_rbs(axes: Axes, request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> None:
    reserved = {rb for rbs in request.cell.reserved_rbs for rb in layout.span(rbs)}
    label = "Resource block" + (" (hatched: reserved)" if reserved else "")
    _frame(axes, request.cell.num_rbs, label, reserved)
    layers: Counter[int] = Counter()
    for index, grant in enumerate(response.grants):
        lines = [f"RNTI {grant.rnti}", f"MCS {grant.mcs}" if grant.HasField("mcs") else ""]
        lines.append("retx" if grant.is_retransmission else f"{grant.served_bits:.0f} bits")
        lines.append(f"{grant.sinr_db:.1f} dB")
        lines.append(f"port {grant.dmrs_port}" if request.cell.HasField("nr") else "")
        lines = [line for line in lines if line]
        _block(axes, layout.span(grant.rbs), layers[grant.rbs.start], index, lines)
        layers[grant.rbs.start] += 1
    axes.set(ylim=(0, max(layers.values(), default=1)), ylabel="Users on the RB")


def _draw_cces(axes: Axes, request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> None:
    occupied = set(request.control_channel.occupied_cces)
    label = "Control channel element" + (" (hatched: occupied)" if occupied else "")
    _frame(axes, request.control_channel.num_cces, label, occupied)
    for index, grant in enumerate(response.grants):
        if grant.HasField("pdcch"):
            _block(axes, layout.cces(grant.pdcch), 0, index, [str(grant.rnti)])
    axes.set(ylim=(0, 1), ylabel="PDCCH")


def _draw_interference(axes: Axes, _: pb.ScheduleRequest, response: pb.ScheduleResponse) -> None:
    shares = [100 * use.used for use in response.interference]
    axes.barh(range(len(shares)), shares, color="#a6cee3")
    for index, use in enumerate(response.interference):
        name = f" {limit_name(use, index)}: {use.used:.0%}"
        axes.text(0, index, name, va="center", fontsize=8, parse_math=False)
    axes.axvline(100, color="#cf222e")
    axes.set(xlabel="Interference caused, % of the limit", yticks=[])
    axes.set(xlim=(0, 1.02 * max(100, *shares)), ylim=(len(shares) - 0.5, -0.5))


def _draw_slices(axes: Axes, request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> None:
    for index, (cap, use) in enumerate(zip(request.slices, response.slices, strict=False)):
        axes.barh(index, use.used_rbs, color="#b2df8a")
        axes.vlines(cap.max_rbs, index - 0.5, index + 0.5, color="#cf222e")
        name = f" Slice {cap.id}: {use.used_rbs} of {cap.max_rbs}"
        axes.text(0, index, name, va="center", fontsize=8)
    axes.set(xlabel="RBs held by each slice (line: its cap)", yticks=[])
    axes.set(xlim=(0, 1.02 * request.cell.num_rbs), ylim=(len(response.slices) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
