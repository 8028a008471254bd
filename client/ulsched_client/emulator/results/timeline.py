"""Powers and interference over time, to see whether power control settles."""

from math import ceil

import numpy as np

from ulsched_client.emulator.radio.deployment import Deployment
from ulsched_client.emulator.units import to_db

_LEAST_SPAN_TTIS = 100
_MOST_POINTS = 200


class Timeline:
    """`rb_power_dbm` is the UEs' own array, by user, which their commands change."""

    def __init__(self, deployment: Deployment, rb_power_dbm: np.ndarray) -> None:
        self.points: list[dict[str, float]] = []
        self._rb_power_dbm = rb_power_dbm
        self._noise_mw = deployment.carrier.num_antennas * deployment.carrier.noise_mw
        self._span_ttis = max(_LEAST_SPAN_TTIS, ceil(deployment.settings.ttis / _MOST_POINTS))
        self._received_mw = np.zeros(deployment.network.num_cells)
        self._period_ttis = deployment.carrier.period_ttis
        self._ttis = self._rbs = 0
        self._powers_dbm: list[np.ndarray] = []

    def count(self, tti: int, received_mw: np.ndarray, rbs: int) -> None:
        """For an uplink TTI. `received_mw` is by cell, summed over the antennas and so many RBs."""
        self._received_mw += received_mw
        self._ttis, self._rbs = self._ttis + self._period_ttis, self._rbs + rbs
        if self._ttis >= self._span_ttis:
            levels_db = to_db(self._received_mw / (self._rbs * self._noise_mw))
            self._powers_dbm.append(self._rb_power_dbm.copy())
            self.points.append(
                {
                    "tti": tti + 1,
                    "rb_power_dbm": float(self._rb_power_dbm.mean()),
                    "interference_over_thermal_db": float(levels_db.mean()),
                }
            )
            self._received_mw[:] = self._ttis = self._rbs = 0

    def swing_db(self) -> float | None:
        """The standard deviation of a user's power over the points, as a mean of the users."""
        return float(np.std(self._powers_dbm, axis=0).mean()) if len(self.points) > 1 else None
