"""The two ways to compile a function."""

import os
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar, cast

try:
    from numba import njit
    from numba.core import registry
except ValueError as error:  # Such as NUMBA_NUM_THREADS=0. Numba does not name the variable.
    given = " ".join(f"{name}={os.environ[name]}" for name in os.environ if "NUMBA_" in name)
    raise RuntimeError(f"Numba cannot start with {given or 'its settings'}: {error}") from error

from ulsched.compiled.cache import SourceKeyedCache
from ulsched.compiled.settings import numba_defaults
from ulsched.compiled.translation import EntryCompiler, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and counts no references.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Numba settles on a CPU and an optimisation level when it is first used.
with numba_defaults():
    registry.cpu_target.target_context.refresh()

#: The service's entry points, for the warm-up.
ENTRIES: list[Any] = []
_NAMESAKES: Counter[str] = Counter()


def _kernel(function: Function, is_inlined: bool) -> Function:
    name = f"{function.__module__}.{function.__qualname__}"
    _NAMESAKES[name] += 1  # One function may make several kernels.
    # Left unset, the option would be inherited from the first caller.
    options = _OPTIONS | {"forceinline": is_inlined}
    return cast(Function, Kernel(function, f"{name}#{_NAMESAKES[name]}", options))


def kernel(function: Function) -> Function:
    """Makes a function callable from compiled code."""
    return _kernel(function, is_inlined=False)


def inline(function: Function) -> Function:
    """A kernel that is always inlined, so that vectors stay in registers."""
    return _kernel(function, is_inlined=True)


def entry(function: Function) -> Function:
    """Makes a function callable from Python, without the GIL.

    Its arguments are integers, read-only memoryviews of bytes, or arrays of one record annotated
    as `list[Record]`.
    """
    ENTRIES.append(dispatcher := unlisted_entry(function, SourceKeyedCache))
    return cast(Function, dispatcher)


def unlisted_entry(function: Any, cache_class: type[SourceKeyedCache]) -> Any:
    """An entry point that the service's start leaves alone. Its owner warms it."""
    with numba_defaults():
        dispatcher = njit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)(function)
        dispatcher._cache = cache_class(function)
    return dispatcher
