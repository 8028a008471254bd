"""Builds a request from NumPy arrays.

Shapes and types are checked here. Ranges are left to the scheduler, which has the one set of rules.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ulsched.builder.arrays import numbers, packed, per_user, user_arrays
from ulsched.builder.fields import fill, put
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

#: One value for all users, or one for each. None leaves a user's field unset.
PerUser: TypeAlias = ArrayLike | Sequence[Any] | None
#: `range(2, 6)`, or the same RBs as `(2, 4)` or `{"start": 2, "count": 4}`.
Rbs: TypeAlias = range | tuple[int, int] | Mapping[str, int] | pb.RbRange


def build_request(
    channels: ArrayLike | Sequence[ArrayLike | None] | None = None,
    *,
    cell_id: str = "",
    tti: int = 0,
    # The users.
    rb_snr_db: PerUser = None,
    rnti: PerUser = None,
    weight: PerUser = None,
    buffer_bytes: PerUser = None,
    max_power_dbm: PerUser = None,
    max_rb_power_dbm: PerUser = None,
    sinr_offset_db: PerUser = None,
    max_mcs: PerUser = None,
    ue_category: PerUser = None,
    exclusion_group: PerUser = None,
    pdcch_candidates: Sequence[Iterable[tuple[int, int] | pb.Pdcch] | None] | None = None,
    aggregation_level: PerUser = None,
    downlink_sinr_db: PerUser = None,
    retransmission: Sequence[Mapping[str, Any] | pb.Retransmission | None] | None = None,
    # The cell.
    num_rbs: int | None = None,
    receiver: Literal["mmse", "sic"] | int | None = None,
    max_users_per_rb: int | None = None,
    noise_dbm: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    reserved_rbs: Iterable[Rbs] = (),
    sounding_subframe: bool = False,
    rate_model: Literal["lte", "gaussian"] | int | None = None,
    mcs_thresholds_db: ArrayLike | None = None,
    allow_any_width: bool = False,
    interference_limits: Iterable[Mapping[str, Any] | pb.InterferenceLimit] = (),
    # The control channel, which limits nothing without `num_cces`.
    num_cces: int | None = None,
    subframe: int | None = None,
    occupied_cces: ArrayLike | None = None,
    use_common_search_space: bool | None = None,
    num_phich_groups: int | None = None,
    # The options.
    algorithm: Literal["refined_lrt", "lrt", "sequential_lrt"] | int | None = None,
    skip_second_phase: bool | None = None,
    exhaustive_wide_search: bool | None = None,
    max_new_grants: int | None = None,
    pool_size: int | None = None,
    preselection_rule: str | int | None = None,
    time_budget_us: int | None = None,
) -> pb.ScheduleRequest:
    """One cell's request. Each keyword sets the contract's field of the same name.

    `channels` holds complex amplitude gains as [user, rb, rx] or [user, tx, rb, rx], or is a list
    with an array or None for each user. `rb_snr_db`, for users without phases, is [user] or
    [user, rb], or such a list. `noise_covariance` is [rb, rx, rx], or [rx, rx] for every RB.
    RNTIs count from 1 unless given. A limit's `path_gain_db` is one value a user, or a mapping
    from RNTI. Raises InvalidRequestError for a wrong shape or type.
    """
    request = pb.ScheduleRequest()
    put(request, "", cell_id=cell_id, tti=tti)
    put(
        request.cell,
        "",
        num_rbs=num_rbs,
        receiver=receiver,
        max_users_per_rb=max_users_per_rb,
        noise_dbm=noise_dbm,
        reserved_rbs=reserved_rbs,
        sounding_subframe=sounding_subframe,
        rate_model=rate_model,
        mcs_thresholds_db=mcs_thresholds_db,
        allow_any_width=allow_any_width,
    )
    _add_users(request, channels, rb_snr_db, rnti)
    _set_noise(request.cell, noise_covariance)
    _put_each(
        request.users,
        weight=weight,
        buffer_bytes=buffer_bytes,
        max_power_dbm=max_power_dbm,
        max_rb_power_dbm=max_rb_power_dbm,
        sinr_offset_db=sinr_offset_db,
        max_mcs=max_mcs,
        ue_category=ue_category,
        exclusion_group=exclusion_group,
        retransmission=retransmission,
    )
    _put_each(
        [user.search_space for user in request.users],
        "search_space.",
        candidates=pdcch_candidates,
        aggregation_level=aggregation_level,
        downlink_sinr_db=downlink_sinr_db,
    )
    _add_limits(request, interference_limits)
    put(
        request.control_channel,
        "",
        num_cces=num_cces,
        subframe=subframe,
        occupied_cces=occupied_cces,
        use_common_search_space=use_common_search_space,
        num_phich_groups=num_phich_groups,
    )
    if num_cces is None and request.HasField("control_channel"):
        raise InvalidRequestError("num_cces: missing, expected with any control channel setting")
    put(
        request.options,
        "",
        algorithm=algorithm,
        skip_second_phase=skip_second_phase,
        exhaustive_wide_search=exhaustive_wide_search,
        max_new_grants=max_new_grants,
        pool_size=pool_size,
        preselection_rule=preselection_rule,
        time_budget_us=time_budget_us,
    )
    return request


def _put_each(messages: Sequence[Any], within: str = "", **columns: Any) -> None:
    for field, column in columns.items():
        if column is not None:
            values = per_user(field, column, len(messages))
            for index, (message, value) in enumerate(zip(messages, values, strict=True)):
                put(message, f"users[{index}].{within}", **{field: value})


def _add_users(request: pb.ScheduleRequest, channels: Any, rb_snr_db: Any, rnti: Any) -> None:
    gains = user_arrays("channels", channels, np.complex64, (2, 3), "[rb, rx] or [tx, rb, rx]")
    snrs = user_arrays("rb_snr_db", rb_snr_db, np.float32, (0, 1), "one value or [rb]")
    if channels is not None and rb_snr_db is not None and len(gains) != len(snrs):
        raise InvalidRequestError(f"rb_snr_db: {len(snrs)} users, expected {len(gains)}")
    num_users = len(gains) or len(snrs) or (0 if rnti is None else np.size(rnti))
    _set_sizes(request.cell, gains, snrs)
    for index in range(num_users):
        request.users.add(rnti=index + 1)
    _put_each(request.users, rnti=rnti)
    for user, gain in zip(request.users, gains, strict=False):
        if gain is not None:
            user.channel.packed = packed(gain)
            user.num_tx_antennas = len(gain) if gain.ndim == 3 else 0
    for user, snr in zip(request.users, snrs, strict=False):
        if snr is not None:
            user.rb_snr_db.extend(snr.ravel().tolist())


def _set_sizes(
    cell: pb.Cell, gains: list[np.ndarray | None], snrs: list[np.ndarray | None]
) -> None:
    """Takes the sizes from the first array that has them, and holds the others to that."""
    for index, gain in enumerate(gains):
        if gain is not None:
            cell.num_rbs = cell.num_rbs or gain.shape[-2]
            cell.num_rx_antennas = cell.num_rx_antennas or gain.shape[-1]
            if gain.shape[-2:] != (cell.num_rbs, cell.num_rx_antennas) or not gain.size:
                raise InvalidRequestError(
                    f"channels[{index}]: shape {gain.shape}, expected [rb, rx] or [tx, rb, rx] with"
                    f" {cell.num_rbs or 'some'} RBs and {cell.num_rx_antennas or 'some'} antennas"
                )
    for index, snr in enumerate(snrs):
        if snr is not None and snr.size != 1:
            cell.num_rbs = cell.num_rbs or snr.size
            if snr.size != cell.num_rbs:
                raise InvalidRequestError(
                    f"rb_snr_db[{index}]: {snr.size} values, expected 1 or {cell.num_rbs}"
                )
    if not cell.num_rbs:
        raise InvalidRequestError("num_rbs: missing, expected 1 or more when no array shows it")


def _set_noise(cell: pb.Cell, covariance: ArrayLike | None) -> None:
    if len(cell.noise_dbm) not in (0, 1, cell.num_rbs):
        raise InvalidRequestError(
            f"noise_dbm: {len(cell.noise_dbm)} values, expected 1 or {cell.num_rbs}"
        )
    if covariance is None:
        return
    matrices = numbers("noise_covariance", covariance, np.complex64)
    cell.num_rx_antennas = cell.num_rx_antennas or (matrices.shape[-1] if matrices.ndim else 1)
    shape = (cell.num_rbs, cell.num_rx_antennas, cell.num_rx_antennas)
    if matrices.shape not in (shape, shape[1:]):
        raise InvalidRequestError(
            f"noise_covariance: shape {matrices.shape}, expected {shape} or {shape[1:]}"
        )
    cell.noise_covariance.packed = packed(np.broadcast_to(matrices, shape))


def _add_limits(request: pb.ScheduleRequest, limits: Iterable[Any]) -> None:
    if isinstance(limits, Mapping | pb.InterferenceLimit):
        raise InvalidRequestError("interference_limits: one limit, expected a list of limits")
    rntis = [user.rnti for user in request.users]
    for index, limit in enumerate(limits):
        place = f"interference_limits[{index}]"
        gains = limit.get("path_gain_db") if isinstance(limit, Mapping) else None
        if gains is not None and not isinstance(gains, Mapping):
            column = per_user(f"{place}.path_gain_db", gains, len(rntis))
            limit = {**limit, "path_gain_db": dict(zip(rntis, column, strict=True))}
        fill(request.interference_limits.add(), place, limit)
