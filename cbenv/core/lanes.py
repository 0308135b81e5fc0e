"""A register of numbers at once, for kernels whose loops are too short or too irregular for the compiler to vectorise.

The usual operators work on them, with a plain number standing for itself in each lane. Nothing checks an index, and
the arithmetic is exactly that of `int32` or `float32`.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Machines that share a cache name one processor for numba. They must all take the width that it was compiled with.
_IS_NAMED = config.CPU_NAME is not None or config.CPU_FEATURES is not None
_FEATURES = (config.CPU_FEATURES or "") if _IS_NAMED else get_host_cpu_features()

WIDTH = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""No result depends on it."""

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
def load_pairs(_: Any, array: Any, index: Any) -> Any:
    """The lower halves and the upper halves of `WIDTH` `int64`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(_INT, 2 * WIDTH)
        both = builder.load(
            builder.bitcast(_lanes_at(INTS, context, builder, signature, values), kind.as_pointer()), align=1
        )
        sides = [builder.shuffle_vector(both, both, INTS.llvm(list(range(side, 2 * WIDTH, 2)))) for side in (0, 1)]
        return context.make_tuple(builder, signature.return_type, sides)

    return types.UniTuple(INTS, 2)(array, index), code


@intrinsic
def store_colors(_: Any, image: Any, index: Any, colors: Any) -> Any:
    """Some pixels of an array of bytes. Each has the lower three bytes of its lane in each of one or two `colors`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        own = [builder.bitcast(lanes, _bytes(4 * WIDTH)) for lanes in cgutils.unpack_tuple(builder, values[2])]
        order = [
            4 * (WIDTH * which + lane) + byte for lane in range(WIDTH) for which in range(len(own)) for byte in range(3)
        ]
        pixels = builder.shuffle_vector(own[0], own[-1], ir.VectorType(_INT, len(order))(order))
        address = builder.bitcast(_lanes_at(INTS, context, builder, signature, values), pixels.type.as_pointer())
        builder.store(pixels, address, align=1)

    return types.void(image, index, colors), code


def _bytes(count: int) -> Any:
    return ir.VectorType(ir.IntType(8), count)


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


def _operate(instruction: Callable, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, pairs = signature.return_type, zip(values, signature.args, strict=True)
    if isinstance(kind, Lanes):
        return instruction(builder, *(_as_lanes(context, builder, *pair, kind) for pair in pairs))
    return instruction(builder, *(context.cast(builder, *pair, kind) for pair in pairs))


def _lanes_among(*kinds: Any) -> Lanes | None:
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def _chooser(order: str) -> Any:
    @intrinsic
    def choose(context: Any, one: Any, other: Any) -> Any:
        """Also of two plain numbers, for which `min` and `max` take numba far longer to compile."""
        kind = _lanes_among(one, other) or context.unify_types(types.unliteral(one), types.unliteral(other))

        def select(builder: Any, *pair: Any) -> Any:
            on_ints = builder.icmp_signed if getattr(kind, "signed", True) else builder.icmp_unsigned
            compare = builder.fcmp_ordered if kind == FLOATS or isinstance(kind, types.Float) else on_ints
            return builder.select(compare(order, *pair), *pair)

        return kind(one, other), partial(_operate, select)

    return choose


def _teach(symbol: Callable, on_floats: Callable | None, on_ints: Callable) -> None:
    """As instructions, since an `overload` is compiled as a function of its own for each use."""
    type_callable(symbol)(lambda _: lambda one, other: _lanes_among(one, other))

    def instruction(builder: Any, one: Any, other: Any) -> Any:
        return (on_floats if one.type == FLOATS.llvm else on_ints)(builder, one, other)  # type: ignore[misc]

    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *kinds)(partial(_operate, instruction))


_Builder = ir.IRBuilder
smaller, larger = _chooser("<"), _chooser(">")
_teach(operator.add, _Builder.fadd, _Builder.add)
_teach(operator.sub, _Builder.fsub, _Builder.sub)
_teach(operator.mul, _Builder.fmul, _Builder.mul)
_teach(operator.truediv, _Builder.fdiv, _Builder.sdiv)
_teach(operator.and_, None, _Builder.and_)
_teach(operator.or_, None, _Builder.or_)
_teach(operator.lshift, None, _Builder.shl)
_teach(operator.rshift, None, _Builder.lshr)
