"""Eight numbers at once, for kernels whose loops are too short or too irregular for the compiler to vectorise.

The usual operators work on them, with a plain number standing for eight of itself. Nothing checks an index, and the
arithmetic is exactly that of `int32` or `float32`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

_INT = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, item: Any):
        self.item, self.llvm = item, ir.VectorType(ir.FloatType() if item == types.float32 else _INT, WIDTH)
        super().__init__(f"Lanes({item})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes):
        super().__init__(manager, kind, kind.llvm)


INTS, FLOATS = Lanes(types.int32), Lanes(types.float32)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    first = builder.insert_element(wanted.llvm(None), context.cast(builder, value, given, wanted.item), _INT(0))
    return builder.shuffle_vector(first, first, INTS.llvm([0] * WIDTH))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _lanes_at(kind: Lanes, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(_address(context, builder, signature.args[0], values[0], index), kind.llvm.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """From a contiguous array, by its flat index. Of bytes, each lane takes four."""
    kind = FLOATS if array.dtype == types.float32 else INTS
    return kind(array, index), lambda *call: call[1].load(_lanes_at(kind, *call), align=1)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def code(*call: Any) -> None:
        call[1].store(call[3][2], _lanes_at(lanes, *call), align=1)

    return types.void(array, index, lanes), code


@intrinsic
def look_up(_: Any, table: Any, indices: Any) -> Any:
    """`table[indices]`, for a table of signed whole numbers."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = INTS.llvm(None)
        for lane in map(_INT, range(WIDTH)):
            index = builder.zext(builder.extract_element(values[1], lane), cgutils.intp_t)
            item = builder.load(_address(context, builder, table, values[0], index))
            found = builder.insert_element(found, builder.sext(item, _INT), lane)
        return found

    return INTS(table, indices), code


@intrinsic
def counting(_: Any) -> Any:
    """0, 1, 2, ..."""
    return FLOATS(), lambda *_: FLOATS.llvm(list(map(float, range(WIDTH))))


@intrinsic
def to_floats(_: Any, lanes: Any) -> Any:
    return FLOATS(INTS), lambda _, builder, __, values: builder.sitofp(values[0], FLOATS.llvm)


@intrinsic
def to_ints(_: Any, lanes: Any) -> Any:
    """Toward zero."""
    return INTS(FLOATS), lambda _, builder, __, values: builder.fptosi(values[0], INTS.llvm)


@intrinsic
def bits(_: Any, lanes: Any) -> Any:
    return INTS(FLOATS), lambda _, builder, __, values: builder.bitcast(values[0], INTS.llvm)


@intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    return FLOATS(FLOATS), lambda _, builder, __, values: _call(builder, "sqrt", values)


@intrinsic
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    """Rounded only once, where the processor can do that."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return _call(builder, "fmuladd", [_as_lanes(context, builder, *pair, FLOATS) for pair in pairs])

    return FLOATS(one, other, addend), code


def _call(builder: Any, name: str, values: Any) -> Any:
    kind = ir.FunctionType(FLOATS.llvm, [FLOATS.llvm] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), values)


@intrinsic
def any_above_zero(_: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", values[0], FLOATS.llvm(None)), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(FLOATS), code


def _binary(on_floats: Callable | None, on_ints: Callable | None) -> Any:
    @intrinsic
    def operation(_: Any, one: Any, other: Any) -> Any:
        kind = one if isinstance(one, Lanes) else other

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = (_as_lanes(context, builder, *pair, kind) for pair in zip(values, signature.args, strict=True))
            return (on_floats if kind == FLOATS else on_ints)(builder, *operands)  # type: ignore[misc]

        return kind(one, other), code

    return operation


def _teach(symbol: Callable, on_floats: Callable | None, on_ints: Callable | None) -> None:
    operation = _binary(on_floats, on_ints)

    # numba wants the two functions' signatures to be the same, annotations and all.
    overload(symbol)(
        lambda one, other: (lambda one, other: operation(one, other)) if Lanes in map(type, (one, other)) else None
    )


_Builder = ir.IRBuilder
smaller = _binary(lambda builder, one, other: builder.select(builder.fcmp_ordered("<", one, other), one, other), None)
larger = _binary(lambda builder, one, other: builder.select(builder.fcmp_ordered(">", one, other), one, other), None)
_teach(operator.add, _Builder.fadd, _Builder.add)
_teach(operator.sub, _Builder.fsub, _Builder.sub)
_teach(operator.mul, _Builder.fmul, _Builder.mul)
_teach(operator.and_, None, _Builder.and_)
_teach(operator.or_, None, _Builder.or_)
_teach(operator.lshift, None, _Builder.shl)
_teach(operator.rshift, None, _Builder.lshr)
