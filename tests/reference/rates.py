"""The bits that users get on a chunk, formula by formula."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ulsched.lte import tables
from ulsched.v1 import scheduler_pb2 as pb


def from_db(decibels):
    return 10 ** (np.array(decibels, float) / 10)


def optional(message, name, default):
    return getattr(message, name) if message.HasField(name) else default


def weight(user):
    return optional(user, "weight", 1.0)


def power(user, width):
    cap = from_db(optional(user, "max_rb_power_dbm", np.inf))
    return min(from_db(user.max_power_dbm) / width, cap)


def _complex(array):
    raw = array.packed or np.array(array.values, np.float32).tobytes()
    return np.frombuffer(raw, np.complex64).astype(complex)


def whitened_channel(cell, user):
    """[tx, rb, rx], or None without a usable estimate."""
    estimate = np.array(user.rb_snr_db, float) if user.rb_snr_db else _complex(user.channel)
    if estimate.size == 0 or not np.isfinite(estimate).all():
        return None
    if user.rb_snr_db:
        gain = np.broadcast_to(from_db(estimate - user.max_power_dbm), cell.num_rbs)
        return np.sqrt(gain)[None, :, None]
    h = estimate.reshape(-1, cell.num_rbs, cell.num_rx_antennas)
    covariance = _complex(cell.noise_covariance)
    if covariance.size:
        factor = np.linalg.cholesky(covariance.reshape(cell.num_rbs, cell.num_rx_antennas, -1))
        return np.linalg.solve(factor, h[..., None])[..., 0]
    return h / np.sqrt(from_db(cell.noise_dbm or [0]))[:, None]


def rb_sinr(h, others):
    """h^H (I + sum v v^H)^-1 h on each RB, for channels [rb, rx] that include their power."""
    covariance = np.eye(h.shape[1]) + sum(v[:, :, None] * v[:, None, :].conj() for v in others)
    return np.vecdot(h, np.linalg.solve(covariance, h[..., None])[..., 0]).real


def bits(cell, user, width, sinr):
    if cell.rate_model == pb.RATE_MODEL_GAUSSIAN:
        return 12 * (12 - cell.sounding_subframe) * width * np.log2(1 + sinr)
    thresholds = from_db(cell.mcs_thresholds_db or tables.DEFAULT_THRESHOLDS_DB)
    sizes = tables.USABLE_TBS_BITS[int(cell.sounding_subframe), user.ue_category, width]
    usable = np.arange(29) <= optional(user, "max_mcs", 28)
    return np.where(usable & (sinr[:, None] >= thresholds), sizes, 0).max(axis=1)


def served_bits(cell, users, channels, width):
    """[start, member]: what `users`, on one antenna each, get on every chunk of this width."""
    signals = [np.sqrt(power(user, width)) * h for user, h in zip(users, channels, strict=True)]
    turns = [(weight(user), user.rnti) for user in users]
    served = []
    for user, h, turn in zip(users, signals, turns, strict=True):
        heard = turn.__lt__ if cell.receiver == pb.RECEIVER_SIC else turn.__ne__
        s = rb_sinr(h, [v for v, other in zip(signals, turns, strict=True) if heard(other)])
        effective = 1 / sliding_window_view(1 / (1 + s), width).mean(axis=1) - 1
        carried = bits(cell, user, width, effective * from_db(user.sinr_offset_db))
        served.append(np.minimum(carried, 8.0 * optional(user, "buffer_bytes", np.inf)))
    return np.stack(served, axis=1)
