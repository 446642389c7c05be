"""`portcal.portmanteau`."""

from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from portcal.diagnostics.engine import evaluate
from portcal.diagnostics.inputs.arrays import Rows, as_rows
from portcal.diagnostics.inputs.indexes import inspect_indexes
from portcal.diagnostics.models import fitted_model
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.request import Request
from portcal.errors import InputError

_RESULT_NAMES = {"test", "m", "statistic", "pvalue", "reject", "level", "n"}


def portmanteau(
    x: Any,
    lags: int | Iterable[int] | None = None,
    tests: str | Iterable[str] | None = None,
    fitdf: int | None = None,
    method: str = "auto",
    *,
    order: tuple[int, int] | None = None,
    period: int | None = None,
    transform: str | None = None,
    missing: str = "refuse",
    axis: int | Hashable | None = None,
    alpha: float = 0.05,
    replicates: int | None = None,
    seed: int = 0,
    calibration: Any = None,
    coefficients: Any = None,
) -> xr.Dataset:
    """Test one series, or many, for autocorrelation.

    Parameters
    ----------
    x
        A list, an array, a pandas or xarray object, or a dictionary of series. Or a fitted
        statsmodels ARIMA, SARIMAX or AutoReg result, which gives its residuals, less those of a
        differenced model's start-up, and its `fitdf` and `period`.
    lags
        Each lag m gives one test of the first m autocorrelations together. The default is
        min(10, n // 5), or min(2 * period, n // 5), and at least fitdf + 3.
    tests
        Names of tests, or "all". The default is "adjusted_box_pierce", and "ljung_box" when
        fitdf > 0 or there is a `transform`.
    fitdf
        If `x` holds residuals, the number of fitted ARMA coefficients. A mean does not count.
        With a statsmodels result, 0 says that its coefficients were not estimated from these data,
        and their number says that they were.
    method
        How a statistic becomes a p-value.

        - "asymptotic": from the classical law, as in R.
        - "calibrated": from the finite-sample law under Gaussian white noise. Not for residuals.
        - "corrected": the adjusted test's classical p-value, compared with the corrected `level`
          of Danioko et al. (2022). Not for residuals.
        - "monte_carlo": (1 + count) / (replicates + 1), from Gaussian replicates, to each of which
          any model is fitted again (Lin and McLeod 2006).
        - "permutation": the same from shuffled values; exact for any i.i.d. noise.
        - "wild": the same from random signs; for symmetric noise whose volatility varies.
        - "auto": permutation with a `transform`; monte_carlo for a model or an `order`; asymptotic
          for `fitdf` alone; otherwise calibrated, or monte_carlo outside the calibrated range.
    order
        (p, q): fit an ARMA model with a mean by exact maximum likelihood, and test its residuals.
    period
        The seasonal period, which sets the default lag.
    transform
        "squared" (the McLeod-Li test) or "absolute": test these values of the residuals, or of
        the deviations from the mean.
    missing
        Missing values at the ends are always trimmed. Those inside a series are refused, or with
        "drop" left out, which joins their neighbours.
    axis
        The axis of time, or its name. The default is an array's last axis, a DataFrame's index,
        and xarray's dimension "time".
    alpha
        The level of `reject`.
    replicates
        The default is 9,999, or 999 or 199 where that would take long.
    seed
        The same seed gives the same p-value.
    calibration, coefficients
        The set for "calibrated" or for "corrected", in place of the shipped one: a name, a store,
        a JSON file or a loaded set.

    Returns
    -------
    xarray.Dataset
        `statistic`, `pvalue` and `reject` over (test, m), after any other dimensions of `x`, and
        the number of values tested, `n`. The attributes name the `method`, and their `notes` tell
        what was trimmed or needs care.

    Raises
    ------
    InputError
        If the series cannot be tested, or the method does not hold for it.

    Examples
    --------
    >>> result = portmanteau([2, 4, 3, 5, 4, 6, 5, 7], 2, "ljung_box", method="asymptotic")
    >>> round(result.pvalue.item(), 3)
    0.207
    """
    request = Request(
        *(lags, tests, fitdf, method, order, period, transform, missing, alpha),
        *(replicates, seed, calibration, coefficients),
    )
    model = fitted_model(x, request.fitdf, request.method == "asymptotic")
    rows = as_rows(x if model is None else model.residuals, axis)
    if clashes := _RESULT_NAMES.intersection([*rows.dims, *rows.coords]):
        raise InputError(f"The result needs the name {clashes.pop()!r}. Rename it in the data.")
    outcome = evaluate(rows.values, request, rows.name, model)
    if rows.caution:
        outcome.cautions.append(rows.caution)
    indexes = rows.indexes if model is None else [model.index]
    notes, cautions = inspect_indexes(indexes)
    outcome.notes += notes
    outcome.cautions += cautions
    outcome.warn()
    return _dataset(outcome, request, rows)


def _dataset(outcome: Outcome, request: Request, rows: Rows) -> xr.Dataset:
    arrays = {"statistic": outcome.statistic, "pvalue": outcome.pvalue, "reject": outcome.reject}
    if outcome.method == "corrected":
        arrays["level"] = outcome.level
    dims, shape = (*rows.dims, "test", "m"), (*rows.shape, *outcome.pvalue.shape[1:])
    variables = {name: xr.Variable(dims, array.reshape(shape)) for name, array in arrays.items()}
    variables["n"] = xr.Variable(rows.dims, outcome.n.reshape(rows.shape))
    attrs = {"method": outcome.method, "fitdf": outcome.fitdf, "alpha": request.alpha}
    attrs |= outcome.details
    for name in ("order", "transform"):
        if getattr(request, name) is not None:
            attrs[name] = getattr(request, name)
    if notes := [*outcome.notes, *outcome.cautions]:
        attrs["notes"] = " ".join(notes)
    names = tuple(test.name for test in outcome.tests)
    dataset = xr.Dataset(variables, _coordinates(names, outcome.lags), attrs)
    return dataset.assign_coords(rows.coords) if len(rows.coords) else dataset


@lru_cache(maxsize=64)
def _coordinates(tests: tuple[str, ...], lags: tuple[int, ...]) -> xr.Coordinates:
    """Building the two indexes takes longer than testing a short series."""
    return xr.Coordinates({"test": np.array(tests, object), "m": np.array(lags)})
