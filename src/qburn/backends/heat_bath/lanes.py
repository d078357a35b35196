"""Operations on 64 consecutive numbers at once, for kernels.

LLVM unrolls a loop of so few turns before its vectoriser sees it, and leaves it scalar. These are
written as vectors from the start, and LLVM splits them into whatever registers the processor has.
Each takes a contiguous array of whole numbers and the index of the first of the 64.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils

from qburn.cover.tiles import SIDE

__all__ = ["add_within", "least_of", "nonzero_bits"]

# A kernel calls each without its first argument, which type checkers cannot be told.
intrinsic: Callable[[Any], Any] = extending.intrinsic


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), SIDE)
    return builder.bitcast(builder.gep(data, [first]), vector.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, SIDE), None)
    single = builder.insert_element(empty, value, cgutils.int32_t(0))
    return builder.shuffle_vector(single, empty, ir.VectorType(cgutils.int32_t, SIDE)(None))


@intrinsic
def add_within(
    typing: Any, sums: Any, first: Any, distances: Any, start: Any, radius: Any, amount: Any
) -> Any:
    """Add `amount` to each of the sums whose distance is at most `radius`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = _address(context, builder, sums, args[0], args[1])
        lengths = builder.load(_address(context, builder, distances, args[2], args[3]), align=1)
        within = builder.icmp_unsigned("<=", lengths, _repeated(builder, args[4]))
        amounts = _repeated(builder, args[5])
        added = builder.and_(builder.sext(within, amounts.type), amounts)
        builder.store(builder.add(builder.load(target, align=1), added), target, align=1)

    return numba.void(sums, numba.int64, distances, numba.int64, distances.dtype, sums.dtype), emit


@intrinsic
def least_of(typing: Any, values: Any, first: Any) -> Any:
    """The least of the values."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.load(_address(context, builder, values, *args), align=1)
        name = f"llvm.vector.reduce.smin.v{SIDE}{vector.type.element}"
        kind = ir.FunctionType(vector.type.element, [vector.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])

    return values.dtype(values, numba.int64), emit


@intrinsic
def nonzero_bits(typing: Any, values: Any, first: Any) -> Any:
    """A word whose bit i is set if the i-th value is not 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.load(_address(context, builder, values, *args), align=1)
        return builder.bitcast(builder.icmp_signed("!=", vector, vector.type(None)), ir.IntType(64))

    return numba.uint64(values, numba.int64), emit
