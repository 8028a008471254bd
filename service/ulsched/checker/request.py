"""Whether a request is well formed, so that an answer to it can be judged."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import inf, isfinite

import numpy as np

from ulsched.checker.coding import data_symbols, has_any_width, num_mcs
from ulsched.checker.interference import path_gains_db
from ulsched.checker.link import by_rb, complex_values, marked, num_estimates
from ulsched.model import limits
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb

_LTE_LEVELS = (1, 2, 4, 8)
_MAX_QUEUES = 8
_MAX_SLICES = 16


def request_faults(request: pb.ScheduleRequest) -> Iterator[str]:
    """The first fault of the request, if any: later tests rely on the earlier ones."""
    for name, holds in _conditions(request):
        if not holds:
            yield f"request.{name}: malformed, so the request should have been refused"
            return


def _conditions(request: pb.ScheduleRequest) -> Iterator[tuple[str, bool]]:
    cell, options, control = request.cell, request.options, request.control_channel
    yield from _nr(request) if cell.HasField("nr") else _lte(request)
    yield from ((f"cell.{name}", holds) for name, holds in _cell(cell))
    yield "options.algorithm", options.algorithm in pb.Algorithm.values()
    yield "options.preselection_rule", options.preselection_rule in pb.PreselectionRule.values()
    yield "control_channel.num_phich_groups", control.num_phich_groups <= limits.MAX_PHICH_GROUPS
    yield "control_channel.subframe", control.subframe <= 9
    yield "control_channel.occupied_cces", max(control.occupied_cces, default=-1) < control.num_cces
    for use in control.occupied_phich:
        yield "control_channel.occupied_phich", use.first_rb < cell.num_rbs
        yield "control_channel.occupied_phich", use.dmrs_cyclic_shift < 8
    slice_ids = {each.id for each in request.slices} - {0}
    yield "slices", len(slice_ids) == len(request.slices) <= _MAX_SLICES

    rntis = {user.rnti for user in request.users}
    yield "users", len(rntis) == len(request.users) <= limits.MAX_USERS
    for index, user in enumerate(request.users):
        for name, holds in _user(request, user):
            if not holds:
                yield f"users[{index}].{name}", holds

    yield "interference_limits", len(request.interference_limits) <= limits.MAX_INTERFERENCE_LIMITS
    for index, limit in enumerate(request.interference_limits):
        name, gains = f"interference_limits[{index}]", path_gains_db(limit)
        if limit.HasField("rbs"):
            yield f"{name}.rbs", limit.rbs.count > 0 and _in_band(limit.rbs, cell)
        yield f"{name}.limit_dbm", _decibels([limit.limit_dbm])
        yield f"{name}.path_gain_db", rntis.issuperset(gains) and _decibels(gains.values())


def _lte(request: pb.ScheduleRequest) -> Iterator[tuple[str, bool]]:
    yield "cell.num_rbs", request.cell.num_rbs <= lte.WIDEST_CARRIER_RBS
    yield "control_channel.num_cces", request.control_channel.num_cces <= lte.MOST_CCES
    yield "control_channel.coreset", not request.control_channel.HasField("coreset")
    for index, user in enumerate(request.users):
        yield f"users[{index}].mcs_table", not user.mcs_table


def _nr(request: pb.ScheduleRequest) -> Iterator[tuple[str, bool]]:
    cell, control = request.cell, request.control_channel
    symbols, counts = cell.nr.num_symbols, control.coreset.num_candidates
    yield "cell.num_rbs", cell.num_rbs <= nr.WIDEST_CARRIER_RBS
    yield "cell.nr.num_symbols", not symbols or nr.LEAST_SYMBOLS <= symbols <= nr.SYMBOLS_PER_SLOT
    yield "cell.nr.num_dmrs_symbols", cell.nr.num_dmrs_symbols <= nr.MOST_DMRS_SYMBOLS
    yield "cell.nr.num_dmrs_symbols", data_symbols(cell) > 0
    own_db, count = cell.nr.qam256_thresholds_db, num_mcs(cell, pb.MCS_TABLE_QAM256)
    yield "cell.nr.qam256_thresholds_db", _thresholds(own_db, count)
    yield "control_channel.num_cces", control.num_cces <= nr.MOST_CCES
    yield "control_channel.coreset.id", control.coreset.id < 12
    yield "control_channel.coreset.slot", control.coreset.slot < 80
    yield "control_channel.coreset.num_candidates", len(counts) in (0, len(nr.AGGREGATION_LEVELS))
    yield "control_channel.coreset.num_candidates", max(counts, default=0) <= 8
    yield "cell.sounding_subframe", not cell.sounding_subframe
    for name in "subframe", "use_common_search_space", "num_phich_groups", "occupied_phich":
        yield f"control_channel.{name}", not getattr(control, name)
    for index, user in enumerate(request.users):
        shift = user.retransmission.dmrs_cyclic_shift
        yield f"users[{index}].mcs_table", user.mcs_table in pb.McsTable.values()
        yield f"users[{index}].ue_category", not user.ue_category
        yield f"users[{index}].retransmission.dmrs_cyclic_shift", not shift


def _cell(cell: pb.Cell) -> Iterator[tuple[str, bool]]:
    yield "num_rbs", 1 <= cell.num_rbs <= limits.MAX_RBS
    yield "num_rx_antennas", cell.num_rx_antennas <= limits.MAX_RX_ANTENNAS
    yield "receiver", cell.receiver in pb.Receiver.values()
    yield "rate_model", cell.rate_model in pb.RateModel.values()
    yield "max_users_per_rb", cell.max_users_per_rb <= limits.MAX_USERS_PER_RB
    yield "reserved_rbs", all(_in_band(rbs, cell) for rbs in cell.reserved_rbs)
    read, noise_dbm = ~marked(cell.num_rbs, cell.reserved_rbs), np.array(list(cell.noise_dbm))
    yield "noise_dbm", len(noise_dbm) in (0, 1, num_estimates(cell))
    yield "noise_dbm", _decibels(by_rb(cell, noise_dbm)[read] if len(noise_dbm) > 1 else noise_dbm)
    count = num_mcs(cell, pb.MCS_TABLE_QAM64)
    yield "mcs_thresholds_db", _thresholds(cell.mcs_thresholds_db, count)
    if cell.noise_covariance.packed or cell.noise_covariance.values:
        shape = (num_estimates(cell), cell.num_rx_antennas, cell.num_rx_antennas)
        yield "noise_covariance", _holds(cell.noise_covariance, shape[0] * shape[1] * shape[2])
        yield "noise_covariance", not cell.noise_dbm
        matrices = complex_values(cell.noise_covariance).reshape(shape)
        yield "noise_covariance", _hermitian_positive_definite(by_rb(cell, matrices)[read])


def _user(request: pb.ScheduleRequest, user: pb.User) -> Iterator[tuple[str, bool]]:
    cell, antennas, space = request.cell, user.num_tx_antennas or 1, user.search_space
    yield "rnti", 1 <= user.rnti <= limits.MAX_RNTI
    yield "weight", 0 <= user.weight <= limits.MAX_WEIGHT
    yield "num_tx_antennas", antennas <= limits.MAX_TX_ANTENNAS
    if user.channel.packed or user.channel.values:
        yield "channel", _holds(user.channel, antennas * num_estimates(cell) * cell.num_rx_antennas)
        yield "rb_snr_db", not user.rb_snr_db
    yield "rb_snr_db", len(user.rb_snr_db) in (0, 1, num_estimates(cell))
    yield "max_power_dbm", abs(user.max_power_dbm) <= limits.MAX_DB
    yield "max_rb_power_dbm", abs(user.max_rb_power_dbm) <= limits.MAX_DB
    yield "sinr_offset_db", abs(user.sinr_offset_db) <= limits.MAX_SINR_OFFSET_DB
    yield "max_mcs", user.max_mcs <= 28
    yield "ue_category", user.ue_category < lte.NUM_CATEGORIES
    yield "barred_rbs", all(_in_band(rbs, cell) for rbs in user.barred_rbs)
    yield "slice_id", user.slice_id in (0, *(each.id for each in request.slices))
    if user.queues:
        yield from (("queues", holds) for holds in _queues(user))
    num_cces = request.control_channel.num_cces if request.HasField("control_channel") else inf
    levels = nr.AGGREGATION_LEVELS if cell.HasField("nr") else _LTE_LEVELS
    for location in space.candidates:
        yield "search_space.candidates", location.aggregation_level in levels
        yield "search_space.candidates", location.first_cce + location.aggregation_level <= num_cces
    yield "search_space.aggregation_level", space.aggregation_level in (0, *levels)
    yield "search_space.downlink_sinr_db", isfinite(space.downlink_sinr_db)
    if user.HasField("retransmission"):
        old = user.retransmission
        yield "retransmission.rbs", old.rbs.count > 0 and _in_band(old.rbs, cell)
        yield "retransmission.rbs", has_any_width(cell) or bool(lte.IS_LEGAL_WIDTH[old.rbs.count])
        yield "retransmission.mcs", old.mcs < num_mcs(cell, user.mcs_table)
        yield "retransmission.tx_antenna", old.tx_antenna < antennas
        yield "retransmission.dmrs_cyclic_shift", old.dmrs_cyclic_shift < 8
        yield "retransmission.min_sinr_db", _decibels([old.min_sinr_db])


def _queues(user: pb.User) -> Iterator[bool]:
    weights = [queue.weight for queue in user.queues]
    yield len(weights) <= _MAX_QUEUES
    yield not (user.HasField("weight") or user.HasField("buffer_bytes"))
    yield all(high >= low for high, low in pairwise([limits.MAX_WEIGHT, *weights, 0]))
    yield all(queue.HasField("bytes") for queue in user.queues[:-1])


def _in_band(rbs: pb.RbRange, cell: pb.Cell) -> bool:
    return rbs.start + rbs.count <= cell.num_rbs


def _decibels(values: Iterable[float]) -> bool:
    return all(abs(value) <= limits.MAX_DB for value in values)


def _thresholds(values_db: Sequence[float], count: int) -> bool:
    rising = all(low <= high for low, high in pairwise(values_db))
    return len(values_db) in (0, count) and _decibels(values_db) and rising


def _holds(array: pb.ComplexArray, count: int) -> bool:
    return (len(array.packed), len(array.values)) in ((8 * count, 0), (0, 2 * count))


def _hermitian_positive_definite(matrices: np.ndarray) -> bool:
    if not np.isfinite(matrices).all():
        return False
    # A covariance estimated in float32 is Hermitian only up to rounding.
    amplitudes = np.sqrt(np.abs(matrices.diagonal(axis1=1, axis2=2).real))
    skew = np.abs(matrices - matrices.conj().swapaxes(1, 2))
    if (skew > 1e-4 * amplitudes[:, :, None] * amplitudes[:, None, :]).any():
        return False
    try:
        pivots = np.linalg.cholesky(matrices).diagonal(axis1=1, axis2=2).real
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > 1e-6 * amplitudes).all())  # Anything less is singular but for rounding.
