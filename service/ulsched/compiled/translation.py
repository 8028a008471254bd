"""Translates a kernel from Python to LLVM's bitcode, and no further.

Numba optimises a function and generates its machine code together with everything that it calls,
and does so again for each of its callers. With kernels many calls deep that takes minutes. This
relies on Numba's internals, which is why its version is pinned.
"""

import functools
import hashlib
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, get_args, get_origin, get_type_hints

import numba
from numba.core import compiler, funcdesc, registry, typed_passes, untyped_passes
from numba.core.types import Integer, int64, uint8
from numba.core.types.containers import MemoryView
from numba.core.types.misc import unliteral

from ulsched.compiled.indexing import KernelLowering
from ulsched.compiled.linking import EntryLibrary, KernelLibrary, Translation
from ulsched.compiled.records import dtype_of

# These serve closures, array expressions and the counting of references. Kernels have none.
_NEEDLESS = (
    untyped_passes.InlineClosureLikes,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
)


class EntryCompiler(compiler.Compiler):
    library_class: type = EntryLibrary
    _pipeline: ClassVar[Any] = None

    def define_pipelines(self) -> list[Any]:
        if EntryCompiler._pipeline is None:
            (pipeline,) = super().define_pipelines()
            pipeline.passes = [
                (KernelLowering if step is typed_passes.NativeLowering else step, text)
                for step, text in pipeline.passes
                if step not in _NEEDLESS
            ]
            pipeline.finalize()
            EntryCompiler._pipeline = pipeline
        return [EntryCompiler._pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(
            self.state.targetctx.codegen(), function.__qualname__
        )
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _KernelCompiler(EntryCompiler):
    library_class = KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        return super().compile_extra(function)


class Kernel(registry.CPUDispatcher):
    """A function for compiled callers. Called from Python, it runs as plain Python."""

    #: Gets a key and the means to translate, and may fetch the translation from elsewhere.
    obtain: ClassVar[Callable[[str, Callable[[], Any]], Any]] = lambda key, translate: translate()

    def __init__(self, function: Any, label: str, options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_KernelCompiler)
        #: Names this kernel and no other, in every process.
        self.label = label

    def __call__(self, *args: Any) -> Any:
        return self.py_func(*args)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version serves all integers, where Numba would make one for each constant."""
        general = [int64 if isinstance(arg, Integer) else unliteral(arg) for arg in args]
        return super().get_call_template(tuple(general), keywords)

    def key(self, args: tuple[Any, ...]) -> str:
        types = hashlib.sha256(" ".join(map(str, args)).encode())
        return f"{self.label} {types.hexdigest()}"

    def compile(self, args: tuple[Any, ...]) -> Any:
        """Callers see only a declaration, whichever process has translated the kernel."""
        if args not in self.overloads:
            translation = Kernel.obtain(self.key(args), lambda: self._translate(args))
            returns = translation.return_type
            handle = object().__sizeof__  # Numba wants a distinct built-in; it never calls it.
            declared = funcdesc.ExternalFunctionDescriptor(translation.symbol, returns, args)
            self.targetctx.insert_user_function(handle, declared, [translation])
            result = {"signature": returns(*args), "entry_point": handle, "fndesc": declared}
            self.add_overload(compiler.compile_result(objectmode=False, **result))
        return self.overloads[args].entry_point

    def _translate(self, args: tuple[Any, ...]) -> Translation:
        with self._compiling_counter:
            result = self._compiler.compile(args, None)
        return result.library.translation(result.fndesc.mangled_name, result.signature.return_type)


def argument_types(function: Any) -> tuple[Any, ...] | None:
    """None if an annotation leaves one open, as `float` does its precision and `Ints` its shape."""
    hints, code = get_type_hints(function), function.__code__
    types = tuple(_type_of(hints.get(name)) for name in code.co_varnames[: code.co_argcount])
    return None if None in types else types


@functools.cache
def _type_of(hint: Any) -> Any:
    if get_origin(hint) is list:
        element = _type_of(get_args(hint)[0])
        return None if element is None else element[::1]
    if isinstance(hint, type) and inspect.get_annotations(hint):
        return numba.from_dtype(dtype_of(hint))
    view = MemoryView(uint8, 1, "C", readonly=True)
    return {int: int64, bool: numba.boolean, memoryview: view}.get(hint)
