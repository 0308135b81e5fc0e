"""A register of numbers at once, for kernels whose loops are too short or too irregular for the compiler to vectorise.

The usual operators work on them, with a plain number standing for itself in each lane. Nothing checks an index, and
the arithmetic is exactly that of `int32` or `float32`.

Each function is a numba intrinsic. It is called with the types of its arguments, and returns its signature and a
function that writes its LLVM instructions.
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

from .memory import item_address

# Machines that share a cache name one processor for numba. They must all take the width that it was compiled with.
_IS_NAMED = config.CPU_NAME is not None or config.CPU_FEATURES is not None
_FEATURES = (config.CPU_FEATURES or "") if _IS_NAMED else get_host_cpu_features()

WIDTH = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""No result depends on it."""

_INT = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, item: Any):
        self.item = item
        self.llvm = ir.VectorType(ir.FloatType() if item == types.float32 else _INT, WIDTH)
        super().__init__(f"Lanes({item})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, datatype: Lanes):
        super().__init__(manager, datatype, datatype.llvm)


INTS = Lanes(types.int32)
FLOATS = Lanes(types.float32)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    item = context.cast(builder, value, given, wanted.item)
    first = builder.insert_element(wanted.llvm(None), item, _INT(0))
    return builder.shuffle_vector(first, first, INTS.llvm([0] * WIDTH))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read lanes from a contiguous array, by its flat index. From an array of bytes, each lane takes four."""
    lanes = FLOATS if array.dtype == types.float32 else INTS

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, signature, values, lanes.llvm)
        return builder.load(address, align=1)

    return lanes(array, index), code


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = item_address(context, builder, signature, values, lanes.llvm)
        builder.store(values[2], address, align=1)

    return types.void(array, index, lanes), code


@intrinsic
def look_up(_: Any, table: Any, indices: Any) -> Any:
    """`table[indices]`, for a table of signed whole numbers."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        found = INTS.llvm(None)
        for lane in map(_INT, range(WIDTH)):
            index = builder.zext(builder.extract_element(values[1], lane), cgutils.intp_t)
            item = builder.load(builder.gep(data, [index]))
            found = builder.insert_element(found, builder.sext(item, _INT), lane)
        return found

    return INTS(table, indices), code


@intrinsic
def load_pairs(_: Any, array: Any, index: Any) -> Any:
    """Read `WIDTH` numbers of type `int64`, as their lower halves and their upper halves."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, signature, values, ir.VectorType(_INT, 2 * WIDTH))
        both = builder.load(address, align=1)
        halves = []
        for first in (0, 1):
            every_other = INTS.llvm(list(range(first, 2 * WIDTH, 2)))
            halves.append(builder.shuffle_vector(both, both, every_other))
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(INTS, 2)(array, index), code


@intrinsic
def store_colors(_: Any, image: Any, index: Any, colors: Any) -> Any:
    """Write pixels to an array of bytes. Each takes the lower three bytes of its lane in one or two `colors`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte_lanes = ir.VectorType(ir.IntType(8), 4 * WIDTH)
        images = [builder.bitcast(lanes, byte_lanes) for lanes in cgutils.unpack_tuple(builder, values[2])]
        order: list[int] = []
        for lane in range(WIDTH):
            for which in range(len(images)):
                red = 4 * (WIDTH * which + lane)
                order += [red, red + 1, red + 2]
        pixels = builder.shuffle_vector(images[0], images[-1], ir.VectorType(_INT, len(order))(order))
        address = item_address(context, builder, signature, values, pixels.type)
        builder.store(pixels, address, align=1)

    return types.void(image, index, colors), code


@intrinsic
def counting(_: Any) -> Any:
    """The lanes 0, 1, 2 and so on."""
    return FLOATS(), lambda *_: FLOATS.llvm(list(map(float, range(WIDTH))))


@intrinsic
def to_floats(_: Any, lanes: Any) -> Any:
    return FLOATS(INTS), lambda _, builder, __, values: builder.sitofp(values[0], FLOATS.llvm)


@intrinsic
def to_ints(_: Any, lanes: Any) -> Any:
    """Round toward zero."""
    return INTS(FLOATS), lambda _, builder, __, values: builder.fptosi(values[0], INTS.llvm)


@intrinsic
def bits(_: Any, lanes: Any) -> Any:
    return INTS(FLOATS), lambda _, builder, __, values: builder.bitcast(values[0], INTS.llvm)


@intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    return FLOATS(FLOATS), lambda _, builder, __, values: _call(builder, "sqrt", values)


@intrinsic
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    """`one * other + addend`, rounded only once where the processor can do that."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return _call(builder, "fmuladd", [_as_lanes(context, builder, *pair, FLOATS) for pair in pairs])

    return FLOATS(one, other, addend), code


def _call(builder: Any, name: str, values: Any) -> Any:
    datatype = ir.FunctionType(FLOATS.llvm, [FLOATS.llvm] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, datatype, f"llvm.{name}.v{WIDTH}f32"), values)


@intrinsic
def any_above_zero(_: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        are_above = builder.fcmp_ordered(">", values[0], FLOATS.llvm(None))
        bits = builder.bitcast(are_above, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(FLOATS), code


def _operate(instruction: Callable, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    datatype = signature.return_type
    pairs = zip(values, signature.args, strict=True)
    if isinstance(datatype, Lanes):
        return instruction(builder, *(_as_lanes(context, builder, *pair, datatype) for pair in pairs))
    return instruction(builder, *(context.cast(builder, *pair, datatype) for pair in pairs))


def _lanes_among(*operands: Any) -> Lanes | None:
    return next((datatype for datatype in operands if isinstance(datatype, Lanes)), None)


def _chooser(order: str) -> Any:
    @intrinsic
    def choose(context: Any, one: Any, other: Any) -> Any:
        """The smaller or the larger. It also takes plain numbers, for which `min` and `max` compile slowly."""
        datatype = _lanes_among(one, other) or context.unify_types(types.unliteral(one), types.unliteral(other))

        def select(builder: Any, *pair: Any) -> Any:
            if datatype == FLOATS or isinstance(datatype, types.Float):
                compare = builder.fcmp_ordered
            elif getattr(datatype, "signed", True):
                compare = builder.icmp_signed
            else:
                compare = builder.icmp_unsigned
            return builder.select(compare(order, *pair), *pair)

        return datatype(one, other), partial(_operate, select)

    return choose


def _teach(symbol: Callable, on_floats: Callable | None, on_ints: Callable) -> None:
    """Teach numba an operator as an instruction. An `overload` would be compiled as a function for each use."""
    type_callable(symbol)(lambda _: lambda one, other: _lanes_among(one, other))

    def instruction(builder: Any, one: Any, other: Any) -> Any:
        return (on_floats if one.type == FLOATS.llvm else on_ints)(builder, one, other)  # type: ignore[misc]

    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *operands)(partial(_operate, instruction))


_Builder = ir.IRBuilder
smaller = _chooser("<")
larger = _chooser(">")
_teach(operator.add, _Builder.fadd, _Builder.add)
_teach(operator.sub, _Builder.fsub, _Builder.sub)
_teach(operator.mul, _Builder.fmul, _Builder.mul)
_teach(operator.truediv, _Builder.fdiv, _Builder.sdiv)
_teach(operator.and_, None, _Builder.and_)
_teach(operator.or_, None, _Builder.or_)
_teach(operator.lshift, None, _Builder.shl)
_teach(operator.rshift, None, _Builder.lshr)
