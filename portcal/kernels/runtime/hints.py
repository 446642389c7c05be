"""A hint to the compiler, for code whose loops run over a handful of coefficients."""

from typing import Any

from numba import types

from portcal.kernels.runtime.lanes import intrinsic


@intrinsic
def keep_small(typing: Any) -> Any:
    """Do not unroll or vectorise the calling function's loops, nor copy it into its callers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), lower
