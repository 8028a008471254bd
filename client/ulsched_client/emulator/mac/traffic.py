"""The users' packets, from their arrival to their delivery. A flow is one bearer of one user."""

from array import array
from collections import deque
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.mac import classes, tcp
from ulsched_client.emulator.mac.channel import NO_PACKET, Segment
from ulsched_client.emulator.mac.classes import DISCARD_MS, FRAME_MS
from ulsched_client.emulator.mac.ue import BUFFER_BYTES, Pdu, Ue
from ulsched_client.emulator.settings import Settings, Traffic, classes_of


class Ledger(NamedTuple):
    """Payload bytes since the start. Those that HARQ or RLC may send again count as queued."""

    offered: int
    delivered: int
    queued: int
    dropped: int


class Packets(NamedTuple):
    """Each is [packet]. One that met a full buffer is not among them."""

    flow: np.ndarray
    arrival_tti: np.ndarray
    missing_bytes: np.ndarray  # Not received.
    delay_ttis: np.ndarray  # 0 while bytes are missing.
    discard_tti: np.ndarray  # 0 unless it grew too old.


class Queues:
    """Feeds each user's `Ue`, and accounts for every byte."""

    def __init__(self, settings: Settings, labels: np.ndarray, rng: np.random.Generator) -> None:
        self.carrier = carrier = settings.carrier
        self.ues = [
            Ue(classes.bearers(label, settings), carrier, has_overheads=settings.has_overheads)
            for label in labels
        ]
        #: [user]
        self.has_data = np.zeros(len(labels), bool)
        counts = [len(ue.channels) for ue in self.ues]
        #: [flow]
        self.flow_user = np.repeat(np.arange(len(labels)), counts)
        self.flow_class = kinds = np.array([kind for each in labels for kind in classes_of(each)])
        self.delivered_bytes = [0] * len(kinds)
        self._first_flow = np.cumsum([0, *counts]).tolist()
        self._places = [(user, index) for user, n in enumerate(counts) for index in range(n)]
        self._rng = rng
        self._packet_bytes = [classes.packet_bytes(kind, settings) for kind in kinds]
        self._file_flows = np.flatnonzero(kinds == Traffic.FILE)
        self._files_per_tti = (
            settings.file_load_kbps * 1e3 * carrier.tti_s / (8 * settings.file_bytes)
        )
        frame_ttis = carrier.ttis(FRAME_MS)
        phases = rng.integers(frame_ttis, size=len(kinds))
        #: By flow.
        self.senders = {
            flow: tcp.Tcp(int(phases[flow] * carrier.tti_ms))
            for flow in np.flatnonzero(kinds == Traffic.TCP).tolist()
        }
        self._on_air: dict[int, deque[tuple[int, tcp.Transmission]]] = {
            flow: deque() for flow in self.senders
        }
        phases[~np.isin(kinds, [Traffic.VOICE, Traffic.VIDEO])] = -1
        self._framed = [np.flatnonzero(phases == phase).tolist() for phase in range(frame_ttis)]
        self._flow, self._arrival_tti, self._missing, self._delay, self._discard_tti = (
            array("q") for _ in Packets._fields
        )
        self._offered_bytes = self._dropped_bytes = 0
        for flow in np.flatnonzero(kinds == Traffic.FULL_BUFFER):
            user, channel = self._places[flow]
            self.ues[user].saturate(0, channel)
            self.has_data[user] = True

    def arrive(self, tti: int) -> None:
        flows = self._framed[tti % len(self._framed)]
        for flow in flows:
            self._discard(tti, flow)
        if self._file_flows.size:
            counts = self._rng.poisson(self._files_per_tti, self._file_flows.size)
            flows = flows + np.repeat(self._file_flows, counts).tolist()
        for flow in flows:
            self.offer(tti, flow, self._packet_bytes[flow])
        now_ms, part = divmod(tti, self.carrier.ttis(1))
        for flow, sender in () if part else self.senders.items():
            for transmission in sender.send(now_ms):
                if self.offer(tti, flow, tcp.PACKET_BYTES, BUFFER_BYTES):
                    self._on_air[flow].append((len(self._flow) - 1, transmission))

    def offer(self, tti: int, flow: int, size: int, most_bytes: float = inf) -> bool:
        user, channel = self._places[flow]
        self._offered_bytes += size
        if not self.ues[user].offer(tti, channel, size, len(self._flow), most_bytes):
            self._dropped_bytes += size
            return False
        self._flow.append(flow)
        self._arrival_tti.append(tti)
        self._missing.append(size)
        self._delay.append(0)
        self._discard_tti.append(0)
        self.has_data[user] = True
        return True

    def take(self, tti: int, user: int, size_bytes: int) -> Pdu:
        """A full buffer offers whatever its grants hold."""
        pdu = self.ues[user].assemble(tti, size_bytes)
        self._offered_bytes += _of_full_buffers(pdu.segments)
        self.has_data[user] = self.ues[user].has_data
        return pdu

    def deliver(self, tti: int, user: int, segments: list[Segment]) -> None:
        for channel, packet, arrival_tti, size in segments:
            flow = self._first_flow[user] + channel
            self.delivered_bytes[flow] += size
            if packet != NO_PACKET:
                self._missing[packet] -= size
                if not self._missing[packet]:
                    self._delay[packet] = tti + 1 - arrival_tti
            on_air = self._on_air.get(flow)
            while on_air and not self._missing[on_air[0][0]]:  # RLC delivers in order.
                now_ms = ceil((tti + 1) * self.carrier.tti_ms)
                self.senders[flow].receive(now_ms, on_air.popleft()[1])

    def put_back(self, tti: int, user: int, segments: list[Segment]) -> None:
        self._dropped_bytes += _of_full_buffers(segments)
        self.ues[user].resend(tti, segments)
        self.has_data[user] = self.ues[user].has_data

    def packets(self) -> Packets:
        columns = self._flow, self._arrival_tti, self._missing, self._delay, self._discard_tti
        return Packets(*map(np.array, columns))

    def ledger(self, in_flight_bytes: int) -> Ledger:
        queues = (channel.queue for ue in self.ues for channel in ue.channels)
        queued = in_flight_bytes + sum(segment.size for queue in queues for segment in queue)
        return Ledger(self._offered_bytes, sum(self.delivered_bytes), queued, self._dropped_bytes)

    def _discard(self, tti: int, flow: int) -> None:
        user, channel = self._places[flow]
        for segment in self.ues[user].discard(tti, channel, self.carrier.ttis(DISCARD_MS)):
            self._dropped_bytes += segment.size
            self._discard_tti[segment.packet] = tti


def _of_full_buffers(segments: list[Segment]) -> int:
    return sum([segment.size for segment in segments if segment.packet == NO_PACKET])
