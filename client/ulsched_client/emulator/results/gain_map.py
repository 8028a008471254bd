"""A map of where users gain and lose."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ulsched_client import html
from ulsched_client.emulator.radio import layout
from ulsched_client.emulator.results.meter import Meter
from ulsched_client.emulator.results.result import Result
from ulsched_client.emulator.results.summary import least_bps_hz

_RATIOS = (0.5, 0.7, 1, 1.4, 2)
_MOST_DB = 10
_ARROW_M = 30


def gain_map(result: Result, fractional: Result | None, meter: Meter) -> str:
    """Against the same drop under fractional control, or without one against the median user."""
    least = least_bps_hz(meter)
    rates, powers_dbm = np.maximum(result.user_bps_hz, least), result.user_rb_power_dbm
    if fractional is None:
        rival = "the median user of its class"
        ratios, shifts_db = np.empty((2, len(rates)))
        for kind in np.unique(result.user_class):
            own = result.user_class == kind
            ratios[own] = rates[own] / np.median(rates[own])
            shifts_db[own] = powers_dbm[own] - np.median(powers_dbm[own])
    else:
        rival = "the same user under fractional control"
        ratios = rates / np.maximum(fractional.user_bps_hz, least)
        shifts_db = powers_dbm - fractional.user_rb_power_dbm

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    left, right = panels = figure.subplots(1, 2, sharey=True)
    x, y = result.user_position_m.T
    style = {"s": 45, "edgecolors": "grey", "linewidths": 0.4}
    dots = left.scatter(x, y, c=ratios, cmap="RdBu", norm=LogNorm(_RATIOS[0], _RATIOS[-1]), **style)
    bar = figure.colorbar(dots, location="bottom", extend="both", label="Change of throughput")
    bar.set_ticks(_RATIOS, labels=[f"{ratio - 1:+.0%}" for ratio in _RATIOS])
    bar.minorticks_off()
    dots = right.scatter(x, y, c=shifts_db, cmap="PuOr_r", vmin=-_MOST_DB, vmax=_MOST_DB, **style)
    figure.colorbar(dots, location="bottom", extend="both", label="Change of power in one RB, dB")
    for axes in panels:
        for site in layout.site_positions(meter.deployment.settings.sites):
            for tip in site + _ARROW_M * np.exp(1j * np.radians(layout.BORESIGHTS_DEG)):
                axes.plot([site.real, tip.real], [site.imag, tip.imag], color="black")
        axes.set(aspect="equal", xlabel="m")
    left.set_ylabel("m")
    return html.image(
        figure, f"Each dot is a user, against {rival}. Lines point along the sectors."
    )
