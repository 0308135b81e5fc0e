"""Raw memory, for kernels: arrays by their address, counters that threads share, and hints to the cache."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_LONG = ir.IntType(64)


def item_address(context: Any, builder: Any, signature: Any, values: Any, pointee: Any) -> Any:
    """The address of `array[index]`, which are an intrinsic's first two arguments, as a pointer to `pointee`."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """Turn an address into a pointer for `numba.carray`. Whoever gave the address must keep its array alive."""
    return types.voidptr(types.int64), lambda _, builder, __, values: builder.inttoptr(values[0], cgutils.voidptr_t)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        hint_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, hint_type, "llvm.prefetch.p0")
        address = item_address(context, builder, signature, values, ir.IntType(8))
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # To read, soon, as data.

    return types.void(array, index), code


@intrinsic
def read_long(_: Any, array: Any, index: Any) -> Any:
    """Read eight bytes from any place in an array."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, signature, values, _LONG)
        return builder.load(address, align=1)

    return types.int64(array, index), code


@intrinsic
def write_word(_: Any, array: Any, index: Any, word: Any) -> Any:
    """Write all the bytes of a whole number, lowest first, at any place in an array of bytes."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = item_address(context, builder, signature, values, values[2].type)
        builder.store(values[2], address, align=1)

    return types.void(array, index, word), code


@intrinsic
def read_counter(_: Any, counters: Any, index: Any) -> Any:
    """Read a shared counter. What a thread wrote before it raised the counter can be seen after this."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, signature, values, _LONG)
        return builder.load_atomic(address, "acquire", 8)

    return types.int64(counters, index), code


@intrinsic
def raise_counter(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = item_address(context, builder, signature, values, _LONG)
        builder.atomic_rmw("add", address, values[2], "acq_rel")

    return types.void(counters, index, types.int64), code


@intrinsic
def claim_next(_: Any, counters: Any, index: Any, expected: Any) -> Any:
    """Add one to a counter if it is still as expected, and say whether it was."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, signature, values, _LONG)
        following = builder.add(values[2], _LONG(1))
        outcome = builder.cmpxchg(address, values[2], following, "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, index, types.int64), code


def _allocator(clears: bool) -> Any:
    @intrinsic
    def allocate(_: Any, shape: Any, item: Any) -> Any:
        """Make an array as `np.empty` or `np.zeros` does, which numba would compile anew for each use."""
        lengths = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        array_type = types.Array(item.dtype, len(lengths), "C")

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = cgutils.unpack_tuple(builder, values[0]) if isinstance(shape, types.BaseTuple) else values[:1]
            sides = [context.cast(builder, *pair, types.intp) for pair in zip(given, lengths, strict=True)]
            array = context.make_array(array_type)(context, builder)
            item_type = context.get_data_type(array_type.dtype)
            strides = [cgutils.intp_t(context.get_abi_sizeof(item_type))]
            for side in reversed(sides):
                strides.insert(0, builder.mul(strides[0], side))
            owner = context.nrt.meminfo_alloc_aligned(builder, strides[0], align=32)
            data = context.nrt.meminfo_data(builder, owner)
            if clears:
                cgutils.memset(builder, data, strides[0], 0)
            items = builder.bitcast(data, item_type.as_pointer())
            context.populate_array(
                array,
                data=items,
                shape=sides,
                strides=strides[1:],
                itemsize=strides[-1],
                meminfo=owner,
            )
            return array._getvalue()

        return array_type(shape, item), code

    return allocate


empty = _allocator(clears=False)
zeros = _allocator(clears=True)
