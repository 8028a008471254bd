"""A schedule as a table of grants and a map of the RBs and CCEs."""

import string
from collections.abc import Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.show import layout
from ulsched_client.show.resources import limit_name

_LETTERS = string.ascii_uppercase + string.ascii_lowercase
_COLOURS = ("cyan", "yellow", "green", "magenta", "blue", "red")
_FREE, _TAKEN, _BLANK = Text(".", "dim"), Text("#", "dim"), Text(" ")
_MAP_WIDTH = 60


def render(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> RenderableType:
    parts: list[RenderableType] = [
        Text(
            f"{layout.title(response)}: {len(response.grants)} of {len(request.users)} users"
            f" scheduled on {request.cell.num_rbs} RBs",
            "bold",
        ),
        _grants(request, response) if response.grants else "",
        *_map("RB", _rb_rows(request, response)),
    ]
    if request.control_channel.num_cces:
        parts += _map("CCE", [_cce_row(request, response)])
    parts += [Text("     . free   # reserved or occupied", "dim"), "", *_notes(request, response)]
    return Group(*parts)


def _mark(index: int) -> Text:
    return Text(_LETTERS[index % len(_LETTERS)], f"black on {_COLOURS[index % len(_COLOURS)]}")


def _grants(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Table:
    selects = any(user.num_tx_antennas > 1 for user in request.users)
    is_nr = request.cell.HasField("nr")
    slice_ids = {user.rnti: user.slice_id for user in request.users}
    rows = [
        {
            "RNTI": str(grant.rnti),
            "Slice": str(slice_ids.get(grant.rnti) or ""),
            "RBs": layout.between(layout.span(grant.rbs)),
            "MCS": str(grant.mcs) if grant.HasField("mcs") else "",
            "QAM": str(2**grant.modulation_order) if is_nr and grant.modulation_order else "",
            "TBS\nbits": str(grant.tbs_bits or ""),
            "Served\nbits": "retx" if grant.is_retransmission else f"{grant.served_bits:.0f}",
            "SINR\ndB": f"{grant.sinr_db:.1f}",
            "Power\ndBm": f"{grant.power_dbm:.1f}",
            "Tx": str(grant.tx_antenna) if selects else "",
            "Shift": "" if is_nr else str(grant.dmrs_cyclic_shift),
            "Port": str(grant.dmrs_port) if is_nr else "",
            "CCEs": layout.between(layout.cces(grant.pdcch)) if grant.HasField("pdcch") else "",
            "With": " ".join(map(str, grant.co_scheduled_rntis)),
        }
        for grant in response.grants
    ]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in names:
        table.add_column(name, justify="right", no_wrap=name != "With", overflow="fold")
    for index, row in enumerate(rows):
        table.add_row(_mark(index), *(row[name] for name in names))
    return table


def _rb_rows(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> list[list[Text]]:
    """One row for each user that shares an RB."""
    stacks: list[list[Text]] = [[] for _ in range(request.cell.num_rbs)]
    for index, grant in enumerate(response.grants):
        for rb in layout.span(grant.rbs):
            stacks[rb].append(_mark(index))
    reserved = {rb for rbs in request.cell.reserved_rbs for rb in layout.span(rbs)}
    stacks = [stack or [_TAKEN if rb in reserved else _FREE] for rb, stack in enumerate(stacks)]
    return [
        [stack[layer] if layer < len(stack) else _BLANK for stack in stacks]
        for layer in range(max(map(len, stacks)))
    ]


def _cce_row(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> list[Text]:
    marks = dict.fromkeys(request.control_channel.occupied_cces, _TAKEN)
    for index, grant in enumerate(response.grants):
        marks.update(dict.fromkeys(layout.cces(grant.pdcch), _mark(index)))
    return [marks.get(cce, _FREE) for cce in range(request.control_channel.num_cces)]


def _map(name: str, rows: list[list[Text]]) -> Iterator[Text]:
    for first in range(0, len(rows[0]), _MAP_WIDTH):
        last = min(first + _MAP_WIDTH, len(rows[0]))
        ruler = "".join(f"{number:<10}" for number in range(first, last, 10))
        yield Text(f"{name:<5}{ruler}".rstrip(), "dim")
        for row in rows:
            yield Text.assemble(" " * 5, *row[first:last])


def _notes(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[Text]:
    yield from map(Text, layout.waiting(response))
    for cap, held in zip(request.slices, response.slices, strict=False):
        yield Text(f"Slice {cap.id}: {held.used_rbs} of {cap.max_rbs} RBs")
    for index, use in enumerate(response.interference):
        yield Text(f"Interference at {limit_name(use, index)}: {use.used:.0%} of the limit")
    if response.HasField("prices"):
        yield Text(layout.worths(request, response))
    yield Text(layout.value(response), "bold")
    if response.stats.cut_short:
        yield Text("The time budget or the deadline cut the search short.", "yellow")
