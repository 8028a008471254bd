"""One user's link: its whitened channel, its power and the bits that a SINR carries."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ulsched.lte import tables
from ulsched.v1 import scheduler_pb2 as pb


def _linear(decibels: ArrayLike) -> np.ndarray:
    return 10 ** (np.array(decibels, np.float64) / 10)  # NumPy would keep a field's float32.


def complex_values(array: pb.ComplexArray) -> np.ndarray:
    parts = np.frombuffer(array.packed, "<f4") if array.packed else np.array(array.values)
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN raises the flag.
        return parts.astype(np.float64).view(np.complex128)


class Receiver:
    """What all the links of a cell share."""

    def __init__(self, cell: pb.Cell) -> None:
        self.cell = cell
        self.gaussian = cell.rate_model == pb.RATE_MODEL_GAUSSIAN
        self.cancels = cell.receiver == pb.RECEIVER_SIC
        self.thresholds = _linear(cell.mcs_thresholds_db or tables.DEFAULT_THRESHOLDS_DB)
        self._noise_amplitude = np.sqrt(_linear(cell.noise_dbm or [0.0]))[:, None]
        self._whitener = None
        covariance = complex_values(cell.noise_covariance)
        if covariance.size:
            matrices = covariance.reshape(cell.num_rbs, cell.num_rx_antennas, -1)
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
        self.weight = user.weight if user.HasField("weight") else 1.0
        self.buffer_bits = 8.0 * user.buffer_bytes if user.HasField("buffer_bytes") else np.inf
        self.num_antennas = user.num_tx_antennas or 1
        self.retransmits = user.HasField("retransmission")

    @cached_property
    def _estimate(self) -> np.ndarray:
        if self.user.rb_snr_db:
            return np.array(list(self.user.rb_snr_db))
        return complex_values(self.user.channel)

    @cached_property
    def has_estimate(self) -> bool:
        return bool(self._estimate.size and np.isfinite(self._estimate).all())

    @property
    def has_phases(self) -> bool:
        return self.has_estimate and not self.user.rb_snr_db

    @cached_property
    def channel(self) -> np.ndarray:
        """The whitened channel [tx, rb, rx]; with one receive antenna if it has no phases."""
        shape = (self.num_antennas, self.receiver.cell.num_rbs)
        if self.has_phases:
            return self.receiver.whiten(self._estimate.reshape(*shape, -1))
        gain_db = np.minimum(self._estimate - self.user.max_power_dbm, 1000)  # Stays finite.
        return np.broadcast_to(np.sqrt(_linear(gain_db))[:, None], (*shape, 1))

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

    @cached_property
    def usable_tbs_bits(self) -> np.ndarray:
        """[width, MCS]: the TBS, or 0 where this user may not be given that MCS."""
        table = tables.USABLE_TBS_BITS[int(self.receiver.cell.sounding_subframe)]
        max_mcs = self.user.max_mcs if self.user.HasField("max_mcs") else tables.NUM_MCS
        return table[self.user.ue_category, :, : max_mcs + 1]

    def served_bits(self, widths: int | np.ndarray, sinr: np.ndarray) -> np.ndarray:
        """Bits that leave the buffer on chunks of these widths and effective SINRs."""
        sinr = sinr * 10 ** (self.user.sinr_offset_db / 10)
        if self.receiver.gaussian:
            symbols = tables.DATA_SYMBOLS - self.receiver.cell.sounding_subframe
            bits = tables.SUBCARRIERS_PER_RB * symbols * widths * np.log1p(sinr) / np.log(2)
        else:
            sizes = self.usable_tbs_bits[widths]
            reached = sinr[..., None] >= self.receiver.thresholds[: sizes.shape[-1]]
            bits = (sizes * reached).max(axis=-1)
        return np.minimum(bits, self.buffer_bits)
