"""The decorators of compiled code."""

from collections.abc import Callable
from typing import Any

from numba import njit

from portcal.kernels.cache import attach_cache

# No fastmath: every CPU must round alike. Division by zero gives inf or NaN, as in NumPy.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function at its first call, once a machine. It runs without the GIL."""
    return attach_cache(njit(**_OPTIONS)(function))


def inner(function: Callable[..., Any]) -> Any:
    """A function for compiled code alone to call; it is cached as part of its callers.

    It compiles faster than a `compiled` one and counts no references, so it may take and slice
    arrays for free but may not allocate or return one.
    """
    return njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """An `inner` function that is always inlined: for small formulas in hot loops."""
    return njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False, forceinline=True)(function)
