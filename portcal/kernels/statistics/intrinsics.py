"""Two machine instructions that Numba has no word for."""

from typing import Any

from llvmlite import ir
from numba import types

from portcal.kernels.runtime.lanes import intrinsic


@intrinsic
def wide_product(typing: Any, a: Any, b: Any) -> Any:
    """The high and the low word of the product of two unsigned words."""
    result = types.UniTuple(types.uint64, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        high = builder.trunc(builder.lshr(product, wide(64)), word)
        return context.make_tuple(builder, result, [high, builder.trunc(product, word)])

    return result(types.uint64, types.uint64), lower


@intrinsic
def tick(typing: Any, counts: Any, mask: Any) -> Any:
    """Add 1 where a mask is true, to a vector whose bits are those of int64 counts."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, bits = values
        words = ir.VectorType(ir.IntType(64), vector.type.count)
        total = builder.sub(builder.bitcast(vector, words), builder.sext(bits, words))
        return builder.bitcast(total, vector.type)

    return counts(counts, mask), lower
