"""The runs of each study, by key."""

from dataclasses import replace

from ulsched_client.emulator.settings import Control, Scheduler, Settings, Traffic
from ulsched_client.reproduce.qos.studies import MIX
from ulsched_client.reproduce.runs import Results

SCHEDULERS = (Scheduler.REFINED_LRT, Scheduler.GREEDY_MU_MIMO, Scheduler.RIDING_PEAKS)
ERRORS_DB = (10, -10)
HALF, LONG = "half-priced", "long"
FINALISTS = 2

_ALPHAS = (0.6, 0.7, 0.8, 0.9)
#: About the default's power, for a user of this path loss.
_STEPS_DB, _PIVOT_LOSS_DB = (-4, 0, 4), 100


def key(name: str, control: Control) -> str:
    return f"{name}-{control}".lower().replace(",", "").replace(" ", "-")


DEFAULT, PRICED = (key(SCHEDULERS[0], control) for control in Control)


def grid(base: Settings) -> dict[str, Settings]:
    rows = {}
    for alpha in _ALPHAS:
        for step_db in _STEPS_DB:
            p0_dbm = round(base.p0_dbm + (base.alpha - alpha) * _PIVOT_LOSS_DB + step_db)
            row = replace(base, p0_dbm=p0_dbm, alpha=alpha)
            rows[DEFAULT if row == base else f"p0{p0_dbm}-alpha-{alpha}"] = row
    return rows


def finalists(screened: Results, rows: dict[str, Settings]) -> dict[str, Settings]:
    """The best of the grid but the default, which runs anyway."""
    others = [name for name in rows if name != DEFAULT]
    others.sort(key=lambda name: -screened[name][0]["geometric_mean_bps_hz"])
    return {name: rows[name] for name in others[:FINALISTS]}


def full_buffers(base: Settings) -> dict[str, Settings]:
    return _under_both({str(each): replace(base, scheduler=each) for each in SCHEDULERS})


def loads(base: Settings) -> dict[str, Settings]:
    """By title, under fractional control."""
    rows = {
        "Files, light": replace(base, traffic=Traffic.FILE, file_load_kbps=300),
        "Files, heavy": replace(base, traffic=Traffic.FILE, file_load_kbps=1500),
        "Voice, light": replace(base, mix="voice=10"),
        "Voice, heavy": replace(base, mix="voice=60"),
        "Mixed, light": replace(base, mix="voice=6,video=1,file=3,full-buffer=2"),
        "Mixed, heavy": replace(base, mix=MIX),
    }
    return {
        f"{title}, {3 * sites} cells": replace(row, sites=sites)
        for sites in dict.fromkeys((base.sites, 1))
        for title, row in rows.items()
    }


def traffic(base: Settings) -> dict[str, Settings]:
    return _under_both(loads(base))


def settling_key(error_db: int) -> str:
    return f"start{error_db:+}-db"


def stability(base: Settings) -> dict[str, Settings]:
    priced = replace(base, power_control=Control.PRICED)
    cold = replace(priced, warm_up_ttis=0, ttis=base.warm_up_ttis + base.ttis)
    rows = {settling_key(error): replace(cold, power_error_db=error) for error in ERRORS_DB}
    return rows | {HALF: replace(priced, priced_share=0.5)}


def long_run(base: Settings, ttis: int) -> dict[str, Settings]:
    return {LONG: replace(base, power_control=Control.PRICED, ttis=ttis)}


def _under_both(rows: dict[str, Settings]) -> dict[str, Settings]:
    return {
        key(name, control): replace(row, power_control=control)
        for name, row in rows.items()
        for control in Control
    }
