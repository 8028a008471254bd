"""Uploads over TCP, one after the other: Reno (RFC 5681) with selective acknowledgements."""

from collections import deque
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

PACKET_BYTES = 1500
PAYLOAD_BYTES = 1460
UPLOAD_PACKETS = 350  # Half a megabyte.
#: From the eNB to the server, and back to the UE.
ROUND_TRIP_TTIS = 30
FIRST_WINDOW = 10  # RFC 6928

_DUPLICATE_ACKS = 3
_FIRST_TIMEOUT_TTIS, _MOST_TIMEOUT_TTIS = 1000, 60_000  # RFC 6298
_LEAST_TIMEOUT_TTIS = 200  # As in Linux.


class Transmission(NamedTuple):
    serial: int
    packet: int  # Counts on through all uploads.
    tti: int


class Tcp:
    """The sender, and a server that acknowledges every packet. The window counts packets."""

    def __init__(self, start_tti: int) -> None:
        self.acknowledged_bytes = 0
        self._start_tti: float = start_tti
        self._expiry_tti: float = inf
        self._serial = self._next_packet = 0
        self._missing: set[int] = set()
        self._unsent: deque[int] = deque()
        self._in_flight: dict[Transmission, int] = {}  # How many later ones were acknowledged.
        self._acks: deque[tuple[int, Transmission]] = deque()
        self._reset()

    def receive(self, tti: int, transmission: Transmission) -> None:
        """The eNB passes a packet on."""
        self._acks.append((tti + ROUND_TRIP_TTIS, transmission))

    def send(self, tti: int) -> Iterator[Transmission]:
        """What the window lets out. Call it in every TTI."""
        while self._acks and self._acks[0][0] <= tti:
            self._acknowledge(tti, self._acks.popleft()[1])
        if tti >= self._start_tti:
            self._start_upload()
        if tti >= self._expiry_tti:
            self._time_out()
        while self._unsent and len(self._in_flight) + 1 <= self.window:
            if (packet := self._unsent.popleft()) in self._missing:
                self._serial += 1
                self._in_flight[transmission := Transmission(self._serial, packet, tti)] = 0
                if self._expiry_tti == inf:
                    self._expiry_tti = tti + self._timeout_ttis
                yield transmission

    def _reset(self) -> None:
        self.window: float = FIRST_WINDOW
        self._threshold = inf
        self._timeout_ttis: float = _FIRST_TIMEOUT_TTIS
        self._mean_ttis = self._deviation_ttis = 0.0
        self._recovery_serial = self._serial  # Up to this one, the window neither grows nor halves.

    def _start_upload(self) -> None:
        self._reset()
        packets = range(self._next_packet, self._next_packet + UPLOAD_PACKETS)
        self._missing, self._unsent = set(packets), deque(packets)
        self._next_packet, self._start_tti = packets.stop, inf

    def _acknowledge(self, tti: int, transmission: Transmission) -> None:
        if self._in_flight.pop(transmission, None) is not None:
            self._find_losses(transmission.serial)
        if transmission.packet not in self._missing:
            return
        self._missing.remove(transmission.packet)
        self.acknowledged_bytes += PAYLOAD_BYTES
        self._measure(tti - transmission.tti)
        if transmission.serial > self._recovery_serial:
            self.window += 1 if self.window < self._threshold else 1 / self.window
        self._expiry_tti = tti + self._timeout_ttis
        if not self._missing:  # The next connection's handshake takes a round trip.
            self._in_flight.clear()
            self._start_tti, self._expiry_tti = tti + ROUND_TRIP_TTIS, inf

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
        self.window, self._expiry_tti = 1, inf
        self._timeout_ttis = min(2 * self._timeout_ttis, _MOST_TIMEOUT_TTIS)
        self._send_again(list(self._in_flight))

    def _halve(self) -> None:
        self._threshold, self._recovery_serial = max(len(self._in_flight) / 2, 2), self._serial

    def _send_again(self, lost: list[Transmission]) -> None:
        for each in reversed(lost):
            del self._in_flight[each]
            self._unsent.appendleft(each.packet)

    def _measure(self, round_trip_ttis: int) -> None:
        """RFC 6298. Timestamps tell which transmission an acknowledgement answers."""
        if self._mean_ttis:
            error = round_trip_ttis - self._mean_ttis
            self._deviation_ttis += (abs(error) - self._deviation_ttis) / 4
            self._mean_ttis += error / 8
        else:
            self._mean_ttis, self._deviation_ttis = round_trip_ttis, round_trip_ttis / 2
        self._timeout_ttis = self._mean_ttis + max(4 * self._deviation_ttis, _LEAST_TIMEOUT_TTIS)
