"""Raw memory, for kernels: arrays by their address, counters that threads share, and hints to the cache."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `array[index]`, which are the first two arguments."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """For `numba.carray`. Whoever gave the address must keep its array alive."""
    return types.voidptr(types.int64), lambda _, builder, __, values: builder.inttoptr(values[0], cgutils.voidptr_t)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def code(context: Any, builder: Any, *call: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_item(context, builder, *call), cgutils.voidptr_t)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # To read, soon, as data.

    return types.void(array, index), code


@intrinsic
def read_long(_: Any, array: Any, index: Any) -> Any:
    """The eight bytes from any place in an array."""

    def code(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(builder.bitcast(_item(context, builder, *call), ir.IntType(64).as_pointer()), align=1)

    return types.int64(array, index), code


@intrinsic
def write_word(_: Any, array: Any, index: Any, word: Any) -> Any:
    """All the bytes of a whole number, lowest first, at any place in an array of bytes."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_item(context, builder, signature, values), values[2].type.as_pointer())
        builder.store(values[2], address, align=1)

    return types.void(array, index, word), code


@intrinsic
def read_counter(_: Any, counters: Any, index: Any) -> Any:
    """What a thread wrote before it raised the counter can be seen after this."""
    return types.int64(counters, index), lambda *call: call[1].load_atomic(_item(*call), "acquire", 8)


@intrinsic
def raise_counter(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    def code(*call: Any) -> None:
        call[1].atomic_rmw("add", _item(*call), call[3][2], "acq_rel")

    return types.void(counters, index, types.int64), code


@intrinsic
def claim_next(_: Any, counters: Any, index: Any, expected: Any) -> Any:
    """Add one to a counter if it is still as expected, and say whether it was."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, following = _item(context, builder, signature, values), builder.add(values[2], values[2].type(1))
        return builder.extract_value(builder.cmpxchg(address, values[2], following, "acq_rel", "acquire"), 1)

    return types.boolean(counters, index, types.int64), code


def _allocator(clears: bool) -> Any:
    @intrinsic
    def allocate(_: Any, shape: Any, item: Any) -> Any:
        """As NumPy's function of this name, which numba would compile anew for each use."""
        lengths = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        kind = types.Array(item.dtype, len(lengths), "C")

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = cgutils.unpack_tuple(builder, values[0]) if isinstance(shape, types.BaseTuple) else values[:1]
            sides = [context.cast(builder, *pair, types.intp) for pair in zip(given, lengths, strict=True)]
            array, item_type = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
            strides = [cgutils.intp_t(context.get_abi_sizeof(item_type))]
            for side in reversed(sides):
                strides.insert(0, builder.mul(strides[0], side))
            owner = context.nrt.meminfo_alloc_aligned(builder, strides[0], align=32)
            data = context.nrt.meminfo_data(builder, owner)
            if clears:
                cgutils.memset(builder, data, strides[0], 0)
            items = builder.bitcast(data, item_type.as_pointer())
            context.populate_array(
                array, data=items, shape=sides, strides=strides[1:], itemsize=strides[-1], meminfo=owner
            )
            return array._getvalue()

        return kind(shape, item), code

    return allocate


empty, zeros = _allocator(clears=False), _allocator(clears=True)
