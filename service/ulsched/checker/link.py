"""One user's link: its whitened channel, its power and the bits that a SINR carries."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ulsched.checker.backlog import Backlog
from ulsched.checker.coding import Coding, coding_of, data_symbols
from ulsched.radio.lte import tables
from ulsched.v1 import scheduler_pb2 as pb

_SIEVE_MARGIN = 1e-5  # More than `rounding_margin` grants a lone user.


def linear(decibels: ArrayLike) -> np.ndarray:
    return 10 ** (np.array(decibels, np.float64) / 10)  # NumPy would keep a field's float32.


def complex_values(array: pb.ComplexArray) -> np.ndarray:
    parts = np.frombuffer(array.packed, "<f4") if array.packed else np.array(array.values)
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN raises the flag.
        return parts.astype(np.float64).view(np.complex128)


def span(rbs: pb.RbRange) -> slice:
    return slice(rbs.start, rbs.start + rbs.count)


def marked(num_rbs: int, ranges: Iterable[pb.RbRange]) -> np.ndarray:
    """[rb]: whether one of `ranges` covers it."""
    marks = np.zeros(num_rbs, bool)
    for rbs in ranges:
        marks[span(rbs)] = True
    return marks


def num_estimates(cell: pb.Cell) -> int:
    return -(-cell.num_rbs // (cell.rbs_per_estimate or 1))


def by_rb(cell: pb.Cell, values: ArrayLike, axis: int = 0) -> np.ndarray:
    """Repeats each estimate on its RBs. A single one holds for the band."""
    estimates = np.arange(cell.num_rbs) // (cell.rbs_per_estimate or 1)
    return np.take(values, estimates, axis, mode="clip")


class Receiver:
    """What all the links of a cell share."""

    def __init__(self, cell: pb.Cell) -> None:
        self.cell = cell
        self.gaussian = cell.rate_model == pb.RATE_MODEL_GAUSSIAN
        self.cancels = cell.receiver == pb.RECEIVER_SIC
        self.reserved = marked(cell.num_rbs, cell.reserved_rbs)
        noise_dbm = np.where(self.reserved, 0.0, by_rb(cell, list(cell.noise_dbm) or [0.0]))
        self._noise_amplitude = np.sqrt(linear(noise_dbm))[:, None]
        self._whitener = None
        covariance = complex_values(cell.noise_covariance)
        if covariance.size:
            matrices = by_rb(
                cell, covariance.reshape(num_estimates(cell), cell.num_rx_antennas, -1)
            )
            matrices[self.reserved] = np.eye(cell.num_rx_antennas)
            self._whitener = np.linalg.inv(np.linalg.cholesky(matrices))

    def whiten(self, channel: np.ndarray) -> np.ndarray:
        """A channel [tx, rb, rx] as it would be under white noise of unit power."""
        if self._whitener is None:
            return channel / self._noise_amplitude
        return (self._whitener @ channel[..., None])[..., 0]


class Link:
    def __init__(self, user: pb.User, receiver: Receiver) -> None:
        self.user = user
        self.receiver = receiver
        self.backlog = Backlog(user)
        self.weight = self.backlog.weight
        self.buffer_bits = self.backlog.bits
        #: The fewest bits that a new grant may serve.
        self.least_bits = min(8.0 * user.min_served_bytes, self.buffer_bits)
        self.num_antennas = user.num_tx_antennas or 1
        self.retransmits = user.HasField("retransmission")

    @cached_property
    def barred(self) -> np.ndarray:
        """[rb]"""
        return marked(self.receiver.cell.num_rbs, self.user.barred_rbs)

    @cached_property
    def _estimate(self) -> np.ndarray | None:
        """[tx, rb, rx] of gains or [1, rb, 1] of SNRs, with 0 on the RBs that are not read."""
        cell = self.receiver.cell
        if self.user.rb_snr_db:
            values = np.array(list(self.user.rb_snr_db))[None, :, None]
        elif (values := complex_values(self.user.channel)).size:
            values = values.reshape(self.num_antennas, num_estimates(cell), -1)
        else:
            return None
        return np.where((self.receiver.reserved | self.barred)[:, None], 0, by_rb(cell, values, 1))

    @cached_property
    def has_estimate(self) -> bool:
        return self._estimate is not None and bool(np.isfinite(self._estimate).all())

    @property
    def has_phases(self) -> bool:
        return self.has_estimate and not self.user.rb_snr_db

    @cached_property
    def channel(self) -> np.ndarray:
        """The whitened channel [tx, rb, rx]; with one receive antenna if it has no phases."""
        assert self._estimate is not None
        if self.has_phases:
            return self.receiver.whiten(self._estimate)
        gain_db = np.minimum(self._estimate - self.user.max_power_dbm, 1000)  # Stays finite.
        return np.repeat(np.sqrt(linear(gain_db)), self.num_antennas, axis=0)

    @cached_property
    def gain(self) -> np.ndarray:
        """|h|^2 as [tx, rb]."""
        return np.vecdot(self.channel, self.channel).real

    @cached_property
    def peak_snr(self) -> float:
        return float(self.gain.max() * self.rb_power_mw(1))

    def rb_power_mw(self, widths: int | np.ndarray) -> np.ndarray:
        power = 10 ** (self.user.max_power_dbm / 10) / np.asarray(widths)
        if self.user.HasField("max_rb_power_dbm"):
            return np.minimum(power, 10 ** (self.user.max_rb_power_dbm / 10))
        return power

    def may_use(self, starts: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Whether a new grant may have each of these chunks."""
        return ~self.is_barred(starts, widths) & (widths <= (self.user.max_rbs or np.inf))

    def is_barred(self, starts: np.ndarray, widths: np.ndarray) -> np.ndarray:
        if not self.user.barred_rbs:
            return np.zeros(len(starts), bool)
        before = np.append(0, np.cumsum(self.barred))
        return before[starts + widths] > before[starts]

    @cached_property
    def _coding(self) -> Coding:
        return coding_of(self.receiver.cell, self.user)

    def _blocks(self, widths: int | np.ndarray, sinr: np.ndarray) -> np.ndarray:
        """[..., MCS]: the TBS of each MCS that is usable and reached, and 0 for the others."""
        sinr = sinr * 10 ** (self.user.sinr_offset_db / 10)
        return self._coding.tbs_bits[widths] * (sinr[..., None] >= self._coding.thresholds[widths])

    def served_bits(self, widths: int | np.ndarray, sinr: np.ndarray) -> np.ndarray:
        """Bits that leave the buffer on chunks of these widths and effective SINRs."""
        if self.receiver.gaussian:
            sinr = sinr * 10 ** (self.user.sinr_offset_db / 10)
            symbols = data_symbols(self.receiver.cell)
            bits = tables.SUBCARRIERS_PER_RB * symbols * widths * np.log1p(sinr) / np.log(2)
        else:
            bits = self._blocks(widths, sinr).max(axis=-1)
        return np.minimum(bits, self.buffer_bits)

    def most_bits(self, widths: np.ndarray, rbs: slice) -> np.ndarray:
        """A cheap bound on chunks within `rbs`: none beats the best RB, free of interference."""
        each = np.arange(1, widths.max(initial=0) + 1)
        peak = self.gain[:, rbs].max() * self.rb_power_mw(each) * (1 + _SIEVE_MARGIN)
        return self.served_bits(each, peak)[widths - 1]

    def is_enough(self, served_bits: np.ndarray) -> np.ndarray:
        """Whether a new grant may serve so few."""
        return (served_bits > 0) & (served_bits >= self.least_bits)

    def lowest_mcs(self, width: int, sinr: np.ndarray, served_bits: float) -> np.ndarray:
        """For each SINR, the first MCS that it reaches whose block holds the bits."""
        return np.argmax(self._blocks(width, sinr) >= served_bits, axis=-1)
