"""`portcal.portmanteau`, and its figure."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from portcal.diagnostics.analysis import analyse, prepare, request_from
from portcal.diagnostics.dataset import as_dataset, refuse_clashes
from portcal.diagnostics.subject import read_subject

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure

    from portcal.study.custom import Statistic


def portmanteau(
    x: Any,
    lags: int | Iterable[int] | None = None,
    tests: "str | Statistic | Iterable[str | Statistic] | None" = None,
    fitdf: int | Mapping[Any, int] | None = None,
    method: str = "auto",
    *,
    order: Sequence[Any] | None = None,
    seasonal_order: Sequence[Any] | None = None,
    exog: Any = None,
    search: str | None = None,
    model: Any = None,
    lagged: Mapping[Any, int] | None = None,
    period: int | None = None,
    season: int | None = None,
    multivariate: bool = False,
    transform: str | None = None,
    log: bool = False,
    log_returns: bool = False,
    diff: int = 0,
    seasonal_diff: int = 0,
    window: int | None = None,
    missing: str = "refuse",
    errors: str = "raise",
    axis: int | Hashable | None = None,
    by: Any = None,
    time: Hashable | None = None,
    value: Any = None,
    alpha: float = 0.05,
    replicates: int | None = None,
    seed: int = 0,
    calibration: Any = None,
    coefficients: Any = None,
    client: "Client | None" = None,
    progress: bool = True,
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
    lagged
        For a statsmodels regression: the regressors that are the lagged response, by name or
        number, with their lags.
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
    by, time, value
        Of a long table: the columns that name the series, tell the time and hold the values. Each
        is one name or a list. A MultiIndex with a level of times, or a groupby, needs no `by`.
    alpha
        The level of `reject`.
    replicates
        The default is 9,999, or 999 or 199 where that would take long.
    seed
        The same seed gives the same p-value.
    calibration, coefficients
        The set for "calibrated" or for "corrected", in place of the shipped one: a name, a store,
        a JSON file or a loaded set.
    client
        A Dask client, among whose workers many series are shared. Data that Dask holds are tested
        chunk by chunk, with or without one. The results are the same either way.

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
    request = request_from(locals())
    subject, sharing = prepare(x, request, client)
    refuse_clashes(subject.layout)
    outcome = analyse(subject, request, sharing).outcome
    outcome.warn()
    return as_dataset(outcome, request, subject.layout)


def plot(x: Any, **options: Any) -> "Figure":
    """Draw what `portmanteau` finds in one series.

    Parameters
    ----------
    x
        One series, or a fitted model.
    **options
        Any keyword of `portmanteau`.

    Returns
    -------
    matplotlib.figure.Figure
        The autocorrelations above the p-value at every lag up to the largest; or, with `window`,
        the p-value of each window.

    See Also
    --------
    check : Its result has a figure too, with robust bands.

    Examples
    --------
    >>> import numpy as np
    >>> figure = plot(np.random.default_rng(1).standard_normal(100), lags=12)
    >>> len(figure.axes)
    2
    """
    from portcal.diagnostics.plots import draw

    request = request_from(options)
    analysis = analyse(read_subject(x, request), request)
    analysis.outcome.warn()
    return draw(analysis, getattr(x, "name", None))
