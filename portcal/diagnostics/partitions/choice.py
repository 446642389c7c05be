"""Whether a call is one for Dask. Finding out does not load it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from portcal.diagnostics.cohorts import Cohort, find_cohorts
from portcal.diagnostics.engine import evaluate
from portcal.diagnostics.inputs.numbers import is_xarray
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject


class Sharing(NamedTuple):
    """The cohorts' values may be placeholders, so their jobs must go to this `evaluate`."""

    cohorts: list[Cohort]
    evaluate: Callable[..., Outcome]


def unshared(subject: Subject, request: Request) -> Sharing:
    return Sharing(find_cohorts(subject, request), evaluate)


def is_zarr(x: Any) -> bool:
    return type(x).__module__.startswith("zarr.") and hasattr(type(x), "chunks")


def is_shared(x: Any, client: Any) -> bool:
    if client is not None or is_zarr(x):
        return True
    if is_xarray(x):
        return x.__dask_graph__() is not None
    return hasattr(type(x), "__dask_graph__")
