"""Tables in the form in which the docs hold them."""

from collections.abc import Iterable, Mapping, Sequence

from ulsched_client.emulator.comparing.table import Column, Drops, percent
from ulsched_client.emulator.settings import Settings


def method(settings: Settings, drops: int) -> str:
    return (
        f"{3 * settings.sites} cells, {drops} drop{'s' * (drops > 1)} of {settings.ttis} TTIs after"
        f" {settings.warm_up_ttis} of warm-up, from seed {settings.seed}."
    )


def pipe_table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    top, *rest = (f"| {' | '.join(cells)} |" for cells in (header, *lines))
    return "\n".join([top, "|---" * len(header) + "|", *rest])


def brief_table(
    results: Mapping[str, Drops], columns: Sequence[Column], heading: str = "Scheduler"
) -> str:
    """Where a column has a gain, only the first row has its figure, and the others their change."""
    first = next(iter(results.values()))

    def cell(column: Column, drops: Drops) -> str:
        is_change = column.has_gain and drops is not first
        return percent(column.gain(drops, first)) if is_change else column.text(drops)

    lines = [[label, *(cell(each, drops) for each in columns)] for label, drops in results.items()]
    return pipe_table([heading, *(each.title for each in columns)], lines)
