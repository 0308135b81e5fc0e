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

from .memory import at_item, call, read, write

# Machines that share a cache name one processor for numba. They must all take the width that it was compiled with.
_IS_NAMED = config.CPU_NAME is not None or config.CPU_FEATURES is not None
_FEATURES = (config.CPU_FEATURES or "") if _IS_NAMED else get_host_cpu_features()

WIDTH = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""No result depends on it."""

_INT = ir.IntType(32)
_Builder = ir.IRBuilder


class Lanes(types.Type):
    def __init__(self, item: Any, llvm_item: Any):
        self.item = item
        self.llvm = ir.VectorType(llvm_item, WIDTH)
        super().__init__(f"Lanes({item})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, datatype: Lanes):
        super().__init__(manager, datatype, datatype.llvm)


INTS = Lanes(types.int32, _INT)
FLOATS = Lanes(types.float32, ir.FloatType())


def _cast(
    context: Any,
    builder: Any,
    value: Any,
    given: Any,
    wanted: Any,
) -> Any:
    """Convert a value from one numba type to another. As lanes, a plain number stands in each."""
    if isinstance(given, Lanes):
        return value
    if not isinstance(wanted, Lanes):
        return context.cast(builder, value, given, wanted)
    item = context.cast(builder, value, given, wanted.item)
    first = builder.insert_element(wanted.llvm(None), item, _INT(0))
    return builder.shuffle_vector(first, first, INTS.llvm([0] * WIDTH))


def _operation(instruction: Callable) -> Callable:
    """Make the code that casts each operand to the result's type, and then applies an instruction to them."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        operands = [_cast(context, builder, *pair, signature.return_type) for pair in pairs]
        return instruction(builder, *operands)

    return code


def _float_function(name: str) -> Callable:
    """Make the code that calls one of LLVM's mathematical functions on lanes."""
    name = f"llvm.{name}.v{WIDTH}f32"
    return _operation(lambda builder, *operands: call(builder, name, FLOATS.llvm, *operands))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read lanes from a contiguous array, by its flat index. From an array of bytes, each lane takes four."""
    lanes = FLOATS if array.dtype == types.float32 else INTS
    code = at_item(partial(read, datatype=lanes.llvm))
    return lanes(array, index), code


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write all the bytes of some lanes, or of one number, to a contiguous array from its flat index on."""
    return types.void(array, index, value), at_item(write)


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

    @at_item
    def code(builder: Any, address: Any) -> Any:
        both = read(builder, address, ir.VectorType(_INT, 2 * WIDTH))
        halves = []
        for first in (0, 1):
            every_other = list(range(first, 2 * WIDTH, 2))
            halves.append(builder.shuffle_vector(both, both, INTS.llvm(every_other)))
        return cgutils.pack_array(builder, halves)

    return types.UniTuple(INTS, 2)(array, index), code


@intrinsic
def store_colors(_: Any, image: Any, index: Any, colors: Any) -> Any:
    """Write pixels to an array of bytes. Each takes the lower three bytes of its lane in one or two `colors`."""
    order: list[int] = []
    for lane in range(WIDTH):
        for which in range(len(colors)):
            red = 4 * (WIDTH * which + lane)
            order += range(red, red + 3)
    picks = ir.VectorType(_INT, len(order))(order)
    byte_lanes = ir.VectorType(ir.IntType(8), 4 * WIDTH)

    @at_item
    def code(builder: Any, address: Any, colors: Any) -> None:
        images = [builder.bitcast(lanes, byte_lanes) for lanes in cgutils.unpack_tuple(builder, colors)]
        pixels = builder.shuffle_vector(images[0], images[-1], picks)
        write(builder, address, pixels)

    return types.void(image, index, colors), code


@intrinsic
def counting(_: Any) -> Any:
    """The lanes 0, 1, 2 and so on."""
    return FLOATS(), lambda *_: FLOATS.llvm(list(range(WIDTH)))


def _converter(instruction: Callable, given: Lanes, result: Lanes) -> Any:
    @intrinsic
    def convert(_: Any, lanes: Any) -> Any:
        signature = result(given)
        return signature, lambda _, builder, __, values: instruction(builder, *values, result.llvm)

    return convert


to_floats = _converter(_Builder.sitofp, INTS, FLOATS)
to_ints = _converter(_Builder.fptosi, FLOATS, INTS)
"""This rounds toward zero."""
bits = _converter(_Builder.bitcast, FLOATS, INTS)


@intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    return FLOATS(FLOATS), _float_function("sqrt")


@intrinsic
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    """`one * other + addend`, rounded only once where the processor can do that."""
    return FLOATS(one, other, addend), _float_function("fmuladd")


@intrinsic
def any_above_zero(_: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        are_above = builder.fcmp_ordered(">", values[0], FLOATS.llvm(None))
        bits = builder.bitcast(are_above, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(FLOATS), code


def _lanes_among(*operands: Any) -> Lanes | None:
    for datatype in operands:
        if isinstance(datatype, Lanes):
            return datatype
    return None


def _chooser(order: str) -> Any:
    @intrinsic
    def choose(context: Any, one: Any, other: Any) -> Any:
        """The smaller or the larger. It also takes plain numbers, for which `min` and `max` compile slowly."""
        operands = map(types.unliteral, (one, other))
        datatype = _lanes_among(one, other) or context.unify_types(*operands)

        def select(builder: Any, *pair: Any) -> Any:
            if datatype == FLOATS or isinstance(datatype, types.Float):
                compare = builder.fcmp_ordered
            elif getattr(datatype, "signed", True):
                compare = builder.icmp_signed
            else:
                compare = builder.icmp_unsigned
            return builder.select(compare(order, *pair), *pair)

        return datatype(one, other), _operation(select)

    return choose


def _teach(symbol: Callable, on_ints: Callable, on_floats: Callable | None = None) -> None:
    """Teach numba an operator as an instruction. An `overload` would be compiled as a function for each use."""
    type_callable(symbol)(lambda _: lambda one, other: _lanes_among(one, other))

    def instruction(builder: Any, one: Any, other: Any) -> Any:
        chosen = on_floats if one.type == FLOATS.llvm else on_ints
        return chosen(builder, one, other)  # type: ignore[misc]

    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *operands)(_operation(instruction))


smaller = _chooser("<")
larger = _chooser(">")
_teach(operator.add, _Builder.add, _Builder.fadd)
_teach(operator.sub, _Builder.sub, _Builder.fsub)
_teach(operator.mul, _Builder.mul, _Builder.fmul)
_teach(operator.truediv, _Builder.sdiv, _Builder.fdiv)
_teach(operator.and_, _Builder.and_)
_teach(operator.or_, _Builder.or_)
_teach(operator.lshift, _Builder.shl)
_teach(operator.rshift, _Builder.lshr)
