"""Translates the kernels of an entry point on two cores.

This process works from the entry point down, as Numba does. A helper works from the other end:
the last callees first, and of them those whose annotations tell their arguments' types. A wrong
guess wastes only its time. Neither translates what the other has.
"""

import inspect
import itertools
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, NoReturn

from numba.core import bytecode

from ulsched.compiled.cache import cache_directory
from ulsched.compiled.exchange import Exchange
from ulsched.compiled.linking import TRANSLATIONS, Translation
from ulsched.compiled.settings import numba_defaults
from ulsched.compiled.shortcuts import shortcuts
from ulsched.compiled.translation import Kernel, argument_types

# A new interpreter, as gRPC survives no fork.
_HELPER = f"import sys; sys.path[:] = sys.argv[5:]; from {__name__} import assist; assist()"
# Numba numbers its symbols, and the helper's must differ from ours.
_SYMBOLS_PER_PROCESS = 10**9


def kernels_under(function: Any) -> list[Kernel]:
    """Those that it names, and that they name in turn: callees before callers, the last first."""
    seen, found = set(), []

    def visit(caller: Any) -> None:
        names = caller.__code__.co_names
        values = [caller.__globals__.get(name) for name in names]
        for module in [value for value in values if inspect.ismodule(value)]:
            values += map(vars(module).get, names)
        for value in reversed(values):
            if isinstance(value, Kernel) and value not in seen:
                seen.add(value)
                visit(value.py_func)
                found.append(value)

    visit(function)
    return found


@contextmanager
def shared_translation(function: Any, on_translated: Callable[[str], None]) -> Iterator[None]:
    """`on_translated` gets the label of each kernel, whoever has translated it."""

    def receive(key: str, translation: Translation) -> None:
        TRANSLATIONS[translation.symbol] = translation
        on_translated(key.split()[0])

    def alone(key: str, translate: Callable[[], Translation]) -> Translation:
        receive(key, translation := translate())
        return translation

    with ExitStack() as stack:
        stack.callback(setattr, Kernel, "obtain", Kernel.obtain)
        Kernel.obtain = alone
        if _cores() > 1 and function.__module__ != "__main__":
            with suppress(OSError):  # Such as no folder to write to.
                Kernel.obtain = Exchange(stack.enter_context(_helper(function)), receive).get
        yield


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _helper(function: Any) -> Iterator[int]:
    """Yields the descriptor of the file that it shares."""
    with tempfile.TemporaryFile() as file:
        job = [str(file.fileno()), cache_directory().name, function.__module__, function.__name__]
        with subprocess.Popen(
            [sys.executable, "-c", _HELPER, *job, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[file.fileno()],
        ) as helper:
            try:
                yield file.fileno()
            finally:
                helper.kill()


def assist() -> NoReturn:
    """The helper's program."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    descriptor, sources, module, name = sys.argv[1:5]
    bytecode.FunctionIdentity._unique_ids = itertools.count(os.getpid() * _SYMBOLS_PER_PROCESS)
    function = getattr(import_module(module), name).py_func
    if cache_directory().name != sources:
        sys.exit("the sources have changed since the parent read them")
    exchange = Exchange(int(descriptor), lambda key, translation: None)
    Kernel.obtain = exchange.get
    with numba_defaults(), shortcuts():
        for kernel in kernels_under(function):
            with suppress(Exception):  # A wrong guess, or a fault that the parent will report.
                args = argument_types(kernel.py_func)
                if args is not None and not exchange.is_taken(kernel.key(args)):
                    kernel.compile(args)
    os._exit(0)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
