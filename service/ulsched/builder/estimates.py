"""The users' channels and SNRs, and the cell's sizes and noise that go with them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ulsched.builder.arrays import numbers, packed, per_user, user_arrays
from ulsched.builder.axes import arranged_channels, arranged_snrs, axis_names, num_estimates
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

Arrays = list[np.ndarray | None]


def add_users(
    request: pb.ScheduleRequest,
    channels: Any,
    snr_name: str,
    snr_db: Any,
    axes: str | Sequence[str] | None,
    rnti: Any,
) -> None:
    """Adds the users with their estimates, and numbers them from 1."""
    if request.cell.rbs_per_estimate > 1 and not request.cell.num_rbs:
        raise InvalidRequestError(
            "num_rbs: missing, expected with rbs_per_estimate, as the last group may be short"
        )
    if axes is not None and channels is not None:
        channels = arranged_channels(channels, axis_names(axes), request.cell)
    elif axes is not None and snr_db is not None:
        snr_db = arranged_snrs(snr_name, snr_db, axis_names(axes), request.cell)
    layout = "[rb], [rb, rx] or [tx, rb, rx]"
    gains = user_arrays("channels", channels, np.complex64, (1, 2, 3), layout)
    gains = [gain[:, None] if gain is not None and gain.ndim == 1 else gain for gain in gains]
    snrs = user_arrays(snr_name, snr_db, np.float32, (0, 1), "one value or [rb]")
    if channels is not None and snr_db is not None and len(gains) != len(snrs):
        raise InvalidRequestError(f"{snr_name}: {len(snrs)} users, expected {len(gains)}")
    _set_sizes(request.cell, gains, snr_name, snrs)
    for index in range(len(gains) or len(snrs) or (0 if rnti is None else np.size(rnti))):
        request.users.add(rnti=index + 1)
    for user, gain in zip(request.users, gains, strict=False):
        if gain is not None:
            user.channel.packed = packed(gain)
            user.num_tx_antennas = len(gain) if gain.ndim == 3 else 0
    for user, snr in zip(request.users, snrs, strict=False):
        if snr is not None:
            user.rb_snr_db.extend(snr.ravel().tolist())


def _set_sizes(cell: pb.Cell, gains: Arrays, snr_name: str, snrs: Arrays) -> None:
    """Takes the sizes from the first array that has them, and holds the others to that."""
    for index, gain in enumerate(gains):
        if gain is not None:
            cell.num_rbs = cell.num_rbs or gain.shape[-2]
            cell.num_rx_antennas = cell.num_rx_antennas or gain.shape[-1]
            if gain.shape[-2:] != (num_estimates(cell), cell.num_rx_antennas) or not gain.size:
                rbs = f"{num_estimates(cell) or 'some'}{_why(cell) or ' RBs'}"
                raise InvalidRequestError(
                    f"channels[{index}]: shape {gain.shape}, expected [rb, rx] or [tx, rb, rx] with"
                    f" {rbs} and {cell.num_rx_antennas or 'some'} antennas;"
                    " axes names another order"
                )
    for index, snr in enumerate(snrs):
        if snr is not None and snr.size != 1:
            cell.num_rbs = cell.num_rbs or snr.size
            if snr.size != num_estimates(cell):
                raise InvalidRequestError(
                    f"{snr_name}[{index}]: {snr.size} values,"
                    f" expected 1 or {num_estimates(cell)}{_why(cell)}"
                )
    if not cell.num_rbs:
        raise InvalidRequestError("num_rbs: missing, expected 1 or more when no array shows it")


def _why(cell: pb.Cell) -> str:
    if cell.rbs_per_estimate < 2:
        return ""
    return f" ({cell.num_rbs} RBs, rbs_per_estimate {cell.rbs_per_estimate})"


def scale_measured(request: pb.ScheduleRequest, measured_rbs: Any, headroom_db: Any) -> None:
    """Turns measured SNRs into those for all power in one RB, and caps the power per RB.

    Power control keeps the power per RB as it was measured, until the headroom is used up.
    """
    widths = per_user("measured_rbs", measured_rbs, len(request.users))
    headrooms = per_user("power_headroom_db", headroom_db, len(request.users))
    for index, user in enumerate(request.users):
        if not user.rb_snr_db:
            continue
        width = _within(f"measured_rbs[{index}]", widths[index], 1, request.cell.num_rbs)
        headroom = _within(f"power_headroom_db[{index}]", headrooms[index], -100, 100)
        spread_db = 10 * math.log10(width or request.cell.num_rbs)
        # Under a negative headroom the user sent at full power, and less than it was asked to.
        user.rb_snr_db[:] = [snr + spread_db + max(headroom, 0) for snr in user.rb_snr_db]
        if not user.HasField("max_rb_power_dbm"):
            user.max_rb_power_dbm = user.max_power_dbm - spread_db - headroom


def _within(place: str, value: Any, least: float, most: float) -> float:
    """0 for a value that is left out."""
    if value is None:
        return 0
    if not (isinstance(value, int | float | np.integer | np.floating) and least <= value <= most):
        raise InvalidRequestError(f"{place}: {value!r}, expected {least} to {most}")
    return float(value)


def set_noise(cell: pb.Cell, covariance: ArrayLike | None) -> None:
    if len(cell.noise_dbm) not in (0, 1, num_estimates(cell)):
        raise InvalidRequestError(
            f"noise_dbm: {len(cell.noise_dbm)} values,"
            f" expected 1 or {num_estimates(cell)}{_why(cell)}"
        )
    if covariance is None:
        return
    matrices = numbers("noise_covariance", covariance, np.complex64)
    cell.num_rx_antennas = cell.num_rx_antennas or (matrices.shape[-1] if matrices.ndim else 1)
    shape = (num_estimates(cell), cell.num_rx_antennas, cell.num_rx_antennas)
    if matrices.shape not in (shape, shape[1:]):
        raise InvalidRequestError(
            f"noise_covariance: shape {matrices.shape}, expected {shape} or {shape[1:]}{_why(cell)}"
        )
    cell.noise_covariance.packed = packed(np.broadcast_to(matrices, shape))
