"""Compiles each entry point as one unit.

Numba optimises a function and generates its machine code together with everything that it calls,
and does so again for each of its callers. With kernels many calls deep that takes minutes. Here a
kernel is only translated, and LLVM runs once for each entry point. This relies on Numba's
internals, which is why its version is pinned.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, registry
from numba.core.types import Integer, int64
from numba.core.types.misc import unliteral


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        for function in self._final_module.functions:
            # Merged into their callers, the inner loops run short of registers.
            is_kernel = function.name.startswith("_ZN7ulsched") and not function.is_declaration
            if is_kernel and b"alwaysinline" not in b" ".join(function.attributes):
                function.add_function_attribute("noinline")
        self._finalized = True


class _EntryLibrary(_KernelLibrary):
    def finalize(self) -> None:
        own = {
            function.name
            for function in self._final_module.functions
            if not function.is_declaration
        }
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:  # Grows until it holds every callee.
            callees = library._linking_libraries if isinstance(library, _KernelLibrary) else []
            libraries.extend(callee for callee in dict.fromkeys(callees) if callee not in libraries)
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = llvm.Linkage.internal
        self._optimise()
        self._finalize_final_module()

    def _optimise(self) -> None:
        # The vectors are written out, and most loops are a few turns long.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.loop_interleaving = False
        options.slp_vectorization = options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class EntryCompiler(compiler.Compiler):
    library_class: type = _EntryLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(
            self.state.targetctx.codegen(), function.__qualname__
        )
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _KernelCompiler(EntryCompiler):
    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        handle = object().__sizeof__  # Numba wants a distinct built-in function; it never calls it.
        result.target_context.insert_user_function(handle, result.fndesc, [result.library])
        return result._replace(entry_point=handle)


class Kernel(registry.CPUDispatcher):
    """A function for compiled callers. Called from Python, it runs as plain Python."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_KernelCompiler)

    def __call__(self, *args: Any) -> Any:
        return self.py_func(*args)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version serves all integers, where Numba would make one for each constant."""
        general = [int64 if isinstance(arg, Integer) else unliteral(arg) for arg in args]
        return super().get_call_template(tuple(general), keywords)
