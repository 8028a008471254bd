"""Annotated classes as NumPy records.

Compiled code gets a record as one pointer, with every offset and shape known when it compiles.
An array field is written `Annotated[Floats, rows, columns]`, or `Annotated[list[Other], count]`.
"""

import functools
import mmap
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
Ints32 = NDArray[np.int32]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]

_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_}
_ELEMENTS = {
    Bytes: np.uint8,
    Ints: np.int64,
    Ints32: np.int32,
    Floats: np.float64,
    Floats32: np.float32,
}
_CACHE_LINE_BYTES = 64


def _field_dtype(hint: Any) -> np.dtype:
    if get_origin(hint) is not Annotated:
        return np.dtype(_SCALARS[hint]) if hint in _SCALARS else dtype_of(hint)
    array, *shape = get_args(hint)
    element = _ELEMENTS[array] if array in _ELEMENTS else dtype_of(get_args(array)[0])
    return np.dtype((element, tuple(shape)))


def _aligned(offset: int, size: int) -> int:
    """Whatever is large enough to be read as vectors starts on a cache line."""
    alignment = _CACHE_LINE_BYTES if size >= 4 * _CACHE_LINE_BYTES else min(size, 8)
    return -(-offset // alignment) * alignment


@functools.cache
def dtype_of(record: type) -> np.dtype:
    hints = get_type_hints(record, include_extras=True)
    formats = [_field_dtype(hint) for hint in hints.values()]
    offsets, end = [], 0
    for field in formats:
        offsets.append(_aligned(end, field.itemsize))
        end = offsets[-1] + field.itemsize
    layout: Any = {"names": list(hints), "formats": formats, "offsets": offsets}
    return np.dtype(layout | {"itemsize": _aligned(end, end)}, align=True)


def allocate(record: type) -> Any:
    """An array of one zeroed record. Only the pages that get used take memory."""
    dtype = dtype_of(record)
    return np.frombuffer(mmap.mmap(-1, dtype.itemsize, flags=mmap.MAP_PRIVATE), dtype)
