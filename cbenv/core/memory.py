"""Raw memory, for kernels: arrays by their address, counters that threads share, and hints to the cache."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_LONG = ir.IntType(64)


def at_item(instructions: Callable) -> Callable:
    """Make the code of an intrinsic whose first two arguments are an array and a flat index.

    `instructions` is given the builder, the address of that item, and any further arguments.
    """

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, index, *others = values
        data = context.make_array(signature.args[0])(context, builder, array).data
        index = context.cast(builder, index, signature.args[1], types.intp)
        address = builder.gep(data, [index])
        return instructions(builder, address, *others)

    return code


def read(builder: Any, address: Any, datatype: Any = _LONG) -> Any:
    """Read a value of any LLVM type from an address, which need not be aligned."""
    address = builder.bitcast(address, datatype.as_pointer())
    return builder.load(address, align=1)


def write(builder: Any, address: Any, value: Any) -> None:
    """Write a value of any LLVM type to an address, which need not be aligned."""
    address = builder.bitcast(address, value.type.as_pointer())
    builder.store(value, address, align=1)


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """Turn an address into a pointer for `numba.carray`. Whoever gave the address must keep its array alive."""
    signature = types.voidptr(types.int64)
    return signature, lambda _, builder, __, values: builder.inttoptr(*values, cgutils.voidptr_t)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    @at_item
    def code(builder: Any, address: Any) -> None:
        address = builder.bitcast(address, cgutils.voidptr_t)
        hints = map(cgutils.int32_t, (0, 3, 1))  # To read, soon, as data.
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *hints)

    return types.void(array, index), code


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call one of LLVM's own functions, which returns the type `result`."""
    datatype = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, datatype, name)
    return builder.call(function, values)


@intrinsic
def read_long(_: Any, array: Any, index: Any) -> Any:
    """Read eight bytes from any place in an array."""
    return types.int64(array, index), at_item(read)


@intrinsic
def read_counter(_: Any, counters: Any, index: Any) -> Any:
    """Read one of some shared `int64` counters. What a thread wrote before it raised that can be seen after this."""
    code = at_item(lambda builder, address: builder.load_atomic(address, "acquire", 8))
    return types.int64(counters, index), code


@intrinsic
def raise_counter(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    @at_item
    def code(builder: Any, address: Any, amount: Any) -> None:
        builder.atomic_rmw("add", address, amount, "acq_rel")

    return types.void(counters, index, types.int64), code


@intrinsic
def claim_next(_: Any, counters: Any, index: Any, expected: Any) -> Any:
    """Add one to a counter if it is still as expected, and say whether it was."""

    @at_item
    def code(builder: Any, address: Any, expected: Any) -> Any:
        following = builder.add(expected, _LONG(1))
        outcome = builder.cmpxchg(address, expected, following, "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, index, types.int64), code


def _allocator(clears: bool) -> Any:
    @intrinsic
    def allocate(_: Any, shape: Any, item: Any) -> Any:
        """Make an array as `np.empty` or `np.zeros` does, which numba would compile anew for each use."""
        is_tuple = isinstance(shape, types.BaseTuple)
        lengths = shape if is_tuple else [shape]
        array_type = types.Array(item.dtype, len(lengths), "C")

        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = cgutils.unpack_tuple(builder, values[0]) if is_tuple else values[:1]
            sides = [context.cast(builder, *pair, types.intp) for pair in zip(given, lengths, strict=True)]
            item_type = context.get_data_type(item.dtype)
            strides = [cgutils.intp_t(context.get_abi_sizeof(item_type))]
            for side in reversed(sides):
                strides.insert(0, builder.mul(strides[0], side))
            byte_count = strides.pop(0)

            owner = context.nrt.meminfo_alloc_aligned(builder, byte_count, align=32)
            data = context.nrt.meminfo_data(builder, owner)
            if clears:
                cgutils.memset(builder, data, byte_count, 0)
            array = context.make_array(array_type)(context, builder)
            context.populate_array(
                array,
                data=builder.bitcast(data, item_type.as_pointer()),
                shape=sides,
                strides=strides,
                itemsize=strides[-1],
                meminfo=owner,
            )
            return array._getvalue()

        return array_type(shape, item), code

    return allocate


empty = _allocator(clears=False)
zeros = _allocator(clears=True)
