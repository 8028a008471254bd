"""Builds a request from NumPy arrays.

Shapes and types are checked here. Ranges are left to the scheduler, which has the one set of rules.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from ulsched.builder.arrays import per_user
from ulsched.builder.doubts import doubts
from ulsched.builder.estimates import add_users, scale_measured, set_noise
from ulsched.builder.fields import fill, is_mask, put
from ulsched.builder.nr import put_nr, require_nr, set_radio
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

#: One value for all users, or one for each. None leaves a user's field unset.
PerUser: TypeAlias = ArrayLike | Sequence[Any] | None
#: `range(2, 6)`, or the same RBs as `(2, 4)` or `{"start": 2, "count": 4}`.
Rbs: TypeAlias = range | tuple[int, int] | Mapping[str, int] | pb.RbRange
#: Bytes, or None for a backlog, and the weight.
Queue: TypeAlias = tuple[float | None, float] | Mapping[str, Any] | pb.Queue


def build_request(
    channels: ArrayLike | Sequence[ArrayLike | None] | None = None,
    *,
    axes: str | Sequence[str] | None = None,
    cell_id: str = "",
    tti: int = 0,
    # The users.
    rb_snr_db: PerUser = None,
    measured_snr_db: PerUser = None,
    measured_rbs: PerUser = None,
    power_headroom_db: PerUser = None,
    rnti: PerUser = None,
    weight: PerUser = None,
    buffer_bytes: PerUser = None,
    queues: Sequence[Iterable[Queue] | None] | None = None,
    slice_id: PerUser = None,
    max_power_dbm: PerUser = None,
    max_rb_power_dbm: PerUser = None,
    sinr_offset_db: PerUser = None,
    max_mcs: PerUser = None,
    ue_category: PerUser = None,
    exclusion_group: PerUser = None,
    min_served_bytes: PerUser = None,
    max_rbs: PerUser = None,
    barred_rbs: Sequence[Iterable[Rbs] | ArrayLike | None] | ArrayLike | None = None,
    uci_weighted_bits: PerUser = None,
    pdcch_candidates: Sequence[Iterable[tuple[int, int] | pb.Pdcch] | None] | None = None,
    aggregation_level: PerUser = None,
    downlink_sinr_db: PerUser = None,
    retransmission: Sequence[Mapping[str, Any] | pb.Retransmission | None] | None = None,
    # The cell.
    num_rbs: int | None = None,
    rbs_per_estimate: int | None = None,
    receiver: Literal["mmse", "sic"] | int | None = None,
    max_users_per_rb: int | None = None,
    noise_dbm: ArrayLike | None = None,
    noise_covariance: ArrayLike | None = None,
    reserved_rbs: Iterable[Rbs] | ArrayLike = (),
    sounding_subframe: bool = False,
    rate_model: Literal["lte", "gaussian"] | int | None = None,
    mcs_thresholds_db: ArrayLike | None = None,
    allow_any_width: bool = False,
    interference_limits: Iterable[Mapping[str, Any] | pb.InterferenceLimit] = (),
    slices: Mapping[int, int] | Iterable[tuple[int, int] | Mapping[str, int] | pb.Slice] = (),
    # The control channel, which limits nothing without `num_cces`.
    num_cces: int | None = None,
    subframe: int | None = None,
    occupied_cces: ArrayLike | None = None,
    use_common_search_space: bool | None = None,
    num_phich_groups: int | None = None,
    occupied_phich: Iterable[tuple[int, int] | Mapping[str, int] | pb.PhichUse] | None = None,
    # The options.
    algorithm: Literal["refined_lrt", "lrt", "sequential_lrt"] | int | None = None,
    skip_second_phase: bool | None = None,
    exhaustive_wide_search: bool | None = None,
    max_new_grants: int | None = None,
    pool_size: int | None = None,
    preselection_rule: str | int | None = None,
    time_budget_us: int | None = None,
    report_prices: bool | None = None,
    # 5G NR.
    radio: Literal["lte", "nr"] | None = None,
    num_symbols: int | None = None,
    num_dmrs_symbols: int | None = None,
    transform_precoding: bool | None = None,
    qam256_thresholds_db: ArrayLike | None = None,
    mcs_table: PerUser = None,
    coreset_id: int | None = None,
    slot: int | None = None,
    num_candidates: ArrayLike | None = None,
) -> pb.ScheduleRequest:
    """One cell's request. Each keyword sets the contract's field of the same name.

    `channels` holds complex amplitude gains as [user, rb, rx], [user, tx, rb, rx] or, for one
    antenna, [user, rb]; or it is a list with an array or None for each user. `axes` names any other
    order, such as "user rx subcarrier", and subcarriers are then averaged to RBs.

    A user without phases has an SNR, as [user] or [user, rb], or such a list. `rb_snr_db` is the
    SNR if all of its power went into one RB, so a grant of L RBs sees 10 log10(L) dB less.
    `measured_snr_db` is instead the SNR per RB while it sent on `measured_rbs` RBs (default: all)
    with `power_headroom_db` to spare (default 0). It keeps that power per RB as far as it can,
    unless `max_rb_power_dbm` is given.

    `noise_covariance` is [rb, rx, rx], or [rx, rx] for every RB. RNTIs count from 1 unless given.
    A limit's `path_gain_db` is one value a user, or a mapping from RNTI.

    With `rbs_per_estimate`, which needs `num_rbs`, each axis `rb` has one entry for each group of
    that many RBs, and subcarriers are averaged to those groups.

    `radio="nr"` makes an NR cell, and the keywords after it need that. `mcs_table` is "qam64" or
    "qam256" for each user. `coreset_id`, `slot` and `num_candidates` are the CORESET's.

    Raises InvalidRequestError for a wrong shape or type, and warns of an unlikely one.
    """
    request = pb.ScheduleRequest()
    put(request, "", cell_id=cell_id, tti=tti)
    set_radio(request.cell, radio)
    require_nr(request.cell, mcs_table=mcs_table)
    put(
        request.cell,
        "",
        num_rbs=num_rbs,
        rbs_per_estimate=rbs_per_estimate,
        receiver=receiver,
        max_users_per_rb=max_users_per_rb,
        noise_dbm=noise_dbm,
        reserved_rbs=reserved_rbs,
        sounding_subframe=sounding_subframe,
        rate_model=rate_model,
        mcs_thresholds_db=mcs_thresholds_db,
        allow_any_width=allow_any_width,
    )
    if measured_snr_db is None:
        if measured_rbs is not None or power_headroom_db is not None:
            raise InvalidRequestError(
                "measured_snr_db: missing, expected with measured_rbs or power_headroom_db"
            )
        add_users(request, channels, "rb_snr_db", rb_snr_db, axes, rnti)
    elif rb_snr_db is None:
        add_users(request, channels, "measured_snr_db", measured_snr_db, axes, rnti)
    else:
        raise InvalidRequestError("measured_snr_db: given with rb_snr_db, expected one of them")
    set_noise(request.cell, noise_covariance)
    _put_each(
        request.users,
        rnti=rnti,
        weight=weight,
        buffer_bytes=buffer_bytes,
        queues=queues,
        slice_id=slice_id,
        max_power_dbm=max_power_dbm,
        max_rb_power_dbm=max_rb_power_dbm,
        sinr_offset_db=sinr_offset_db,
        max_mcs=max_mcs,
        mcs_table=mcs_table,
        ue_category=ue_category,
        exclusion_group=exclusion_group,
        min_served_bytes=min_served_bytes,
        max_rbs=max_rbs,
        barred_rbs=barred_rbs,
        uci_weighted_bits=uci_weighted_bits,
        retransmission=retransmission,
    )
    if measured_snr_db is not None:
        scale_measured(request, measured_rbs, power_headroom_db)
    _check_masks(request.cell.num_rbs, reserved_rbs, barred_rbs)
    _put_each(
        [user.search_space for user in request.users],
        "search_space.",
        candidates=pdcch_candidates,
        aggregation_level=aggregation_level,
        downlink_sinr_db=downlink_sinr_db,
    )
    _add_limits(request, interference_limits)
    put(request, "", slices=list(slices.items()) if isinstance(slices, Mapping) else slices)
    put(
        request.control_channel,
        "",
        num_cces=num_cces,
        subframe=subframe,
        occupied_cces=occupied_cces,
        use_common_search_space=use_common_search_space,
        num_phich_groups=num_phich_groups,
        occupied_phich=occupied_phich,
    )
    put_nr(
        request,
        num_symbols=num_symbols,
        num_dmrs_symbols=num_dmrs_symbols,
        transform_precoding=transform_precoding,
        qam256_thresholds_db=qam256_thresholds_db,
        coreset_id=coreset_id,
        slot=slot,
        num_candidates=num_candidates,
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
        report_prices=report_prices,
    )
    if axes is None:
        for doubt in doubts(request, channels, knows_rbs=num_rbs is not None):
            warnings.warn(doubt, stacklevel=2)
    return request


def _put_each(messages: Sequence[Any], within: str = "", **columns: Any) -> None:
    for field, column in columns.items():
        if column is not None:
            values = per_user(field, column, len(messages))
            for index, (message, value) in enumerate(zip(messages, values, strict=True)):
                put(message, f"users[{index}].{within}", **{field: value})


def _check_masks(num_rbs: int, reserved_rbs: Any, barred_rbs: Any) -> None:
    masks = {"reserved_rbs": reserved_rbs}
    if barred_rbs is not None:
        masks |= {f"users[{index}].barred_rbs": each for index, each in enumerate(barred_rbs)}
    for place, mask in masks.items():
        if is_mask(mask) and len(mask) != num_rbs:
            raise InvalidRequestError(f"{place}: a mask of {len(mask)} RBs, expected {num_rbs}")


def _add_limits(request: pb.ScheduleRequest, limits: Iterable[Any]) -> None:
    if isinstance(limits, Mapping | pb.InterferenceLimit):
        raise InvalidRequestError("interference_limits: one limit, expected a list of limits")
    if not isinstance(limits, Iterable):
        raise InvalidRequestError(f"interference_limits: {limits!r}, expected a list of limits")
    rntis = [user.rnti for user in request.users]
    for index, limit in enumerate(limits):
        place = f"interference_limits[{index}]"
        gains = limit.get("path_gain_db") if isinstance(limit, Mapping) else None
        if gains is not None and not isinstance(gains, Mapping):
            column = per_user(f"{place}.path_gain_db", gains, len(rntis))
            limit = {**limit, "path_gain_db": dict(zip(rntis, column, strict=True))}
        fill(request.interference_limits.add(), place, limit)
