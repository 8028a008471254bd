"""How kernels reach into arrays: with no negative indices, and in few instructions.

That spares a test on every access, and under bounds checking a negative index is a fault. Numba
would also copy an array's descriptor to the stack each time, for LLVM to take apart again.
"""

from typing import Any

from numba.core import cgutils, compiler_machinery, ir, lowering, typed_passes
from numba.core.types import Array, Integer, uint64
from numba.core.types.containers import BaseTuple
from numba.core.types.npytypes import NestedArray, Record
from numba.np import arrayobj


def _unsigned(index: Any) -> Any:
    if isinstance(index, BaseTuple):
        return BaseTuple.from_types([_unsigned(part) for part in index])
    return uint64 if isinstance(index, Integer) else index


class _Lower(lowering.Lower):
    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        calls = self.fndesc.calltypes
        for access in [*block.find_exprs("getitem"), *block.find_insts(ir.SetItem)]:
            array, index, *value = calls[access].args
            if isinstance(array, Array):
                calls[access] = calls.pop(access).replace(args=(array, _unsigned(index), *value))

    def lower_expr(self, result: Any, expr: Any) -> Any:
        if expr.op == "getitem" and self._is_element(expr.value, expr.index):
            array, address = self.typeof(expr.value.name), self._address(expr.value, expr.index)
            item = arrayobj.load_item(self.context, self.builder, array, address)
            return self.context.cast(self.builder, item, array.dtype, result)
        if expr.op == "getattr" and isinstance(result, NestedArray):
            record = self.typeof(expr.value.name)
            if isinstance(record, Record):
                return self._array_at(expr.value, record.offset(expr.attr), result)
        return super().lower_expr(result, expr)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> None:
        if not self._is_element(target, index):
            return super().lower_setitem(target, index, value, signature)
        array, item = self.typeof(target.name), self._cast_var(value, signature.args[2])
        item = self.context.cast(self.builder, item, signature.args[2], array.dtype)
        arrayobj.store_item(self.context, self.builder, array, item, self._address(target, index))

    def _is_element(self, array: Any, index: Any) -> bool:
        kind, parts = self.typeof(array.name), self.typeof(index.name)
        parts = parts if isinstance(parts, BaseTuple) else [parts]
        is_plain = isinstance(kind, Array) and kind.layout == "C" and kind.ndim == len(parts)
        return is_plain and all(isinstance(part, Integer) for part in parts)

    def _address(self, array: Any, index: Any) -> Any:
        builder, kind, value = self.builder, self.typeof(array.name), self.loadvar(array.name)
        member = self.context.data_model_manager[kind].get_field_position
        index_kind = _unsigned(self.typeof(index.name))
        indices = [self._cast_var(index, index_kind)]
        if isinstance(index_kind, BaseTuple):
            indices = cgutils.unpack_tuple(builder, indices[0], kind.ndim)
        offset = indices[0]
        for axis, position in enumerate(indices):
            size = builder.extract_value(value, [member("shape"), axis])
            if self.context.enable_boundscheck:
                cgutils.do_boundscheck(self.context, builder, position, size, axis)
            if axis:
                offset = builder.add(builder.mul(offset, size), position)
        return builder.gep(builder.extract_value(value, member("data")), [offset])

    def _array_at(self, record: Any, offset: int, kind: Any) -> Any:
        """All of its descriptor is constant, but for the address."""
        model, element = self.context.data_model_manager[kind], kind.dtype
        known = {"nitems": kind.nitems, "itemsize": kind.size}
        known |= {"shape": kind.shape, "strides": kind.strides}
        descriptor = model.get_value_type()([known.get(name) for name in model._fields])
        data = cgutils.get_record_member(
            self.builder, self.loadvar(record.name), offset, self.context.get_data_type(element)
        )
        return self.builder.insert_value(descriptor, data, model.get_field_position("data"))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(typed_passes.BaseNativeLowering):
    _name = "ulsched_lowering"
    lowering_class = _Lower
