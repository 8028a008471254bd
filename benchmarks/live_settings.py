"""Compiles the engine with its tuning constants as variables, so that a benchmark can change them.

Import this before the engine. It has a cache of its own, and compiles in this process.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext

os.environ["ULSCHED_CACHE_DIR"] = str(Path(__file__).parents[1] / "build" / "live-settings")
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

_MODULES = ("market.tuning", "refined.effort", "refined.columns.tuning", "refined.beam.tuning")
_MODULES += ("refined.local.tuning",)
_SYMBOL = "ulsched_live_settings"
_VALUES = np.zeros(1024)
#: By name: where its value, or each of its values, is kept.
SLOTS: dict[str, list[int]] = {}


class _Float(float):
    slot: int


class _Int(int):
    slot: int


def _live(name, value):
    if isinstance(value, tuple):
        return tuple(_live(name, each) for each in value)
    live = (_Int if isinstance(value, int) else _Float)(value)
    live.slot = sum(map(len, SLOTS.values()))
    SLOTS.setdefault(name, []).append(live.slot)
    _VALUES[live.slot] = value
    return live


def _constant(context, builder, kind, value, usual=BaseContext.get_constant_generic):
    if not isinstance(value, _Float | _Int):
        return usual(context, builder, kind, value)
    table = builder.module.globals.get(_SYMBOL) or ir.GlobalVariable(
        builder.module, ir.ArrayType(ir.DoubleType(), len(_VALUES)), _SYMBOL
    )
    loaded = builder.load(builder.gep(table, [ir.IntType(32)(0), ir.IntType(32)(value.slot)]))
    return context.cast(builder, loaded, types.float64, kind)


@contextmanager
def changed(**settings: float) -> Iterator[None]:
    before = _VALUES.copy()
    try:
        for name, value in settings.items():
            _VALUES[SLOTS[name]] = value
        yield
    finally:
        _VALUES[:] = before


llvm.add_symbol(_SYMBOL, _VALUES.ctypes.data)
BaseContext.get_constant_generic = _constant
for module in (import_module(f"ulsched.solvers.{name}") for name in _MODULES):
    for name, value in list(vars(module).items()):
        if name.isupper():
            assert name not in SLOTS, f"{name} stands in two modules"
            setattr(module, name, _live(name, value))
