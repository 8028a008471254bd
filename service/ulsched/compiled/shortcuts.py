"""Spares Numba work that it repeats for every kernel, without changing what it makes of them."""

import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import base, ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import Record
from numba.core.types.functions import BaseFunction

# Young objects are collected in large batches, and the old ones, which stay, are never walked.
_GC_THRESHOLDS = 20_000, 1_000_000, 1_000_000


@contextmanager
def shortcuts() -> Iterator[None]:
    """Numba is itself again afterwards, and no other thread compiles meanwhile."""
    replacements = [
        # Every pass spells out its arguments' types, with all records inside them.
        (Record, "__repr__", Record.__str__),
        (ir.Inst, "_rec_list_vars", _variables_in),
        # Each operator is matched against all its templates, in each round of type inference.
        (BaseFunction, "get_call_type", _remembering(BaseFunction.get_call_type, _call)),
        # LLVM is given a module to parse for the size of each variable.
        (base.BaseContext, "get_abi_sizeof", _remembering(base.BaseContext.get_abi_sizeof, _text)),
    ]
    with global_compiler_lock, ExitStack() as undo:
        for owner, name, replacement in replacements:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, replacement)
        undo.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(*_GC_THRESHOLDS)
        yield


def _remembering(function: Callable[..., Any], key_of: Callable[..., Any]) -> Callable[..., Any]:
    results = {}

    def remembered(*args: Any) -> Any:
        if (key := key_of(*args)) not in results:
            results[key] = function(*args)
        return results[key]

    return remembered


def _call(function: Any, _: Any, args: Any, keywords: Any) -> Any:
    return function, tuple(args), tuple(dict(keywords).items())


def _text(_: Any, llvm_type: Any) -> str:
    return str(llvm_type)


def _variables_in(instruction: Any, value: Any) -> list[Any]:
    """Asks once for each class what it is: `isinstance` is slow on Numba's abstract ones."""
    kind = _kind_of(value.__class__)
    if kind is None:
        return []
    if kind is ir.Var:
        return [value]
    if kind is ir.Inst:
        return value.list_vars()
    parts = value.values() if kind is dict else value
    return [variable for part in parts for variable in _variables_in(instruction, part)]


@functools.cache
def _kind_of(given: Any) -> Any:
    kinds = ir.Var, ir.Inst, list, tuple, dict
    return next((kind for kind in kinds if issubclass(given, kind)), None)
