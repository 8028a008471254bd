"""Takes a caller's arrays apart by user, and says what is wrong with their shape."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ulsched.errors import InvalidRequestError


def numbers(name: str, value: Any, dtype: DTypeLike) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InvalidRequestError(f"{name}: rows of unequal length, expected an array") from None
    if not np.can_cast(array.dtype, dtype, "same_kind"):
        raise InvalidRequestError(f"{name}: {array.dtype} values, expected {np.dtype(dtype)}")
    with np.errstate(over="ignore"):  # Infinity is the scheduler's to judge.
        return array.astype(dtype, copy=False)


def packed(array: np.ndarray) -> bytes:
    return array.astype("<c8", copy=False).tobytes()


def per_user(name: str, column: Any, num_users: int) -> Sequence[Any]:
    """One value for each user, from one for all or one for each."""
    if hasattr(column, "__array__"):
        column = np.asanyarray(column).tolist()
    if not isinstance(column, Sequence) or isinstance(column, str):
        return [column] * num_users
    if len(column) != num_users:
        raise InvalidRequestError(
            f"{name}: {len(column)} values, expected one for each of {num_users} users"
        )
    return column


def user_arrays(
    name: str, value: Any, dtype: DTypeLike, ranks: tuple[int, ...], layout: str
) -> list[np.ndarray | None]:
    """Each user's array, from one array with the users first or from a list."""
    if value is None:
        return []
    if not isinstance(value, list | tuple):
        value = np.asarray(value)
        if value.ndim == 0 or (value.dtype != object and value.ndim - 1 not in ranks):
            raise InvalidRequestError(
                f"{name}: shape {value.shape}, expected the users first, then {layout};"
                " axes names another order, with _ for an axis of size 1"
            )
    arrays: list[np.ndarray | None] = []
    for index, item in enumerate(value):
        array = None if item is None else numbers(f"{name}[{index}]", item, dtype)
        if array is not None and array.ndim not in ranks:
            raise InvalidRequestError(f"{name}[{index}]: shape {array.shape}, expected {layout}")
        arrays.append(array)
    return arrays
