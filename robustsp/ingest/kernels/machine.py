"""Instructions that numba has no words for, in LLVM's portable form.

A place `at` counts bytes, whatever the array's type, and is not checked. Words are little-endian.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

_BYTE, _NUMBER, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)
# Callers leave out the first argument, which numba's own annotations do not allow for.
intrinsic: Any = extending.intrinsic


@intrinsic
def word_at(_: Any, array: Any, at: Any) -> Any:
    """Read the eight bytes from `at` on as one number."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, _WORD), align=1)

    return types.uint64(array, types.uint64), write


@intrinsic
def put_word(_: Any, array: Any, at: Any, word: Any) -> Any:
    """Write a number as the eight bytes from `at` on."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, _WORD), align=1)

    return types.void(array, types.uint64, types.uint64), write


@intrinsic
def equal_bytes(_: Any, array: Any, at: Any, byte: Any) -> Any:
    """Set a bit for each of the 64 bytes from `at` on that equals `byte`, the lowest for the first."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_BYTE, 64)
        first = builder.insert_element(vector(None), arguments[2], _NUMBER(0))
        copies = builder.shuffle_vector(first, first, ir.VectorType(_NUMBER, 64)(None))
        text = builder.load(_address(context, builder, signature, arguments, vector), align=1)
        return builder.bitcast(builder.icmp_unsigned("==", text, copies), _WORD)

    return types.uint64(array, types.uint64, types.uint8), write


@intrinsic
def count_ones(_: Any, bits: Any) -> Any:
    return types.uint64(types.uint64), lambda _, builder, __, arguments: builder.ctpop(arguments[0])


@intrinsic
def trailing_zeros(_: Any, bits: Any) -> Any:
    """Give the place of the lowest bit that is set, or 64."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.uint64(types.uint64), write


@intrinsic
def leading_zeros(_: Any, bits: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], cgutils.false_bit)

    return types.uint64(types.uint64), write


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start to bring the bytes at `at` from memory, without waiting for them."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_BYTE.as_pointer(), _NUMBER, _NUMBER, _NUMBER])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, to_keep, as_data = _NUMBER(0), _NUMBER(3), _NUMBER(1)
        builder.call(
            function, [_address(context, builder, signature, arguments, _BYTE), to_read, to_keep, as_data]
        )

    return types.void(array, types.uint64), write


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    start = builder.bitcast(data, _BYTE.as_pointer())
    return builder.bitcast(builder.gep(start, [arguments[1]]), kind.as_pointer())
