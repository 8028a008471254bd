"""The closed loop: request, schedule, signal, transmit, decode, learn."""

from collections.abc import Callable

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.mac import classes
from ulsched_client.emulator.mac.enbs import Enbs, Order, Uplink
from ulsched_client.emulator.mac.traffic import Queues
from ulsched_client.emulator.mac.transmitters import Transmitters
from ulsched_client.emulator.mac.ues import Block, LteUes, NrUes
from ulsched_client.emulator.radio import air, decoding
from ulsched_client.emulator.radio.deployment import deploy
from ulsched_client.emulator.radio.grants import Grants
from ulsched_client.emulator.radio.sounding import Sounder, Sounding
from ulsched_client.emulator.results.meter import Meter
from ulsched_client.emulator.settings import Receiver, Settings
from ulsched_client.emulator.units import from_db, to_db

#: Answers the requests of all cells in one TTI.
ScheduleCells = Callable[[list[pb.ScheduleRequest]], list[pb.ScheduleResponse]]


class Emulation:
    """Equal seeds give every scheduler the same users, fading, traffic and downlink."""

    def __init__(self, settings: Settings, schedule: ScheduleCells) -> None:
        streams = np.random.default_rng(settings.seed).spawn(6)
        drop, arrivals, downlink, self._errors, reports, pilots = streams
        self.settings, self._schedule = settings, schedule
        self.deployment = deploy(settings, drop)
        self.population = classes.populate(self.deployment)
        queues = Queues(settings, self.population.classes, arrivals)
        transmitters = Transmitters(self.deployment)
        self.ues = (NrUes if settings.carrier.is_nr else LteUes)(queues, transmitters)
        self._rb_power_dbm = transmitters.rb_power_dbm
        self._enbs = Enbs(self.deployment, self.population, downlink)
        for user in np.flatnonzero(queues.has_data).tolist():
            ue = queues.ues[user]
            is_long = sum([channel.size > 0 for channel in ue.channels]) > 1
            self._enbs.connect(user, ue.report(0, is_long=is_long))
        self._enbs.steering.connect(self.population.classes, transmitters, reports)
        self._sounder = Sounder(self.deployment, self._rb_power_dbm, pilots)
        self._estimated: Sounding | None = None
        self.meter = Meter(self.deployment, self.population, self.ues, first_tti=0)

    @property
    def ttis(self) -> range:
        return range(self.settings.warm_up_ttis + self.settings.ttis)

    def step(self, tti: int) -> list[tuple[pb.ScheduleRequest, pb.ScheduleResponse]]:
        """Runs the next TTI, and returns each cell's request and response, if it has a PUSCH."""
        if tti == self.settings.warm_up_ttis:
            self.meter = Meter(self.deployment, self.population, self.ues, first_tti=tti)
        self.ues.arrive(tti)
        self.meter.count_tti()
        exchanges = self._uplink(tti) if self.deployment.carrier.is_uplink(tti) else []
        self._sounder.listen(tti)
        self.meter.counts.update(given_up=self.ues.expire(tti))
        return exchanges

    def _uplink(self, tti: int) -> list[tuple[pb.ScheduleRequest, pb.ScheduleResponse]]:
        sounding = self._estimate(self._sounder.latest(tti))
        requests = self._enbs.requests(tti, sounding)
        responses = self._schedule(requests)
        orders = self._enbs.send(tti, responses)
        self.meter.count_waiting(responses, orders)

        grants, blocks, silent = self._transmit(tti, orders)
        reception = air.receive(self.deployment, grants, self._rb_power_dbm, tti)
        self._sounder.measure(tti, reception.covariance_mw)
        self.meter.count_interference(tti, reception)
        if self.settings.perfect_knowledge:
            reception = reception._replace(covariance_mw=sounding.covariance_mw)
        decoded = self._decode(tti, grants, blocks, reception)

        self._enbs.receive(self._settle(tti, grants, blocks, decoded, silent))
        self.meter.count_blocks(tti, grants, blocks, decoded.ok)
        self.meter.counts.update(unheard=len(silent))
        return list(zip(requests, responses, strict=True))

    def _estimate(self, sounding: Sounding) -> Sounding:
        """An eNB divides what it receives by the power that it believes was sent."""
        if not self.deployment.is_steered.any():
            return sounding
        if self._estimated is None or self._estimated.tti != sounding.tti:
            error_db = self._rb_power_dbm - self._enbs.steering.believed_dbm(self._rb_power_dbm)
            scale = np.sqrt(from_db(error_db), dtype=np.float32)[:, None, None]
            self._estimated = sounding._replace(channels=sounding.channels * scale)
        return self._estimated

    def _transmit(self, tti: int, orders: list[Order]) -> tuple[Grants, list[Block], list[int]]:
        """What is on the air, with each grant's block; and the users that were not told to send."""
        rows, blocks, silent = [], {}, []
        for user, cell, pusch, is_new, decode_order, dci, nack in orders:
            block = self.ues.transmit(tti, user, dci, nack)
            if block is None or block.pusch != pusch or (block.first_tti == tti) != is_new:
                silent.append(user)
            else:
                blocks[user] = block
                rows.append((user, cell, pusch.start, pusch.width, pusch.mcs, decode_order))
        grants = Grants.from_rows(rows)
        return grants, [blocks[user] for user in grants.user.tolist()], silent

    def _decode(
        self, tti: int, grants: Grants, blocks: list[Block], reception: air.Reception
    ) -> decoding.Decoded:
        draws = self._errors.random(self.deployment.network.num_users)[grants.user]
        carrier = self.deployment.carrier
        needed_db = decoding.needed_sinr_db(carrier, tti, grants, draws)
        earlier_sinr = np.array([block.received_sinr for block in blocks])
        sic = self.settings.receiver == Receiver.SIC
        return decoding.decode(carrier, reception, grants, needed_db, earlier_sinr, sic)

    def _settle(
        self,
        tti: int,
        grants: Grants,
        blocks: list[Block],
        decoded: decoding.Decoded,
        silent: list[int],
    ) -> Uplink:
        true_bytes = None
        if self.settings.perfect_buffers:
            true_bytes = [[each.size for each in ue.channels] for ue in self.ues.queues.ues]
        unheard: list[tuple[int, float | None]] = [(user, None) for user in silent]
        uplink = Uplink(tti, [], unheard, self.ues.scheduling_requests(tti), true_bytes)
        columns = grants.user.tolist(), blocks, decoded.ok.tolist(), decoded.sinr.tolist()
        for user, block, ok, sinr in zip(*columns, strict=True):
            if ok:
                self.ues.deliver(tti, user)
                uplink.decoded.append((user, block))
            else:
                block.received_sinr += sinr
                uplink.failed.append((user, float(to_db(sinr))))
        return uplink
