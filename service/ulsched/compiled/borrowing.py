"""Lets a record refer to a caller's bytes, so that kernels read them where they are."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

_BYTES = types.Array(types.uint8, 1, "C", readonly=True)
_I64 = ir.IntType(64)


class Borrowed:
    """Valid until the entry point that got the bytes returns."""

    address: int
    size: int


def _members(builder: Any, kind: Any, record: Any) -> list[Any]:
    offsets = (kind.offset("address"), kind.offset("size"))
    return [cgutils.get_record_member(builder, record, offset, _I64) for offset in offsets]


@intrinsic
def borrow(_: Any, borrowed: Any, view: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, size = _members(builder, borrowed, args[0])
        array = context.make_array(view)(context, builder, args[1])
        builder.store(builder.ptrtoint(array.data, _I64), address)
        builder.store(array.nitems, size)

    return types.void(borrowed, view), emit


@intrinsic
def bytes_of(_: Any, borrowed: Any) -> Any:
    """As an array. Unlike those in records, it has no room for a vector to overrun."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, size = map(builder.load, _members(builder, borrowed, args[0]))
        array = context.make_array(_BYTES)(context, builder)
        data = builder.inttoptr(address, array.data.type)
        populate_array(array, data, [size], [_I64(1)], _I64(1), meminfo=None)
        return array._getvalue()

    return _BYTES(borrowed), emit
