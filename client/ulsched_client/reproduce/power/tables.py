"""The studies' results as Markdown."""

from collections.abc import Iterable, Mapping

from ulsched_client.emulator.comparing import table
from ulsched_client.emulator.comparing.table import AVERAGE, EDGE, GEOMETRIC_MEAN, POWER, percent
from ulsched_client.emulator.settings import Control, Settings
from ulsched_client.reproduce.markdown import pipe_table
from ulsched_client.reproduce.names import NAMES
from ulsched_client.reproduce.power import claims, studies
from ulsched_client.reproduce.runs import Results

_RATES = (GEOMETRIC_MEAN, AVERAGE, EDGE)


def gains(results: Results, finalists: Mapping[str, Settings]) -> list[str]:
    def line(title: str, name: str, over: str) -> list[str]:
        return [title, *(percent(each.gain(results[name], results[over])) for each in _RATES)]

    ours, *baselines = studies.SCHEDULERS
    power = [
        line(NAMES[each], studies.key(each, Control.PRICED), studies.key(each, Control.FRACTIONAL))
        for each in studies.SCHEDULERS
    ]
    power += [
        line(f"{NAMES[ours]}, only P0 {row.p0_dbm:g}, alpha {row.alpha:g}", name, studies.DEFAULT)
        for name, row in finalists.items()
    ]
    search = [
        line(f"{NAMES[each]}, {control}", studies.key(ours, control), studies.key(each, control))
        for each in baselines
        for control in Control
    ]
    headings = [each.wording.heading for each in _RATES]
    return [
        "### What power control wins",
        pipe_table(["Over its own default power", *headings], power),
        "### What the search wins",
        pipe_table([f"{NAMES[ours]} over", *headings], search),
    ]


def side_effects(found: Iterable[claims.Claim]) -> list[str]:
    lines = [[each.topic, each.measured] for each in found if each.topic]
    return ["### Harm and stability", pipe_table(["Under priced control", "Measured"], lines)]


def verdicts(found: Iterable[claims.Claim]) -> list[str]:
    lines = [[each.text, each.measured, "yes" if each.holds else "**missed**"] for each in found]
    return ["### Targets", pipe_table(["Target", "Measured", "Met"], lines)]


def details(results: Results, rows: Iterable[str], loads: Mapping[str, Settings]) -> list[str]:
    """Every figure behind the summary."""
    header, lines = table.table({name: results[name] for name in rows}, [*_RATES, POWER])
    parts = ["### Full buffers", pipe_table(["Run", *header[1:]], lines)]
    for title, settings in loads.items():
        drops = {str(control): results[studies.key(title, control)] for control in Control}
        header, lines = table.table(drops, [*claims.promises(settings), AVERAGE, POWER])
        parts += [f"### {title}", pipe_table(["Control", *header[1:]], lines)]
    return parts
