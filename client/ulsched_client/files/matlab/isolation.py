"""Reads in a process of its own, since a damaged file can crash or hang SciPy and HDF5."""

import math
import multiprocessing
import os
import sys
import time
import warnings
from contextlib import suppress
from importlib.util import find_spec
from multiprocessing.connection import Connection
from multiprocessing.context import BaseContext
from pathlib import Path
from typing import Any

from ulsched_client.errors import CommandError
from ulsched_client.files.sizes import MAX_FILE_BYTES

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512)
_MOST_CPU_S = 5
#: The only limit where the system has none for CPU time. It leaves room for a slow start.
_MOST_WAIT_S = 60
_MOST_NEW_MEMORY_BYTES = 8 * MAX_FILE_BYTES


def is_mat(data: bytes) -> bool:
    return _is_hdf5(data) or (data.startswith(b"MATLAB ") and b"MAT-file" in data[:20])


def _is_hdf5(data: bytes) -> bool:
    return any(data.startswith(_HDF5_MAGIC, offset) for offset in _HDF5_OFFSETS)


def read_mat(name: str, data: bytes) -> dict[str, Any]:
    for package in "scipy", "h5py":
        if find_spec(package) is None:
            raise ModuleNotFoundError(name=package)
    context: Any = _context()
    receiver, sender = context.Pipe(duplex=False)
    reader = context.Process(target=_read, args=(name, data, sender), daemon=True)
    reader.start()
    sender.close()
    with receiver:
        try:
            if receiver.poll(_MOST_WAIT_S):
                result = receiver.recv()
            else:
                reader.kill()
                result = CommandError(f"{name}: a damaged .mat file (not read in {_MOST_WAIT_S} s)")
        except (EOFError, BrokenPipeError):  # The second is Windows' way to say it.
            result = CommandError(f"{name}: a damaged .mat file")
    reader.join()
    if isinstance(result, CommandError):
        raise result
    return result


def _context() -> BaseContext:
    if sys.platform != "linux" or not hasattr(os, "fork"):  # macOS has one, but it is unsafe.
        return multiprocessing.get_context("spawn")
    # Forked from a server process, as gRPC does not survive a fork and a fresh start is slow.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([f"{__package__}.version_5", f"{__package__}.version_7_3"])
    return context


def _read(name: str, data: bytes, sender: Connection) -> None:
    from ulsched_client.files.matlab import version_5, version_7_3

    _limit_resources()
    warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read.
    try:
        sender.send((version_7_3 if _is_hdf5(data) else version_5).read(name, data))
    except CommandError as error:
        sender.send(error)
    except Exception as error:  # The libraries raise nearly every kind.
        sender.send(CommandError(f"{name}: a damaged .mat file ({str(error)[:100]})"))


def _limit_resources() -> None:
    # Tighter limits may be in force. Windows has none of these, and macOS none for memory.
    with suppress(ImportError, OSError, ValueError):
        import resource

        most_s = math.ceil(time.process_time()) + _MOST_CPU_S  # A spawned process has used some.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (most_s, most_s))
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        most_bytes = pages * resource.getpagesize() + _MOST_NEW_MEMORY_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
