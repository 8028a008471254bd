"""Random requests: a plain cell, and features that can be added to any request."""

import numpy as np

from tests.cells import packed, picked, rayleigh, rbs, unpacked
from ulsched.radio.lte.tables import IS_LEGAL_WIDTH
from ulsched.v1 import scheduler_pb2 as pb


def plain_cell(rng, num_users, num_rbs, num_rx=2, max_tx=1, snr_db=15, **cell):
    """Backlogged users in Rayleigh fading, within 5 dB of `snr_db` on one RB."""
    request = pb.ScheduleRequest(cell=pb.Cell(num_rbs=num_rbs, num_rx_antennas=num_rx, **cell))
    for rnti in 1 + rng.choice(65523, num_users, replace=False):
        num_tx = rng.integers(1, max_tx + 1)
        amplitude = 10 ** ((snr_db + rng.uniform(-5, 5)) / 20)
        channel = packed(amplitude * rayleigh(rng, num_tx, num_rbs, num_rx))
        request.users.add(
            rnti=rnti, weight=rng.uniform(0.5, 2), channel=channel, num_tx_antennas=num_tx
        )
    return request


def _some(request, rng, share=0.5):
    return [user for user in request.users if rng.random() < share]


def _range(request, rng, longest):
    count = rng.integers(1, min(longest, request.cell.num_rbs) + 1)
    return rbs(rng.integers(request.cell.num_rbs - count + 1), count)


def buffers(request, rng):
    for user in _some(request, rng, 0.7):
        user.buffer_bytes = int(10 ** rng.uniform(0, 3.3))


def power_control(request, rng):
    for user in _some(request, rng, 0.7):
        user.max_rb_power_dbm = user.max_power_dbm - rng.uniform(-1, 12)


def link_settings(request, rng):
    request.cell.sounding_subframe = bool(rng.integers(2))
    for user in _some(request, rng):
        user.max_mcs, user.ue_category = rng.integers(29), rng.integers(6)
        user.sinr_offset_db = rng.uniform(-4, 4)


def own_thresholds(request, rng):
    request.cell.mcs_thresholds_db[:] = np.sort(rng.integers(-8, 24, 29))


def far_weights(request, rng):
    for user in request.users:
        user.weight = 10 ** rng.uniform(-6, 6)


def equal_weights(request, rng):
    for user in request.users:
        user.ClearField("weight")


def near_parallel(request, rng):
    shape = (-1, request.cell.num_rbs, request.cell.num_rx_antennas)
    for user in request.users[1:]:
        own, first = (unpacked(u.channel).reshape(shape) for u in (user, request.users[0]))
        user.channel.CopyFrom(packed(first[0] * rayleigh(rng, 1) + 10 ** -rng.uniform(1, 7) * own))


def raw_channels(request, rng):
    """About the same SNRs, from 23 dBm against thermal noise."""
    request.cell.noise_dbm[:] = rng.normal(-116, 1, rng.choice([1, request.cell.num_rbs]))
    for user in request.users:
        user.max_power_dbm = 23
        user.channel.CopyFrom(packed(unpacked(user.channel) * 10 ** (-139 / 20)))


def covariance(request, rng):
    """Replaces the noise by itself plus one interferer, of up to 20 dB, on each RB."""
    cell = request.cell
    noise_mw = 10 ** (np.array(cell.noise_dbm or [0]) / 10)
    v = rayleigh(rng, cell.num_rbs, cell.num_rx_antennas) * 10 ** rng.uniform(-0.5, 1)
    matrices = np.eye(cell.num_rx_antennas) + v[:, :, None] * v[:, None, :].conj()
    cell.noise_covariance.CopyFrom(packed(noise_mw[:, None, None] * matrices))
    cell.ClearField("noise_dbm")


def no_phases(request, rng):
    for user in _some(request, rng, 0.4):
        user.ClearField("channel")
        user.rb_snr_db[:] = rng.normal(10, 10, rng.choice([1, request.cell.num_rbs]))


def idle_users(request, rng):
    for user in _some(request, rng, 0.4):
        match rng.integers(4):
            case 0:
                user.buffer_bytes = 0
            case 1:
                user.weight = 0
            case 2:
                user.ClearField("channel")
            case 3 if user.channel.packed:
                values = unpacked(user.channel)
                values[rng.integers(len(values))] = rng.choice([np.nan, np.inf])
                user.channel.CopyFrom(packed(values))


def reserved_rbs(request, rng):
    for _ in range(rng.integers(1, 3)):
        request.cell.reserved_rbs.append(_range(request, rng, 1 + request.cell.num_rbs // 5))


def groups(request, rng):
    for user in _some(request, rng, 0.7):
        user.exclusion_group = rng.choice([1, 2, 2**32 - 1])


def interference_limits(request, rng):
    """Limits that a few users at full power would break."""
    for index in range(rng.integers(1, 4)):
        band = _range(request, rng, request.cell.num_rbs) if rng.random() < 0.7 else None
        limit = request.interference_limits.add(name=f"cell {index}", rbs=band, limit_dbm=-100)
        for user in _some(request, rng, 0.8):
            limit.path_gain_db[user.rnti] = -100 - user.max_power_dbm + rng.normal(-3, 5)


def max_new_grants(request, rng):
    request.options.max_new_grants = rng.integers(1, 8)


def control_channel(request, rng):
    control = request.control_channel
    control.num_cces = rng.choice([rng.integers(13), rng.integers(8, 25), rng.integers(129)])
    control.subframe, control.use_common_search_space = rng.integers(10), bool(rng.integers(2))
    control.occupied_cces[:] = np.flatnonzero(rng.random(control.num_cces) < 0.1)
    for user in request.users:
        space, level = user.search_space, rng.choice([1, 1, 2, 2, 4, 8])
        match rng.integers(4):
            case 0 if level <= control.num_cces:
                for first in rng.integers(control.num_cces // level, size=rng.integers(1, 4)):
                    space.candidates.add(first_cce=first * level, aggregation_level=level)
            case 1:
                space.aggregation_level = level
            case 2:
                space.downlink_sinr_db = rng.uniform(0, 14)


def phich_groups(request, rng):
    if not request.HasField("control_channel"):
        request.control_channel.num_cces = 84
    request.control_channel.num_phich_groups = rng.choice([1, 1, 2, 3, 7])


def retransmissions(request, rng):
    """Some share their RBs, some clash and some meet reserved RBs."""
    chunk = None
    for user in _some(request, rng, 0.35):
        if chunk is None or rng.random() < 0.6:
            chunk = _range(request, rng, 1 + request.cell.num_rbs // 5)
            chunk.count = np.flatnonzero(IS_LEGAL_WIDTH[: chunk.count + 1])[-1]
        old = user.retransmission
        old.rbs.CopyFrom(chunk)
        old.mcs, old.dmrs_cyclic_shift = rng.integers(29), rng.integers(rng.choice([2, 8]))
        old.tx_antenna = rng.integers(user.num_tx_antennas or 1)


def categories(request, rng):
    for user in _some(request, rng):
        user.ue_category = rng.integers(13)


def control_bits(request, rng):
    for user in _some(request, rng):
        user.uci_weighted_bits = int(10 ** rng.uniform(0, 3))


def least_bytes(request, rng):
    for user in _some(request, rng, 0.7):
        user.min_served_bytes = int(10 ** rng.uniform(0, 2.7))


def masks(request, rng):
    for user in _some(request, rng, 0.4):
        user.max_rbs = rng.integers(1, 2 + request.cell.num_rbs // 2)
    for user in _some(request, rng):
        for _ in range(rng.integers(1, 3)):
            user.barred_rbs.append(_range(request, rng, 1 + request.cell.num_rbs // 2))


def grouped_estimates(request, rng):
    size = rng.choice([2, 2, 3, 4, 4, 7, 9, 2**32 - 1])
    request.CopyFrom(picked(request, slice(0, None, size)))
    request.cell.rbs_per_estimate = size


def unread_values(request, rng):
    """Garbage wherever the service may not look."""
    cell = request.cell
    firsts = range(0, cell.num_rbs, cell.rbs_per_estimate or 1)

    def spoilt(values, ranges):
        """Of `values` [..., estimate, any]."""
        unread = np.zeros(cell.num_rbs, bool)
        for each in ranges:
            garbage = rng.choice([np.nan, np.nan, np.inf, -np.inf, 1e30, -1e30, 0])
            before = np.logical_and.reduceat(unread, firsts)
            unread[each.start : each.start + each.count] = True
            values[..., np.logical_and.reduceat(unread, firsts) & ~before, :] = garbage
        return values.ravel()

    if len(cell.noise_dbm) > 1:
        cell.noise_dbm[:] = spoilt(np.array(cell.noise_dbm)[:, None], cell.reserved_rbs)
    if cell.noise_covariance.packed:
        matrices = unpacked(cell.noise_covariance).reshape(len(firsts), -1)
        cell.noise_covariance.CopyFrom(packed(spoilt(matrices, cell.reserved_rbs)))
    for user in request.users:
        unread = [*cell.reserved_rbs, *user.barred_rbs]
        if len(user.rb_snr_db) > 1:
            user.rb_snr_db[:] = spoilt(np.array(user.rb_snr_db)[:, None], unread)
        if user.channel.packed:
            channel = unpacked(user.channel).reshape(-1, len(firsts), cell.num_rx_antennas)
            user.channel.CopyFrom(packed(spoilt(channel, unread)))


def queues(request, rng):
    """The user's buffer becomes its last queue. Some queues are empty and some worthless."""
    for user in _some(request, rng, 0.7):
        weight = user.weight if user.HasField("weight") else 1.0
        factors = rng.choice([0, 0.1, 1, 1, 2, 10, 1000], rng.choice([1, 2, 2, 3, 8]))
        for factor in sorted(factors, reverse=True):
            size = int(10 ** rng.uniform(0, 2.5)) * (rng.random() < 0.8)
            user.queues.add(weight=weight * factor, bytes=size)
        user.queues[-1].bytes = user.buffer_bytes
        if not user.HasField("buffer_bytes"):
            user.queues[-1].ClearField("bytes")
        user.ClearField("weight")
        user.ClearField("buffer_bytes")


def slices(request, rng):
    ids = rng.choice([*range(1, 16), 2**32 - 1], rng.choice([1, 2, 2, 3, 16]), replace=False)
    for slice_id in ids:
        request.slices.add(id=slice_id, max_rbs=rng.integers(request.cell.num_rbs + 2))
    for user in _some(request, rng, 0.8):
        user.slice_id = rng.choice(ids)


def occupied_phich(request, rng):
    for _ in range(rng.integers(1, 9) * request.HasField("control_channel")):
        first_rb, shift = rng.integers(request.cell.num_rbs), rng.integers(8)
        request.control_channel.occupied_phich.add(first_rb=first_rb, dmrs_cyclic_shift=shift)


def _retransmitting(request, rng):
    """The retransmissions, which are added first if the request has none."""
    if not any(user.HasField("retransmission") for user in request.users):
        retransmissions(request, rng)
    return [user.retransmission for user in request.users if user.HasField("retransmission")]


def suspended(request, rng):
    for old in _retransmitting(request, rng):
        old.needs_pdcch = bool(rng.integers(2))


def joining(request, rng):
    for old in _retransmitting(request, rng):
        if rng.random() < 0.85:
            old.min_sinr_db = rng.uniform(-20, 15)


def prices(request, rng):
    request.options.report_prices = True


def pool(request, rng):
    request.options.pool_size = rng.integers(1, 6)
    request.options.preselection_rule = rng.integers(5)


#: In an order in which any of them can be applied.
FEATURES = [
    near_parallel,
    raw_channels,
    covariance,
    no_phases,
    buffers,
    power_control,
    link_settings,
    categories,
    control_bits,
    least_bytes,
    own_thresholds,
    far_weights,
    equal_weights,
    idle_users,
    queues,
    reserved_rbs,
    masks,
    grouped_estimates,
    unread_values,
    slices,
    groups,
    interference_limits,
    max_new_grants,
    control_channel,
    phich_groups,
    occupied_phich,
    retransmissions,
    suspended,
    joining,
    prices,
    pool,
]


def add_features(request, rng, features):
    for feature in sorted(features, key=FEATURES.index):
        feature(request, rng)
    return request


def as_nr(request, rng):
    """Turns a request with any features into NR's: drops what only LTE has, and adds NR's own."""
    cell, nr = request.cell, request.cell.nr
    cell.sounding_subframe, nr.transform_precoding = False, rng.random() < 0.4
    if rng.random() < 0.6:
        nr.num_symbols = rng.integers(4, 15)
        nr.num_dmrs_symbols = rng.integers(min(5, nr.num_symbols))
    if cell.mcs_thresholds_db and rng.random() < 0.6:
        nr.qam256_thresholds_db[:] = np.sort(rng.integers(-8, 30, 28))
    num_mcs = 28 if nr.transform_precoding else 29
    del cell.mcs_thresholds_db[rng.choice([0, num_mcs, num_mcs]) :]
    for user in request.users:
        user.ue_category, user.mcs_table = 0, rng.integers(3)
        if user.HasField("retransmission"):
            old = user.retransmission
            old.dmrs_cyclic_shift = 0
            if nr.transform_precoding or user.mcs_table == pb.MCS_TABLE_QAM256:
                old.mcs = min(old.mcs, 27)
            if not nr.transform_precoding:
                old.rbs.count += rng.integers(2) * (old.rbs.start + old.rbs.count < cell.num_rbs)
    if request.HasField("control_channel"):
        _coreset(request, rng)
    return request


def _coreset(request, rng):
    control = request.control_channel
    for name in "subframe", "use_common_search_space", "num_phich_groups", "occupied_phich":
        control.ClearField(name)
    if rng.random() < 0.15:
        control.num_cces = rng.integers(129, 136)
    if rng.random() < 0.8:
        control.coreset.id, control.coreset.slot = rng.integers(12), rng.integers(80)
    if rng.random() < 0.5:
        control.coreset.num_candidates[:] = rng.integers(9, size=5)
    for user in _some(request, rng, 0.25):
        space = user.search_space
        for location in space.candidates if control.num_cces >= 16 else []:
            location.aggregation_level = level = rng.choice([1, 4, 16])
            location.first_cce = control.num_cces - level - rng.integers(2) * (level < 16)
        if space.aggregation_level:
            space.aggregation_level = 16
        elif space.HasField("downlink_sinr_db"):
            space.downlink_sinr_db = rng.uniform(-2, 2)
