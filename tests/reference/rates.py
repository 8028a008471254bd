"""The bits that users get on a chunk, formula by formula."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.reference import nr
from ulsched.radio.link import raised_db
from ulsched.radio.lte import link, tables
from ulsched.v1 import scheduler_pb2 as pb


def from_db(decibels):
    return 10 ** (np.array(decibels, float) / 10)


def optional(message, name, default):
    return getattr(message, name) if message.HasField(name) else default


def queues(user):
    """(weight, bits) of each queue."""
    if not user.queues:
        return [(optional(user, "weight", 1.0), 8.0 * optional(user, "buffer_bytes", np.inf))]
    return [(queue.weight, 8.0 * optional(queue, "bytes", np.inf)) for queue in user.queues]


def weight(user):
    if not user.queues:
        return optional(user, "weight", 1.0)
    return next((weight for weight, bits in queues(user) if bits), 0.0)


def buffer_bits(user):
    return sum(bits for _, bits in queues(user))


def least_bits(user):
    return min(8.0 * user.min_served_bytes, buffer_bits(user))


def worth(user, served):
    total = 0.0
    for queue_weight, bits in queues(user):
        taken = np.minimum(served, bits)
        total, served = total + queue_weight * taken, served - taken
    return total


def covered(cell, ranges):
    """[rb]: whether one of `ranges` holds it."""
    rbs = range(cell.num_rbs)
    return np.array([any(0 <= rb - each.start < each.count for each in ranges) for rb in rbs])


def power(user, width):
    cap = from_db(optional(user, "max_rb_power_dbm", np.inf))
    return min(from_db(user.max_power_dbm) / width, cap)


def _complex(array):
    raw = array.packed or np.array(array.values, np.float32).tobytes()
    return np.frombuffer(raw, np.complex64).astype(complex)


def _each_rb(cell, values):
    """From one value for the band, or one for each estimate."""
    values = np.asarray(values)
    return np.array(
        [values[rb // (cell.rbs_per_estimate or 1) % len(values)] for rb in range(cell.num_rbs)]
    )


def whitened_channel(cell, user):
    """[tx, rb, rx], with zeros where it is not read, or None without a usable estimate."""
    read = ~covered(cell, [*cell.reserved_rbs, *user.barred_rbs])
    if user.rb_snr_db:
        raw = _each_rb(cell, np.array(user.rb_snr_db, float))[None, :, None]
    elif _complex(user.channel).size:
        raw = _complex(user.channel).reshape(user.num_tx_antennas or 1, -1, cell.num_rx_antennas)
        raw = np.array([_each_rb(cell, antenna) for antenna in raw])
    else:
        return None
    known, covariance = raw[:, read], _complex(cell.noise_covariance)
    if not np.isfinite(known).all():
        return None
    h = np.zeros(raw.shape, complex)
    if user.rb_snr_db:
        h[:, read] = np.sqrt(from_db(known - user.max_power_dbm))
    elif covariance.size:
        matrices = _each_rb(cell, covariance.reshape(-1, *[cell.num_rx_antennas] * 2))[read]
        h[:, read] = np.linalg.solve(np.linalg.cholesky(matrices), known[..., None])[..., 0]
    else:
        noise_dbm = _each_rb(cell, cell.noise_dbm or [0])[read]
        h[:, read] = known / np.sqrt(from_db(noise_dbm))[:, None]
    return h


def rb_sinr(h, others):
    """h^H (I + sum v v^H)^-1 h on each RB, for channels [rb, rx] that include their power."""
    covariance = np.eye(h.shape[1]) + sum(v[:, :, None] * v[:, None, :].conj() for v in others)
    return np.vecdot(h, np.linalg.solve(covariance, h[..., None])[..., 0]).real


def data_symbols(cell):
    return nr.data_symbols(cell) if cell.HasField("nr") else 12 - cell.sounding_subframe


def thresholds_db(cell, user, width):
    if cell.HasField("nr"):
        return nr.thresholds_db(cell, user, width)
    kind = {"sounding_subframe": cell.sounding_subframe, "ue_category": user.ue_category}
    plain_db = list(cell.mcs_thresholds_db) or link.mcs_thresholds_db(width, **kind)
    return raised_db(plain_db, link.data_share(width, user.uci_weighted_bits))


def usable_sizes(cell, user, width):
    """[MCS]: the transport block, or 0."""
    sizes = (nr.decodable_sizes if cell.HasField("nr") else _decodable_sizes)(cell, user, width)
    return sizes * (np.arange(len(sizes)) <= optional(user, "max_mcs", 28))


def _decodable_sizes(cell, user, width):
    sizes = tables.TBS_BITS[width]
    crcs = np.where(sizes > 6120, 1 + np.ceil((sizes + 24) / 6120), 1)
    coded = 12 * data_symbols(cell) * width * tables.MODULATION_ORDER[user.ue_category]
    sent = sizes + 24 * crcs
    usable = sent <= 0.93 * coded * (1 - user.uci_weighted_bits / sent)
    return sizes * (usable & (sizes <= tables.MAX_TBS_BITS[user.ue_category]))


def served_bits(cell, user, width, sinr):
    sinr = sinr * from_db(user.sinr_offset_db)
    if cell.rate_model == pb.RATE_MODEL_GAUSSIAN:
        carried = 12 * data_symbols(cell) * width * np.log2(1 + sinr)
    else:
        reached = sinr[:, None] >= from_db(np.minimum(thresholds_db(cell, user, width), 1000))
        carried = (usable_sizes(cell, user, width) * reached).max(axis=1)
    return np.minimum(carried, buffer_bits(user))


def chunk_sinrs(cell, users, channels, width):
    """[member, start]: of `users`, on one antenna each, on every chunk of this width."""
    signals = [np.sqrt(power(user, width)) * h for user, h in zip(users, channels, strict=True)]
    turns = [(weight(user), user.rnti) for user in users]
    sinrs = []
    for h, turn in zip(signals, turns, strict=True):
        heard = turn.__lt__ if cell.receiver == pb.RECEIVER_SIC else turn.__ne__
        s = rb_sinr(h, [v for v, other in zip(signals, turns, strict=True) if heard(other)])
        sinrs.append(1 / sliding_window_view(1 / (1 + s), width).mean(axis=1) - 1)
    return sinrs
