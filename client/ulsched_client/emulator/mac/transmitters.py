"""The UEs' powers, and what they report for power control.

TS 36.213, 5.1.1, and TS 38.213, 7.1.1; TS 36.321 and 38.321, 5.4.6.
"""

from math import floor, inf, log10
from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.mac.formats import formats_of
from ulsched_client.emulator.radio.deployment import MAX_POWER_DBM, Deployment
from ulsched_client.emulator.radio.grants import Pusch
from ulsched_client.emulator.units import to_db

HEADROOM_PERIOD_MS = 100  # periodicPHR-Timer
REPORTED_NEIGHBOURS = 4
REPORT_RANGE_DB = 15.0
REPORT_ERROR_DB = 2.0

_LEAST_POWER_DBM = -40.0  # TS 36.101, 6.3.2.


class Headroom(NamedTuple):
    level: int
    #: The greatest power for its grant, which NR reports in whole dB (TS 38.133, 10.1.18).
    max_power_dbm: int


class Transmitters:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment, self._formats = deployment, formats_of(deployment.carrier)
        #: [user]: P0 + alpha * path loss + the sum of its commands.
        self.rb_power_dbm = deployment.rb_power_dbm + deployment.settings.power_error_db
        self.headroom_bytes = self._formats.headroom_bytes * deployment.settings.has_overheads
        is_steered = deployment.is_steered[deployment.network.serving]
        self._report_tti = [0 if each else inf for each in is_steered]

    def obey(self, user: int, tpc_db: int, pusch: Pusch) -> None:
        """A UE that has reached a limit does not accumulate a command that leads beyond it."""
        total_dbm = self.rb_power_dbm[user] + 10 * log10(pusch.width)
        if total_dbm < self._max_power_dbm(pusch) if tpc_db > 0 else total_dbm > _LEAST_POWER_DBM:
            self.rb_power_dbm[user] += tpc_db

    def due_headroom(self, tti: int, user: int, pusch: Pusch) -> Headroom | None:
        """The report for a new block, if the timer has expired."""
        if tti < self._report_tti[user]:
            return None
        self._report_tti[user] = tti + self._deployment.carrier.ttis(HEADROOM_PERIOD_MS)
        return self.headroom(user, pusch)

    def headroom(self, user: int, pusch: Pusch) -> Headroom:
        max_power_dbm = self._max_power_dbm(pusch)
        headroom_db = max_power_dbm - self.rb_power_dbm[user] - 10 * log10(pusch.width)
        return Headroom(self._formats.headroom_level(headroom_db), floor(max_power_dbm))

    def _max_power_dbm(self, pusch: Pusch) -> float:
        grant = map(np.array, (pusch.start, pusch.width, pusch.mcs))
        return MAX_POWER_DBM - float(self._deployment.carrier.back_off_db(*grant))

    def neighbours(self, user: int, rng: np.random.Generator) -> dict[int, float]:
        """Path losses by cell, in the whole dB of an RSRP. Draw once: averaging gains nothing."""
        network = self._deployment.network
        errors_db = rng.normal(0, REPORT_ERROR_DB, network.num_cells)
        losses_db = np.round(errors_db - to_db(network.gain[user]))
        losses_db[network.serving[user]] = inf
        most_db = network.coupling_loss_db[user] + REPORT_RANGE_DB
        nearest = np.argsort(losses_db, kind="stable")[:REPORTED_NEIGHBOURS].tolist()
        return {cell: float(losses_db[cell]) for cell in nearest if losses_db[cell] <= most_db}
