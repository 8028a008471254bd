"""Teaches Numba LLVM's vector type, with Python's arithmetic and comparison operators.

A scalar beside a vector is repeated in every lane, at the vector's precision.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

LANES = 8
Vector = Any  # In annotations.


class VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{element}x{LANES}")


FLOAT32, FLOAT64, MASK = map(VectorType, (types.float32, types.float64, types.boolean))


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


def as_vector(context: Any, builder: Any, value: Any, kind: Any, target: VectorType) -> Any:
    """Repeats a scalar, or changes a vector's precision."""
    llvm = context.get_value_type(target)
    if kind == target:
        return value
    if isinstance(kind, VectorType):
        return (builder.fpext if target == FLOAT64 else builder.fptrunc)(value, llvm)
    scalar = context.cast(builder, value, kind, target.element)
    first = builder.insert_element(llvm(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def common_type(*kinds: Any) -> Any:
    return next((kind for kind in (FLOAT64, FLOAT32, MASK) if kind in kinds), None)


def _define(functions: list[Any], instruction: str) -> None:
    compares = not instruction.isalpha() and not instruction.endswith("_")

    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            kind = common_type(*args)
            return kind and (MASK if compares else kind)(*map(types.unliteral, args))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = common_type(*signature.args)
        left, right = (
            as_vector(context, builder, args[i], signature.args[i], kind) for i in (0, 1)
        )
        if compares:
            return builder.fcmp_ordered(instruction, left, right)
        flags = [] if kind == MASK else ["contract"]  # Allows fused multiply-add, nothing more.
        return getattr(builder, instruction)(left, right, flags=flags)

    for function in functions:
        infer_global(function)(Template)
        for pair in (
            (VectorType, VectorType),
            (VectorType, types.Number),
            (types.Number, VectorType),
        ):
            lower_builtin(function, *pair)(emit)


_define([operator.add, operator.iadd], "fadd")
_define([operator.sub, operator.isub], "fsub")
_define([operator.mul, operator.imul], "fmul")
_define([operator.truediv], "fdiv")
_define([operator.and_, operator.iand], "and_")
_define([operator.or_, operator.ior], "or_")
_define([operator.lt], "<")
_define([operator.le], "<=")
_define([operator.gt], ">")
_define([operator.ge], ">=")
_define([operator.eq], "==")
