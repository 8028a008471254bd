"""Counts what happens after the warm-up."""

from collections import Counter

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.mac.classes import Population, header_bytes
from ulsched_client.emulator.mac.enbs import Order
from ulsched_client.emulator.mac.ues import Block, Ues
from ulsched_client.emulator.radio.air import Reception
from ulsched_client.emulator.radio.deployment import Deployment
from ulsched_client.emulator.radio.grants import Grants
from ulsched_client.emulator.results.timeline import Timeline
from ulsched_client.emulator.units import to_db

PICTURED_TTIS = 30
NARROW_RBS = 3

_NOT_ASKING = (pb.REASON_EMPTY_BUFFER, pb.REASON_RETRANSMISSION_BLOCKED)


class Meter:
    def __init__(
        self, deployment: Deployment, population: Population, ues: Ues, first_tti: int
    ) -> None:
        network = deployment.network
        self.deployment, self.population, self.ues = deployment, population, ues
        self.first_tti, self._carrier = first_tti, deployment.carrier
        self.timeline = Timeline(deployment, ues.transmitters.rb_power_dbm)
        #: [user]: the sum of the powers of its transmissions, and their number.
        self.sent_mw, self.transmissions = np.zeros((2, network.num_users))
        self.counts: Counter[str] = Counter()
        #: [user]: first transmissions, and those that failed.
        self.first_blocks, self.first_errors = np.zeros((2, network.num_users), np.int64)
        #: [cell, slice id]: RBs that carried a user of the slice.
        self.slice_rbs = np.zeros((network.num_cells, len(deployment.settings.tenants) + 1))
        #: The first uplink TTIs, their grants, and which of those were first transmissions.
        self.pictured: list[tuple[int, Grants, np.ndarray]] = []
        self._bytes_before = np.array(ues.queues.delivered_bytes)
        self._acknowledged_before = self._acknowledged_bytes()
        self._received_mw = np.zeros(network.num_cells)
        self._waiting_ttis, self._longest_wait_ttis = np.zeros((2, network.num_users), np.int64)

    def count_tti(self) -> None:
        """Of any kind, after its arrivals."""
        self.counts.update(ttis=1)
        np.maximum(self._longest_wait_ttis, self._waiting_ttis, out=self._longest_wait_ttis)
        self._waiting_ttis = (self._waiting_ttis + 1) * self.ues.queues.has_data

    def count_waiting(self, responses: list[pb.ScheduleResponse], orders: list[Order]) -> None:
        self._waiting_ttis[[order.user for order in orders]] = 0
        reasons = [entry.reason for response in responses for entry in response.unscheduled]
        refused = len(reasons) - sum(map(reasons.count, _NOT_ASKING))
        self.counts.update(refused=refused, blocked=reasons.count(pb.REASON_PDCCH_BLOCKED))

    def count_blocks(self, tti: int, grants: Grants, blocks: list[Block], ok: np.ndarray) -> None:
        first = np.array([block.first_tti == tti for block in blocks], bool)
        failed, narrow = first & ~ok, grants.width <= NARROW_RBS
        rb_mw = self.deployment.granted_mw(self.ues.transmitters.rb_power_dbm, grants)
        self.sent_mw[grants.user] += grants.width * rb_mw
        self.transmissions[grants.user] += 1
        self.first_blocks[grants.user] += first
        self.first_errors[grants.user] += failed
        headers, is_sounding = (
            header_bytes(self.deployment.settings),
            self._carrier.is_sounding(tti),
        )
        new = [block for block in blocks if block.first_tti == tti]
        chunk = np.cumsum(grants.layer == 0) - 1
        chunk_rbs = grants.width[grants.layer == 0]
        has_new, has_old = (np.bincount(chunk, kind) > 0 for kind in (first, ~first))
        self.counts.update(
            narrow=int((first & narrow).sum()),
            narrow_failed=int((failed & narrow).sum()),
            sounding=int(first.sum()) * is_sounding,
            sounding_failed=int(failed.sum()) * is_sounding,
            no_payload=sum([block.size_bytes <= headers for block in blocks]),
            granted_bytes=sum([block.size_bytes for block in new]),
            padding_bytes=sum([block.pdu.padding_bytes for block in new]),
            used_rbs=int(chunk_rbs.sum()),
            shared_rbs=int(grants.width[grants.layer == 1].sum()),
            retransmission_rbs=int(chunk_rbs @ has_old),
            joined_rbs=int(chunk_rbs @ (has_old & has_new)),
        )
        if self.slice_rbs.shape[1] > 1:
            holds = np.zeros((len(chunk_rbs), self.slice_rbs.shape[1]))
            holds[chunk, self.population.slice_ids[grants.user]] = grants.width
            np.add.at(self.slice_rbs, grants.cell[grants.layer == 0], holds)
        if len(self.pictured) < PICTURED_TTIS:
            self.pictured.append((tti, grants, first))

    def count_interference(self, tti: int, reception: Reception) -> None:
        pusch = np.ones(self._carrier.num_rbs, np.float32)
        for start, count in self._carrier.reserved_rbs(tti, self.deployment.settings.has_overheads):
            pusch[start : start + count] = 0
        received_mw = np.einsum("craa->cr", reception.covariance_mw.real) @ pusch
        self._received_mw += received_mw
        self.timeline.count(tti, received_mw, int(pusch.sum()))
        self.counts.update(pusch_rbs=int(pusch.sum()))

    @property
    def end_tti(self) -> int:
        return self.first_tti + self.counts["ttis"]

    def longest_wait_ms(self) -> np.ndarray:
        """[user]: with data and no grant."""
        return np.maximum(self._longest_wait_ttis, self._waiting_ttis) * self._carrier.tti_ms

    def flow_bps(self) -> np.ndarray:
        bits = 8 * (self.ues.queues.delivered_bytes - self._bytes_before)
        return bits / (self.counts["ttis"] * self._carrier.tti_s)

    def user_bps(self) -> np.ndarray:
        return np.bincount(self.ues.queues.flow_user, self.flow_bps())

    def tcp_goodput_bps(self) -> np.ndarray:
        """For each TCP flow: the payload that was acknowledged, once."""
        bits = 8 * (self._acknowledged_bytes() - self._acknowledged_before)
        return bits / (self.counts["ttis"] * self._carrier.tti_s)

    def _acknowledged_bytes(self) -> np.ndarray:
        return np.array([each.acknowledged_bytes for each in self.ues.queues.senders.values()])

    def interference_over_thermal_db(self) -> np.ndarray:
        """[cell]: interference plus noise over noise, on the RBs that may carry data."""
        noise_mw = self.counts["pusch_rbs"] * self._carrier.num_antennas * self._carrier.noise_mw
        return to_db(self._received_mw / noise_mw) if noise_mw else self._received_mw
