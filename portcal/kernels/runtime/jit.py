"""The decorators of compiled code."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba import types

from portcal.kernels.runtime.cache import attach_cache
from portcal.kernels.runtime.linking import linking_options

# No fastmath: every CPU must round alike. Division by zero gives inf or NaN, as in NumPy.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {
    "no_cpython_wrapper": True,
    "_nrt": False,
    **linking_options(),
}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function at its first call, once a machine. It runs without the GIL."""
    dispatcher = attach_cache(numba.njit(**_OPTIONS)(function))
    if hasattr(dispatcher, "compile"):  # not under NUMBA_DISABLE_JIT
        dispatcher.compile = _without_collections()(dispatcher.compile)
    return dispatcher


def inner(function: Callable[..., Any]) -> Any:
    """A function for compiled code alone: a call from Python crashes. Its callers cache it.

    It compiles faster than a `compiled` one and counts no references, so it may take and slice
    arrays for free but may not allocate or return one.
    """
    return numba.njit(**_INNER_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """An `inner` function that is always inlined: for small formulas in hot loops."""
    return numba.njit(**_INNER_OPTIONS, forceinline=True)(function)


def shared(function: Callable[..., Any]) -> Any:
    """An `inner` function that is compiled once, and not anew for each constant argument."""
    dispatcher = inner(function)
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: resolve(
            tuple(map(types.unliteral, args)), kws
        )
    return dispatcher


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for garbage slows it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
