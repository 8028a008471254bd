"""The format of `save -v7.3`: HDF5, with every array's axes reversed."""

import io
from typing import Any

import h5py
import numpy as np

from ulsched_client.errors import CommandError
from ulsched_client.files.matlab.classes import unreadable
from ulsched_client.files.sizes import check_size

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_CLASSES = {"", "double", "single", "logical", "char", "cell", "struct", "canonical empty"}


def read(name: str, data: bytes) -> dict[str, Any]:
    with h5py.File(io.BytesIO(data), "r") as file:
        reader = _Reader(name, file)
        nodes = reader.members(file)
        if not file.userblock_size and not all(map(_matlab_class, nodes.values())):
            raise CommandError(
                f"{name}: HDF5, but not MATLAB's. Save it with -v7 or -v7.3, or as an .npz"
            )
        return {key: reader.value(f"{name}: {key}", node) for key, node in nodes.items()}


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


class _Reader:
    def __init__(self, name: str, file: Any) -> None:
        self._name, self._file = name, file
        self._read_bytes = 0

    def members(self, group: Any) -> dict[str, Any]:
        keys = [key for key in group if not key.startswith("#")]  # What cells refer to.
        if not all(isinstance(group.get(key, getlink=True), h5py.HardLink) for key in keys):
            raise CommandError(f"{self._name}: links to other data are not followed")
        return {key: group[key] for key in keys}

    def value(self, place: str, node: Any) -> Any:
        kind = _matlab_class(node)
        if (kind not in _CLASSES and kind not in _INTEGERS) or "MATLAB_sparse" in node.attrs:
            raise unreadable(place, "a sparse matrix" if kind in _CLASSES else f"a {kind}")
        if node.attrs.get("MATLAB_empty"):
            return None
        if isinstance(node, h5py.Group):
            return self._struct(place, self.members(node))
        array = self._array(node)
        if h5py.check_ref_dtype(node.dtype):
            return [self.value(place, self._file[reference]) for reference in array.ravel("F")]
        if kind == "char":
            rows = ["".join(map(chr, row)) for row in np.atleast_2d(array)]
            text = " ".join(map(str.strip, rows)) if len(rows) > 1 else rows[0]
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        if array.dtype.names == ("real", "imag"):
            values = array["real"].astype(np.complex128)
            values.imag = array["imag"]
            return values
        return array.astype(bool) if kind == "logical" else array

    def _struct(self, place: str, fields: dict[str, Any]) -> Any:
        values = {key: self.value(f"{place}.{key}", node) for key, node in fields.items()}
        # In an array of structs, each field is a list of references without a class.
        if all(isinstance(values[key], list) and not _matlab_class(fields[key]) for key in fields):
            rows = zip(*values.values(), strict=True)
            return [dict(zip(values, row, strict=True)) for row in rows]
        return values

    def _array(self, dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise CommandError(f"{self._name}: links to other data are not followed")
        self._read_bytes += dataset.size * dataset.dtype.itemsize
        check_size(self._name, self._read_bytes)
        return np.asarray(dataset[()]).T
