"""Reads a valid request into the arrays that `rates.py` works on."""

from functools import lru_cache
from math import inf

import numpy as np

from ulsched.radio.lte import link, tables
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.drafting import rates
from ulsched_client.emulator.drafting.rates import Links
from ulsched_client.emulator.radio import receiver
from ulsched_client.emulator.units import from_db

#: What a user's thresholds depend on: its category, control bits and highest MCS.
_Profile = tuple[int, int, int]


def read_links(request: pb.ScheduleRequest, users: list[pb.User]) -> Links:
    """`users` are the request's."""
    cell, profiles = request.cell, dict[_Profile, int]()
    queues = [_queues(user) for user in users]
    rows = [_row(user, own, profiles) for user, own in zip(users, queues, strict=True)]
    ranked = sorted((row[rates.WEIGHT], users[i].rnti, i) for i, row in enumerate(rows))
    for rank, (_, _, index) in enumerate(ranked):
        rows[index][rates.RANK] = rank
    depth = max(map(len, queues), default=0)
    padded = [own + [(0.0, 0.0)] * (depth - len(own)) for own in queues]
    whitened, allowed = _channels(cell, users)
    is_gaussian = cell.rate_model == pb.RATE_MODEL_GAUSSIAN
    return Links(
        whitened,
        allowed,
        np.array(rows, float).reshape(len(users), rates.RANK + 1),
        np.array(padded, float).reshape(len(users), depth, 2),
        _thresholds(
            cell.num_rbs, cell.sounding_subframe, tuple(cell.mcs_thresholds_db), tuple(profiles)
        ),
        tables.TBS_BITS,
        _widths(cell.num_rbs, cell.allow_any_width),
        *_limits(request, users),
        int(link.resource_elements(1, cell.sounding_subframe)) if is_gaussian else 0,
        cell.receiver == pb.RECEIVER_SIC,
    )


def _queues(user: pb.User) -> list[tuple[float, float]]:
    """(bits, weight)"""
    if user.queues:
        return [(8 * q.bytes if q.HasField("bytes") else inf, q.weight) for q in user.queues]
    bits = 8 * user.buffer_bytes if user.HasField("buffer_bytes") else inf
    return [(bits, user.weight if user.HasField("weight") else 1.0)]


def _row(
    user: pb.User, queues: list[tuple[float, float]], profiles: dict[_Profile, int]
) -> list[float]:
    buffer_bits, weight = queues[0]
    for bits, queue_weight in queues[1:]:
        weight = weight if buffer_bits or not bits else queue_weight
        buffer_bits += bits
    max_mcs = user.max_mcs if user.HasField("max_mcs") else tables.NUM_MCS - 1
    return [
        weight,
        buffer_bits,
        min(8 * user.min_served_bytes, buffer_bits),
        10 ** (user.sinr_offset_db / 10),
        10 ** (user.max_power_dbm / 10),
        10 ** (user.max_rb_power_dbm / 10) if user.HasField("max_rb_power_dbm") else inf,
        user.max_rbs or inf,
        profiles.setdefault((user.ue_category, user.uci_weighted_bits, max_mcs), len(profiles)),
        0,
    ]


@lru_cache(maxsize=64)
def _thresholds(
    num_rbs: int, sounding: bool, own_db: tuple[float, ...], profiles: tuple[_Profile, ...]
) -> np.ndarray:
    thresholds = np.full((len(profiles), num_rbs + 1, tables.NUM_MCS), inf)
    for index, (category, uci_bits, max_mcs) in enumerate(profiles):
        built_in_db = link.built_in_thresholds_db(sounding, bool(tables.HAS_64QAM[category]))
        for width in range(1, num_rbs + 1):
            usable = (
                link.usable_tbs_bits(
                    width,
                    sounding_subframe=sounding,
                    ue_category=category,
                    uci_weighted_bits=uci_bits,
                )
                > 0
            )
            usable[max_mcs + 1 :] = False
            raised_db = link.raised_db(
                own_db or built_in_db[width], link.data_share(width, uci_bits)
            )
            thresholds[index, width, usable] = from_db(raised_db[usable])
    return thresholds


@lru_cache(maxsize=64)
def _widths(num_rbs: int, any_width: bool) -> np.ndarray:
    return np.array([w for w in range(1, num_rbs + 1) if any_width or tables.IS_LEGAL_WIDTH[w]])


def _complex(array: pb.ComplexArray) -> bytes:
    return array.packed or np.array(array.values, "<f4").tobytes()


def best_antenna(user: pb.User) -> int:
    if user.num_tx_antennas < 2:
        return 0
    parts = np.frombuffer(_complex(user.channel), "<f4").reshape(user.num_tx_antennas, -1)
    return int(np.nansum(parts.astype(float) ** 2, axis=1).argmax())


def _channels(cell: pb.Cell, users: list[pb.User]) -> tuple[np.ndarray, np.ndarray]:
    """The whitened channels, and the RBs that each user may have."""
    num_rbs, num_antennas = cell.num_rbs, cell.num_rx_antennas or 1
    estimate = np.arange(num_rbs) // (cell.rbs_per_estimate or 1)  # By RB.
    num_estimates = int(estimate[-1]) + 1
    size = num_estimates * num_antennas * np.dtype(np.complex64).itemsize
    packed = [_complex(user.channel)[best_antenna(user) * size :][:size] for user in users]
    raw = np.frombuffer(bytearray().join([each or bytes(size) for each in packed]), np.complex64)
    whitened = receiver.whiten(
        _covariance_mw(cell, num_estimates, num_antennas),
        raw.reshape(-1, num_estimates, num_antennas),
    ).take(estimate, axis=1)
    allowed = np.ones(whitened.shape[:2], bool)
    for rbs in cell.reserved_rbs:
        allowed[:, rbs.start : rbs.start + rbs.count] = False
    for index, user in enumerate(users):
        for rbs in user.barred_rbs:
            allowed[index, rbs.start : rbs.start + rbs.count] = False
        if not packed[index]:
            snr_db = np.array(user.rb_snr_db or [np.nan]).take(estimate, mode="clip")
            amplitude = np.sqrt(from_db(snr_db - user.max_power_dbm))
            whitened[index] = 0
            whitened[index, :, 0] = np.where(np.isfinite(snr_db), amplitude, np.nan)
    if not np.isfinite(whitened.sum()):  # A failed measurement costs its user the turn.
        allowed &= (np.isfinite(whitened).all(axis=2) | ~allowed).all(axis=1, keepdims=True)
        whitened[~allowed] = 0
    return whitened, allowed


def _covariance_mw(cell: pb.Cell, num_estimates: int, num_antennas: int) -> np.ndarray:
    shape = num_estimates, num_antennas, num_antennas
    if packed := _complex(cell.noise_covariance):
        return np.frombuffer(bytearray(packed), np.complex64).reshape(shape)
    noise_mw = from_db(np.array(cell.noise_dbm or [0.0]))[:, None, None]
    return np.ascontiguousarray(np.broadcast_to(noise_mw * np.eye(num_antennas), shape), complex)


def _limits(request: pb.ScheduleRequest, users: list[pb.User]) -> tuple[np.ndarray, np.ndarray]:
    limits = request.interference_limits
    share_per_mw, rbs = np.zeros((len(users), len(limits))), np.zeros((len(limits), 2), np.int64)
    for index, limit in enumerate(limits):
        gains_db = np.array([limit.path_gain_db.get(user.rnti, -inf) for user in users])
        share_per_mw[:, index] = from_db(gains_db - limit.limit_dbm)
        rbs[index] = limit.rbs.start, limit.rbs.start + (limit.rbs.count or request.cell.num_rbs)
    return share_per_mw, rbs
