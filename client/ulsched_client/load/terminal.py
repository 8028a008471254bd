"""A load result for the terminal."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ulsched_client.load import wording
from ulsched_client.text import printable


def render(figures: wording.Figures) -> RenderableType:
    parts: list[RenderableType] = []
    if figures["search"]:
        parts.append(_table(*wording.trials(figures["search"])))
    parts += [Text(printable(wording.setup(figures)), "bold"), _table(*wording.times(figures))]
    counts = Table.grid(padding=(0, 2))
    counts.add_column(no_wrap=True)
    counts.add_column(overflow="fold")
    for label, text in wording.counts(figures):
        counts.add_row(label, Text(printable(text)))
    parts.append(counts)
    for text, good in wording.verdicts(figures):
        parts.append(Text(text, "bold green" if good else "bold red"))
    return Group(*parts)


def _table(header: list[str], rows: list[list[str]]) -> Table:
    table = Table(header[0], box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in header[1:]:
        table.add_column(name, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    return table
