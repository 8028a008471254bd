"""Compiles the emulator's few inner loops."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from ulsched.compiled.cache import SourceKeyedCache, cache_directory
from ulsched.compiled.jit import unlisted_entry
from ulsched.compiled.settings import numba_defaults

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they use vectors.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
_SOURCES = ["jit.py", "radio/air.py", "radio/information.py", "radio/receiver.py"]
_SOURCES += ["drafting/rating.py", "drafting/searches.py", "drafting/wideband.py"]

#: The entry points that call the engine's kernels. The first draft warms them.
ENTRIES: list[Any] = []


@cache
def _digest() -> str:
    folder = Path(__file__).parent
    return hashlib.sha256(b"".join((folder / name).read_bytes() for name in _SOURCES)).hexdigest()


class _Cache(SourceKeyedCache):
    """The engine's cache, keyed on these sources too, and on a kernel's several signatures."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        _, cpu, bytecode = super()._index_key(signature, codegen)
        return signature, cpu, (bytecode, str(signature), _digest())


def is_compiled() -> bool:
    """Whether any kernel of this version has been cached."""
    return cache_directory().is_dir() and any(cache_directory().iterdir())


def kernel(function: Function) -> Function:
    """Callable from Python. It may allocate."""
    with numba_defaults():
        dispatcher = njit(_nrt=True, forceinline=False, **_OPTIONS)(function)
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def entry(function: Function) -> Function:
    """Like the engine's `entry`, and for the engine's kind of kernels."""
    ENTRIES.append(dispatcher := unlisted_entry(function, _Cache))
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """For compiled callers. It cannot allocate, and so counts no references to its arrays."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "forceinline": True}
    with numba_defaults():
        return cast(Function, njit(**options, **_OPTIONS)(function))
