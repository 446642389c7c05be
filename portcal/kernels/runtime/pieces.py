"""Work on a vector a register at a time, in loops that would otherwise run out of registers.

A piece travels in the first lanes of a vector. Where the result reaches only `store_piece`, the
compiler drops the work on the other lanes. Lanes never mix, so the bits are the same on any CPU.
"""

from typing import Any

import numba
from llvmlite import binding, ir
from numba import types

from portcal.kernels.runtime.lanes import LANES, _is_row, _operands, _vector, intrinsic


def _has_avx512() -> bool:
    config: Any = numba.config
    if config.CPU_FEATURES is not None:
        return "+avx512f" in config.CPU_FEATURES
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on every system
        return False


PIECES = 1 if _has_avx512() else 2  # in a vector


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    piece = ir.VectorType(ir.DoubleType(), LANES // PIECES)
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, piece.as_pointer()), [index], inbounds=True)


def _resized(builder: Any, vector: Any, width: int) -> Any:
    lanes = [lane % vector.type.count for lane in range(width)]
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), width)(lanes))


@intrinsic
def load_piece(typing: Any, array: Any, index: Any) -> Any:
    """The index-th piece of an array, counted through all its axes. Bounds are not checked."""

    def lower(context: Any, builder: Any, *call: Any) -> Any:
        return _resized(builder, builder.load(_address(context, builder, *call), align=8), LANES)

    return (_vector(array, index), lower) if _is_row(array, index) else None


@intrinsic
def store_piece(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the first lanes of a vector where `load_piece` reads them."""

    def lower(context: Any, builder: Any, *call: Any) -> None:
        piece = _resized(builder, _operands(context, builder, *call)[2], LANES // PIECES)
        builder.store(piece, _address(context, builder, *call), align=8)

    return (types.none(array, index, value), lower) if _is_row(array, index) else None
