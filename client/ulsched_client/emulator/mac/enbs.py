"""The eNBs' MAC: a `Bookkeeper` for each cell, which hears of the uplink late."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping import Bookkeeper
from ulsched_client.emulator.mac import classes, control
from ulsched_client.emulator.mac.classes import Population
from ulsched_client.emulator.mac.requests import Requests
from ulsched_client.emulator.mac.steering import Steering
from ulsched_client.emulator.mac.ue import Report
from ulsched_client.emulator.mac.ues import MAX_ATTEMPTS, Block, Dci
from ulsched_client.emulator.radio.deployment import FIRST_RNTI, Deployment
from ulsched_client.emulator.radio.grants import Pusch
from ulsched_client.emulator.radio.sounding import Sounding


class Order(NamedTuple):
    """A grant: what the receiver expects, and what the UE is told."""

    user: int
    cell: int
    pusch: Pusch
    is_new: bool
    decode_order: int
    dci: Dci | None
    nack: bool


class Uplink(NamedTuple):
    """What the eNBs receive in one TTI."""

    tti: int
    decoded: list[tuple[int, Block]]  # (user, block)
    failed: list[tuple[int, float | None]]  # (user, SINR in dB); None if the UE was silent.
    requests: list[int]
    #: [user][bearer], only under `perfect_buffers`.
    true_bytes: list[list[float]] | None


class Enbs:
    def __init__(
        self, deployment: Deployment, population: Population, downlink: np.random.Generator
    ) -> None:
        settings, network = deployment.settings, deployment.network
        self._deployment, self._downlink = deployment, downlink
        self._requests = Requests(deployment)
        self.steering = Steering(deployment)
        self._unheard: deque[Uplink] = deque()
        self._keepers = [
            Bookkeeper(
                fairness=settings.fairness,
                slices={i: tenant.share for i, tenant in enumerate(settings.tenants, 1)},
                header_bytes=classes.header_bytes(settings),
                max_attempts=MAX_ATTEMPTS,
                outer_loop=settings.outer_loop,
                join_retransmissions=settings.join_retransmissions,
                radio=settings.radio,
                subcarrier_khz=deployment.carrier.subcarrier_khz,
            )
            for _ in range(network.num_cells)
        ]
        self._keeper_of = [self._keepers[cell] for cell in network.serving]
        for user, (kind, slice_id) in enumerate(zip(*population, strict=True)):
            keeper, rnti = self._keeper_of[user], FIRST_RNTI + user
            keeper.add_user(rnti, classes.bearers(kind, settings), slice_id=int(slice_id))

    def connect(self, user: int, report: Report) -> None:
        """For a user that has data at the start: the report that it sent as it connected."""
        self._keeper_of[user].buffer_report(FIRST_RNTI + user, 0, report)

    def requests(self, tti: int, sounding: Sounding) -> list[pb.ScheduleRequest]:
        """By cell. Each lists the users that wait."""
        waiting = [keeper.waiting(tti) for keeper in self._keepers]
        requests = self._requests.write(tti, sounding, waiting)
        if self._deployment.settings.has_overheads:
            occupied = control.downlink_cces(self._deployment, tti, self._downlink)
            for request, cces in zip(requests, occupied, strict=True):
                request.control_channel.occupied_cces.extend(cces)
        for keeper, request in zip(self._keepers, requests, strict=True):
            keeper.fill(request)
        self.steering.fill(tti, sounding, requests)
        return requests

    def send(self, tti: int, responses: list[pb.ScheduleResponse]) -> list[Order]:
        """Where the control channel limits nothing, every grant is heard."""
        deployment, carrier = self._deployment, self._deployment.carrier
        orders, is_free = [], not deployment.settings.has_overheads
        channel = carrier.control_channel(tti)
        for cell, (keeper, response) in enumerate(zip(self._keepers, responses, strict=True)):
            nacked, tpc_db = keeper.sent(response), self.steering.sent(cell, response)
            for grant in response.grants:
                rnti, rbs, is_new = grant.rnti, grant.rbs, not grant.is_retransmission
                pilot = grant.dmrs_port if carrier.is_nr else grant.dmrs_cyclic_shift
                pusch, dci = Pusch(rbs.start, rbs.count, grant.mcs, pilot), None
                if is_free or control.is_heard(deployment, channel, grant):
                    process, ndi, _ = keeper.dci(rnti, tti) if carrier.is_nr else (0, is_new, 0)
                    dci = Dci(pusch, bool(ndi), tpc_db.get(rnti, 0), process)
                user, order = rnti - FIRST_RNTI, grant.decode_order
                orders.append(Order(user, cell, pusch, is_new, order, dci, rnti in nacked))
        return orders

    def receive(self, uplink: Uplink) -> None:
        """It affects the grants for `feedback_ttis` later."""
        carrier = self._deployment.carrier
        self._unheard.append(uplink)
        if len(self._unheard) < carrier.feedback_ttis // carrier.period_ttis:
            return
        tti, decoded, failed, requests, true_bytes = self._unheard.popleft()
        for user, block in decoded:
            keeper, rnti = self._keeper_of[user], FIRST_RNTI + user
            keeper.decoded(rnti, tti, True, payload_bytes=block.pdu.payload_bytes)
            if true_bytes is None and block.pdu.report is not None:
                keeper.buffer_report(rnti, block.first_tti, block.pdu.report)
            if block.headroom is not None:
                self.steering.headroom_report(
                    user, block.first_tti, block.headroom, block.pusch.width
                )
        for user, sinr_db in failed:
            self._keeper_of[user].decoded(FIRST_RNTI + user, tti, False, sinr_db=sinr_db)
        for user in requests if true_bytes is None else ():
            self._keeper_of[user].scheduling_request(FIRST_RNTI + user, tti)
        for user, sizes in enumerate(true_bytes or ()):
            self._keeper_of[user].buffer_report(FIRST_RNTI + user, tti, sizes)
