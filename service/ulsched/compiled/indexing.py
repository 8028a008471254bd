"""Takes Python's negative indices away from our kernels.

That spares a test on every array access, and under bounds checking a negative index is a fault.
"""

from typing import Any

from numba.core import compiler_machinery, ir
from numba.core.types import Array, Integer, uint64
from numba.core.types.containers import BaseTuple


def _unsigned(index: Any) -> Any:
    if isinstance(index, BaseTuple):
        return BaseTuple.from_types([_unsigned(part) for part in index])
    return uint64 if isinstance(index, Integer) else index


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class UnsignedIndices(compiler_machinery.AnalysisPass):
    _name = "ulsched_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        """Retypes the accesses in place; the code itself needs no rewriting."""
        calls = state.calltypes
        for block in state.func_ir.blocks.values():
            for access in [*block.find_exprs("getitem"), *block.find_insts(ir.SetItem)]:
                array, index, *value = calls[access].args
                if isinstance(array, Array):
                    calls[access] = calls.pop(access).replace(
                        args=(array, _unsigned(index), *value)
                    )
        return False
