"""The NR study: its runs, and its results as Markdown."""

from dataclasses import replace

from ulsched_client.emulator.comparing import table
from ulsched_client.emulator.comparing.table import GEOMETRIC_MEAN, percent
from ulsched_client.emulator.settings import Control, Scheduler, Settings
from ulsched_client.reproduce.markdown import method, pipe_table
from ulsched_client.reproduce.names import NAMES
from ulsched_client.reproduce.runs import Results

_OURS = Scheduler.REFINED_LRT
_SCHEDULERS = (_OURS, *(each for each in reversed(Scheduler) if each.is_baseline))


def rows(base: Settings) -> dict[str, Settings]:
    return {
        _key(base, scheduler, control): replace(base, scheduler=scheduler, power_control=control)
        for control in Control
        for scheduler in _SCHEDULERS
    }


def summary(results: Results, base: Settings, drops: int) -> str:
    header = ["Scheduler"]
    lines = [[NAMES[scheduler]] for scheduler in _SCHEDULERS]
    for control in Control:
        header += [f"{control.capitalize()} power, b/s/Hz", "Our lead"]
        ours = results[_key(base, _OURS, control)]
        for line, scheduler in zip(lines, _SCHEDULERS, strict=True):
            own = results[_key(base, scheduler, control)]
            lead = "" if own is ours else percent(GEOMETRIC_MEAN.gain(ours, own))
            line += [GEOMETRIC_MEAN.text(own), lead]
    fractional, priced = (results[_key(base, _OURS, control)] for control in Control)
    return (
        f"{base.carrier.bandwidth_hz / 1e6:g} MHz, {method(base, drops)}\n\n"
        f"{pipe_table(header, lines)}\n\n"
        f"Priced power changes our own figure by"
        f" {percent(GEOMETRIC_MEAN.gain(priced, fractional))}.\n"
    )


def details(results: Results) -> str:
    header, lines = table.table(results, table.columns_for(Settings()))
    return pipe_table(["Run", *header[1:]], lines) + "\n"


def _key(base: Settings, scheduler: Scheduler, control: Control) -> str:
    return f"{base.rbs}-rbs-{scheduler}-{control}"
