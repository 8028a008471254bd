"""The eNBs' power control: a `PowerControl` for each cell that steers, and the prices between."""

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.mac import classes
from ulsched_client.emulator.mac.transmitters import Headroom, Transmitters
from ulsched_client.emulator.radio.deployment import FIRST_RNTI, Deployment
from ulsched_client.emulator.radio.grants import Pusch
from ulsched_client.emulator.radio.link_points import measured_thresholds_db
from ulsched_client.emulator.radio.sounding import Sounding
from ulsched_client.emulator.units import to_db
from ulsched_client.power import PowerControl

#: Prices are published this often, and arrive this much later.
EXCHANGE_MS = 20

_TYPICAL_RBS = 10
_CONNECTING = Pusch(start=0, width=3, mcs=0, pilot=0)


class Steering:
    def __init__(self, deployment: Deployment) -> None:
        settings = deployment.settings
        self._deployment = deployment
        thresholds_db = measured_thresholds_db(deployment.carrier)[_TYPICAL_RBS]
        self._controls = {
            cell: PowerControl(
                priced=bool(deployment.is_priced[cell]),
                p0_dbm=settings.p0_dbm,
                alpha=settings.alpha,
                radio=settings.radio,
                subcarrier_khz=deployment.carrier.subcarrier_khz,
                # A baseline cannot weigh a limit: it stops there, and leaves RBs idle.
                limit=not settings.scheduler.is_baseline,
                top_sinr_db=thresholds_db[settings.max_mcs],
            )
            for cell in np.flatnonzero(deployment.is_steered).tolist()
        }
        self._travelling: dict[int, float] = {}

    def connect(self, labels: np.ndarray, ues: Transmitters, rng: np.random.Generator) -> None:
        """What each user reports as it connects. Users do not move, so the losses hold."""
        settings, network = self._deployment.settings, self._deployment.network
        for user, cell in enumerate(network.serving.tolist()):
            rnti, losses_db = FIRST_RNTI + user, ues.neighbours(user, rng)
            if control := self._controls.get(cell):
                bearers = classes.bearers(labels[user], settings)
                control.add_user(
                    rnti,
                    round(network.coupling_loss_db[user]),
                    max_power_dbm=self._deployment.max_power_dbm,
                    guaranteed=any(bearer.guaranteed_bps for bearer in bearers),
                )
                self.headroom_report(user, -1, ues.headroom(user, _CONNECTING), _CONNECTING.width)
                control.neighbour_report(rnti, losses_db)

    def believed_dbm(self, true_dbm: np.ndarray) -> np.ndarray:
        """[user]. A cell that does not steer knows its users' powers, which never change."""
        believed_dbm = true_dbm.copy()
        for cell, control in self._controls.items():
            for user in self._deployment.network.members[cell]:
                believed_dbm[user] = control.rb_power_dbm(FIRST_RNTI + user)
        return believed_dbm

    def fill(self, tti: int, sounding: Sounding, requests: list[pb.ScheduleRequest]) -> None:
        if self._deployment.carrier.turn(tti, EXCHANGE_MS)[0] == 0:
            self._exchange(tti, sounding)
        for cell, control in self._controls.items():
            control.fill(requests[cell])

    def sent(self, cell: int, response: pb.ScheduleResponse) -> dict[int, int]:
        return self._controls[cell].sent(response) if cell in self._controls else {}

    def headroom_report(self, user: int, tti: int, report: Headroom, width: int) -> None:
        control = self._controls[self._deployment.network.serving[user]]
        control.headroom_report(
            FIRST_RNTI + user, tti, report.level, width, pcmax_dbm=report.max_power_dbm
        )

    def _exchange(self, tti: int, sounding: Sounding) -> None:
        for cell, control in self._controls.items():
            users = self._deployment.network.members[cell]
            gains_db = to_db((abs(sounding.channels[users]) ** 2).mean(axis=(1, 2)))
            for user, gain_db in zip(users, gains_db.tolist(), strict=True):
                control.sounding(FIRST_RNTI + user, gain_db)
            level_mw = np.einsum("raa->ra", sounding.covariance_mw[cell].real).mean()
            control.interference(float(to_db(level_mw)))
            for neighbour, price in self._travelling.items():
                if neighbour != cell:
                    control.neighbour_price(neighbour, tti, price)
        is_priced = self._deployment.is_priced
        self._travelling = {c: each.price for c, each in self._controls.items() if is_priced[c]}
