"""An outcome as the Dataset that `portmanteau` returns."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from portcal.diagnostics.inputs.panel import Panel
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.request import Request
from portcal.errors import InputError

_RESULT_NAMES = {"test", "m", "statistic", "pvalue", "reject", "level", "n"}
_RECORDED = ("order", "seasonal_order", "season", "transform")


def refuse_clashes(layout: Panel) -> None:
    if clashes := _RESULT_NAMES.intersection([*layout.dims, *layout.coords]):
        raise InputError(f"The result needs the name {clashes.pop()!r}. Rename it in the data.")


def as_dataset(outcome: Outcome, request: Request, layout: Panel) -> xr.Dataset:
    arrays = {"statistic": outcome.statistic, "pvalue": outcome.pvalue, "reject": outcome.reject}
    if request.method == "corrected":
        arrays["level"] = outcome.level
    shape = *layout.shape, *outcome.pvalue.shape[1:]
    data = {name: array.reshape(shape) for name, array in (arrays | outcome.extras).items()}
    for name, array in _by_series(outcome, request).items():
        if name not in layout.dims and name not in layout.coords:
            data[name] = array.reshape(layout.shape)
    names = tuple(test.name for test in outcome.tests)
    ranks = tuple((name, array.ndim) for name, array in data.items())
    dataset = _template(names, outcome.lags, layout.dims, shape, ranks).copy(data=data)
    dataset.attrs = _attrs(outcome, request)
    return dataset.assign_coords(layout.coords) if len(layout.coords) else dataset


def _by_series(outcome: Outcome, request: Request) -> dict[str, np.ndarray]:
    """Besides n, what differs from one series to another."""
    arrays: dict[str, np.ndarray] = {"n": outcome.n}
    if len(outcome.n) > 1:
        if not isinstance(request.fitdf, int | None) or np.ptp(outcome.fitdf[outcome.n > 0]):
            arrays["fitdf"] = outcome.fitdfs
        if ", " in outcome.method:
            arrays["method"] = outcome.methods
    if request.errors == "nan":
        arrays["note"] = np.full(len(outcome.n), "", object)
        arrays["note"][list(outcome.reasons)] = list(outcome.reasons.values())
    return arrays


def _attrs(outcome: Outcome, request: Request) -> dict[str, Any]:
    attrs = {"method": outcome.method, "fitdf": outcome.lost_freedom, "alpha": request.alpha}
    attrs |= outcome.details
    attrs |= {name: value for name in _RECORDED if (value := getattr(request, name)) is not None}
    if remarks := outcome.remarks:
        attrs["notes"] = " ".join(remarks)
    return attrs


@lru_cache(maxsize=64)
def _template(
    tests: tuple[str, ...],
    lags: tuple[int, ...],
    dims: tuple[Hashable, ...],
    shape: tuple[int, ...],
    ranks: tuple[tuple[str, int], ...],
) -> xr.Dataset:
    """Building a Dataset takes longer than testing a short series, and copying one does not."""
    dims = (*dims, "test", "m")
    empty = {name: (dims[:rank], np.broadcast_to(0, shape[:rank])) for name, rank in ranks}
    return xr.Dataset(empty, {"test": np.array(tests, object), "m": np.array(lags)})
