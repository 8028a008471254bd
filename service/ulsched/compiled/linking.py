"""Joins the translated kernels of an entry point, so that LLVM runs once on all of them."""

from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, event

#: The event that spans LLVM's work on an entry point.
OPTIMISATION = "ulsched:optimisation"
#: By symbol: all that this process has made or been given.
TRANSLATIONS: "dict[str, Translation]" = {}


@dataclass(frozen=True, eq=False)
class Translation:
    """One kernel for one set of argument types. To Numba it is a library that callers link."""

    symbol: str
    return_type: Any
    bitcode: bytes
    callees: tuple[str, ...]

    _reload_init = ()

    def _ensure_finalized(self) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way."""
        module = _linked([self.symbol])
        for function in _defined(module):
            function.linkage = llvm.Linkage.linkonce_odr
        return module


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _linked(symbols: list[str]) -> Any:
    """These kernels and all that they call, in an order that depends only on the sources."""
    for symbol in symbols:  # Grows until it holds every callee.
        symbols.extend(callee for callee in TRANSLATIONS[symbol].callees if callee not in symbols)
    modules = [llvm.parse_bitcode(TRANSLATIONS[symbol].bitcode) for symbol in symbols]
    while len(modules) > 1:  # In pairs, as each link walks the whole of its target.
        for target, source in zip(modules[::2], modules[1::2], strict=False):
            target.link_in(source)
        modules = modules[::2]
    return modules[0]


def _pass_builder(library: Any) -> Any:
    # The vectors are written out, and most loops are a few turns long.
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_interleaving = False
    options.slp_vectorization = options.loop_unrolling = False
    return llvm.create_pass_builder(library.codegen._tm, options)


class KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def translation(self, symbol: str, return_type: Any) -> Translation:
        module, callees = self._final_module, self._link_all_but_kernels()
        # Merged into their callers, the inner loops run short of registers.
        if b"alwaysinline" not in b" ".join(module.get_function(symbol).attributes):
            module.get_function(symbol).add_function_attribute("noinline")
        # What LLVM can do with one kernel alone is done here, where two cores share it.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, _pass_builder(self))
        TRANSLATIONS[symbol] = Translation(symbol, return_type, module.as_bitcode(), (*callees,))
        return TRANSLATIONS[symbol]

    def _link_all_but_kernels(self) -> list[str]:
        """Takes in Numba's own functions, such as `min`. Returns the kernels' symbols."""
        symbols = []
        for library in dict.fromkeys(self._linking_libraries):
            if isinstance(library, Translation):
                symbols.append(library.symbol)
            else:
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return list(dict.fromkeys(symbols))


class EntryLibrary(KernelLibrary):
    def finalize(self) -> None:
        with event.trigger_event(OPTIMISATION):
            module = self._final_module
            own = {function.name for function in _defined(module)}
            if callees := self._link_all_but_kernels():
                module.link_in(_linked(callees))
            for function in _defined(module):
                if function.name not in own:
                    function.linkage = llvm.Linkage.internal
            builder = _pass_builder(self)
            builder.getModulePassManager().run(module, builder)
            self._finalize_final_module()
