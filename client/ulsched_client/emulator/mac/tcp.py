"""Uploads over TCP, one after the other: Reno (RFC 5681) with selective acknowledgements."""

from collections import deque
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

PACKET_BYTES = 1500
PAYLOAD_BYTES = 1460
UPLOAD_PACKETS = 350  # Half a megabyte.
#: From the eNB to the server, and back to the UE.
ROUND_TRIP_MS = 30
FIRST_WINDOW = 10  # RFC 6928

_DUPLICATE_ACKS = 3
_FIRST_TIMEOUT_MS, _MOST_TIMEOUT_MS = 1000, 60_000  # RFC 6298
_LEAST_TIMEOUT_MS = 200  # As in Linux.


class Transmission(NamedTuple):
    serial: int
    packet: int  # Counts on through all uploads.
    sent_ms: int


class Tcp:
    """The sender, and a server that acknowledges every packet. The window counts packets."""

    def __init__(self, start_ms: int) -> None:
        self.acknowledged_bytes = 0
        self._start_ms: float = start_ms
        self._expiry_ms: float = inf
        self._serial = self._next_packet = 0
        self._missing: set[int] = set()
        self._unsent: deque[int] = deque()
        self._in_flight: dict[Transmission, int] = {}  # How many later ones were acknowledged.
        self._acks: deque[tuple[int, Transmission]] = deque()
        self._reset()

    def receive(self, now_ms: int, transmission: Transmission) -> None:
        """The eNB passes a packet on."""
        self._acks.append((now_ms + ROUND_TRIP_MS, transmission))

    def send(self, now_ms: int) -> Iterator[Transmission]:
        """What the window lets out. Call it in every ms."""
        while self._acks and self._acks[0][0] <= now_ms:
            self._acknowledge(now_ms, self._acks.popleft()[1])
        if now_ms >= self._start_ms:
            self._start_upload()
        if now_ms >= self._expiry_ms:
            self._time_out()
        while self._unsent and len(self._in_flight) + 1 <= self.window:
            if (packet := self._unsent.popleft()) in self._missing:
                self._serial += 1
                self._in_flight[transmission := Transmission(self._serial, packet, now_ms)] = 0
                if self._expiry_ms == inf:
                    self._expiry_ms = now_ms + self._timeout_ms
                yield transmission

    def _reset(self) -> None:
        self.window: float = FIRST_WINDOW
        self._threshold = inf
        self._timeout_ms: float = _FIRST_TIMEOUT_MS
        self._mean_ms = self._deviation_ms = 0.0
        self._recovery_serial = self._serial  # Up to this one, the window neither grows nor halves.

    def _start_upload(self) -> None:
        self._reset()
        packets = range(self._next_packet, self._next_packet + UPLOAD_PACKETS)
        self._missing, self._unsent = set(packets), deque(packets)
        self._next_packet, self._start_ms = packets.stop, inf

    def _acknowledge(self, now_ms: int, transmission: Transmission) -> None:
        if self._in_flight.pop(transmission, None) is not None:
            self._find_losses(transmission.serial)
        if transmission.packet not in self._missing:
            return
        self._missing.remove(transmission.packet)
        self.acknowledged_bytes += PAYLOAD_BYTES
        self._measure(now_ms - transmission.sent_ms)
        if transmission.serial > self._recovery_serial:
            self.window += 1 if self.window < self._threshold else 1 / self.window
        self._expiry_ms = now_ms + self._timeout_ms
        if not self._missing:  # The next connection's handshake takes a round trip.
            self._in_flight.clear()
            self._start_ms, self._expiry_ms = now_ms + ROUND_TRIP_MS, inf

    def _find_losses(self, acknowledged_serial: int) -> None:
        lost = []
        for each in self._in_flight:
            if each.serial > acknowledged_serial:
                break
            self._in_flight[each] += 1
            if self._in_flight[each] >= _DUPLICATE_ACKS:
                lost.append(each)
        if lost and lost[-1].serial > self._recovery_serial:
            self._halve()
            self.window = self._threshold
        self._send_again(lost)

    def _time_out(self) -> None:
        if self.window > 1:  # A repeated timeout keeps the threshold.
            self._halve()
        self.window, self._expiry_ms = 1, inf
        self._timeout_ms = min(2 * self._timeout_ms, _MOST_TIMEOUT_MS)
        self._send_again(list(self._in_flight))

    def _halve(self) -> None:
        self._threshold, self._recovery_serial = max(len(self._in_flight) / 2, 2), self._serial

    def _send_again(self, lost: list[Transmission]) -> None:
        for each in reversed(lost):
            del self._in_flight[each]
            self._unsent.appendleft(each.packet)

    def _measure(self, round_trip_ms: int) -> None:
        """RFC 6298. Timestamps tell which transmission an acknowledgement answers."""
        if self._mean_ms:
            error = round_trip_ms - self._mean_ms
            self._deviation_ms += (abs(error) - self._deviation_ms) / 4
            self._mean_ms += error / 8
        else:
            self._mean_ms, self._deviation_ms = round_trip_ms, round_trip_ms / 2
        self._timeout_ms = self._mean_ms + max(4 * self._deviation_ms, _LEAST_TIMEOUT_MS)
