"""The format of `save -v6` and `-v7`, MATLAB's default, through SciPy."""

import io
import struct
import warnings
import zlib
from typing import Any

import numpy as np
from scipy.io import matlab

from ulsched_client.files.matlab.classes import unreadable
from ulsched_client.files.sizes import check_size

_HEADER_BYTES = 128
_COMPRESSED = 15


def read(name: str, data: bytes) -> dict[str, Any]:
    check_size(name, _unpacked_bytes(data))
    # SciPy tells logicals from numbers only with `mat_dtype`, which drops imaginary parts.
    stored = matlab.loadmat(io.BytesIO(data))
    with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
        typed = matlab.loadmat(io.BytesIO(data), mat_dtype=True)
    return {
        variable: _plain(f"{name}: {variable}", value, typed[variable])
        for variable, value in stored.items()
        if not variable.startswith("__")
    }


def _unpacked_bytes(data: bytes) -> int:
    """From the tag of each variable: its type and size, perhaps inside a compressed element."""
    tag = struct.Struct("<II" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">II")
    position, total = _HEADER_BYTES, 0
    while position < len(data):
        kind, size = tag.unpack_from(data, position)
        content = memoryview(data)[position + tag.size :][:size]
        if len(content) < size:
            raise ValueError("it is cut off")
        position += tag.size + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(content, tag.size))
        total += size
    return total


def _plain(place: str, value: Any, typed: Any) -> Any:
    """`typed` is the same value in its MATLAB class."""
    if type(value) is not np.ndarray:
        raise unreadable(place, "a string, table, sparse matrix or other object")
    if not value.size:
        return None
    items = value.ravel(order="F")
    pairs = zip(items, typed.ravel(order="F"), strict=True)
    if keys := value.dtype.names:
        structs = [
            {key: _plain(f"{place}.{key}", item[key], twin[key]) for key in keys}
            for item, twin in pairs
        ]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype == object:
        return [_plain(place, item, twin) for item, twin in pairs]
    if value.dtype.kind == "U":
        return " ".join(row.strip() for row in items) if len(items) > 1 else str(items[0])
    return value if np.iscomplexobj(value) else typed
