"""The two ways to compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from ulsched.compiled import indexing  # noqa: F401 (registers itself with Numba)
from ulsched.compiled.cache import SourceKeyedCache
from ulsched.compiled.linking import EntryCompiler, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and counts no references.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

#: Every entry point and kernel, for the warm-up.
ENTRIES: list[Any] = []
KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Makes a function callable from compiled code."""
    # Left unset, the option would be inherited from the first caller.
    KERNELS.append(Kernel(function, _OPTIONS | {"forceinline": False}))
    return cast(Function, KERNELS[-1])


def inline(function: Function) -> Function:
    """A kernel that is always inlined, so that vectors stay in registers."""
    KERNELS.append(Kernel(function, _OPTIONS | {"forceinline": True}))
    return cast(Function, KERNELS[-1])


def entry(function: Function) -> Function:
    """Makes a function callable from Python, without the GIL.

    Its arguments are integers, or arrays of one record annotated as `list[Record]`.
    """
    dispatcher = njit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)(function)
    dispatcher._cache = SourceKeyedCache(function)
    ENTRIES.append(dispatcher)
    return cast(Function, dispatcher)
