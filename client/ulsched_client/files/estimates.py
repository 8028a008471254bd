"""Restores the shapes of channels, SNRs and covariances that a file format has bent."""

import warnings
from typing import Any

import numpy as np

from ulsched.builder.axes import axis_names, num_estimates
from ulsched.builder.fields import put
from ulsched.errors import InvalidRequestError
from ulsched.model.limits import MAX_USERS
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.files.names import ESTIMATES, PER_USER, SNRS
from ulsched_client.files.sizes import MAX_AXIS


def shape_estimates(keywords: dict[str, Any], is_matlab: bool) -> None:
    given = [key for key in ESTIMATES if key in keywords]
    for key in given:
        axes = axis_names(keywords["axes"]) if "axes" in keywords and key == given[0] else None
        if isinstance(keywords[key], int | float):
            keywords[key] = [keywords[key]]
        elif is_matlab:
            keywords[key] = _from_matlab(key, keywords, axes)
        _check_sizes(key, keywords[key], axes or ["user"])
    if len(given) > 1:
        _keep_one_estimate(keywords, given)
    covariance = keywords.get("noise_covariance")
    if isinstance(covariance, np.ndarray) and covariance.ndim == 2 and 1 in covariance.shape:
        # One antenna, whose axes MATLAB has dropped.
        matrices = covariance.reshape(-1, 1, 1)
        keywords["noise_covariance"] = matrices if len(matrices) > 1 else matrices[0]


def _from_matlab(key: str, keywords: dict[str, Any], axes: list[str] | None) -> Any:
    value = keywords[key]
    if isinstance(value, list):
        rank = len(axes) - 1 if axes else 1 if key in SNRS else None
        return [_with_rank(item, rank) for item in value]
    if axes:
        return _with_rank(value, len(axes))
    if key in SNRS and np.ndim(value) == 2 and 1 in np.shape(value):
        return value.reshape(1, -1) if _is_one_user(key, keywords) else value.ravel()
    return value


def _check_sizes(key: str, value: Any, axes: list[str]) -> None:
    """Before the builder spends its time on millions of users or RBs."""
    shape = (len(value),) if isinstance(value, list) else np.shape(value)
    num_users = dict(zip(axes, shape, strict=False)).get("user", 1)
    if num_users > MAX_USERS:
        raise InvalidRequestError(
            f"{key}: {num_users:,} users, expected at most {MAX_USERS:,}; axes names another order"
        )
    for array in value if isinstance(value, list) else [value]:
        if isinstance(array, np.ndarray) and max(array.shape, default=0) > MAX_AXIS:
            raise InvalidRequestError(f"{key}: shape {array.shape}, too large for one cell")


def _with_rank(array: Any, rank: int | None) -> Any:
    """MATLAB drops the last axes where they have size 1, and gives a vector two."""
    if not isinstance(array, np.ndarray):
        return array
    if array.ndim == 2 and 1 in array.shape and rank in (0, 1):
        return array.squeeze() if rank == 0 else array.ravel()
    return array.reshape(array.shape + (1,) * ((rank or 0) - array.ndim))


def _is_one_user(key: str, keywords: dict[str, Any]) -> bool:
    """Whether MATLAB's vector of SNRs is over one user's RBs, not over the users."""
    rows, columns = keywords[key].shape
    if "channels" in keywords:
        return len(keywords["channels"]) == 1
    if any(isinstance(keywords.get(other), list) for other in (*PER_USER, "mcs_table")):
        return False
    if "rnti" in keywords:
        return True
    if rows > 1 or columns == 1 or _num_estimates(keywords) not in (None, columns):
        return False
    warnings.warn(
        f"{key}: a row is read as one user's {columns} RBs. For {columns} users, give num_rbs and"
        " axes='user'",
        stacklevel=1,
    )
    return True


def _num_estimates(keywords: dict[str, Any]) -> int | None:
    """None if the keywords do not tell."""
    cell = pb.Cell()
    put(cell, "", **{key: keywords.get(key) for key in ("num_rbs", "rbs_per_estimate")})
    return num_estimates(cell) or None


def _keep_one_estimate(keywords: dict[str, Any], given: list[str]) -> None:
    """Where some users have channels and others SNRs, an array has NaN for those of the other."""
    axes = axis_names(keywords["axes"]) if "axes" in keywords else ["user"]
    for key in given:
        value = keywords[key]
        if isinstance(value, np.ndarray) and value.dtype.kind in "fc" and value.ndim:
            if key == given[0] and "user" not in axes[: value.ndim]:
                continue
            if key == given[0] and "axes" in keywords:
                value = np.moveaxis(value, axes.index("user"), 0)
                keywords["axes"] = ["user", *(axis for axis in axes if axis != "user")]
            keywords[key] = [None if np.isnan(user).all() else user for user in value]
