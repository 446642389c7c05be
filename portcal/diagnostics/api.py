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
        One series or many: a list, an array, a dictionary, a pandas, Polars, Arrow or Dask table, a
        `groupby`, or an xarray object. Or a fitted model of statsmodels, pmdarima, statsforecast or
        arch, or a dictionary of such models. A model gives its residuals, less any start-up, and
        its `fitdf` and `period`.
    lags
        Each lag m gives one test of the first m autocorrelations together. The default is
        min(10, n // 5), or min(2 * period, n // 5), and at least fitdf + 3.
    tests
        Names of tests, `Statistic` objects, or "all" for the nine classical tests. The default is
        "adjusted_box_pierce" for plain, complete series, and "ljung_box" otherwise.
    fitdf
        If `x` holds residuals, the number of fitted ARMA coefficients, or a mapping of those by
        series. A mean does not count. For several series it is the order of the VAR. With a
        statsmodels result, 0 says that its coefficients were not estimated from these data, and
        their number says that they were.
    method
        How a statistic becomes a p-value.

        - "asymptotic": from the classical law, as in R.
        - "calibrated": from the finite-sample law under Gaussian white noise. Not for residuals.
        - "corrected": the adjusted test's classical p-value, compared with the corrected `level`
          of Danioko et al. (2022). Not for residuals.
        - "monte_carlo": from Gaussian replicates, to each of which any model is fitted again (Lin
          and McLeod 2006).
        - "permutation": the same from shuffled values; exact for any i.i.d. noise.
        - "wild": the same from random signs; for symmetric noise whose volatility varies.
        - "auto": permutation with a `transform`; monte_carlo for a model; asymptotic for `fitdf`
          alone; otherwise calibrated, or monte_carlo where no calibration holds.
    order
        (p, q) or (p, d, q): fit an ARIMA model by exact maximum likelihood, and test its residuals.
        It has a mean unless something is differenced. p and q may be lists of lags. With
        `multivariate`, (p, 0) fits a VAR with a constant.
    seasonal_order
        (P, D, Q, s), or (P, D, Q) with `period`: the model's seasonal part.
    exog
        Regressors of that model, with one row for each time; or their names in a long table.
    search
        "global", the default, starts the fit from several points. "local" climbs once, to the
        nearest maximum, as R and statsmodels do.
    model
        In place of `order`: a `CustomModel`, or a dictionary as a study's `fit` takes, such as
        `{"model": "garch"}`.
    lagged
        For a statsmodels regression: the regressors that are the lagged response, by name or
        number, with their lags.
    period
        The seasonal period, which sets the default lag.
    season
        Test the lags season, 2 * season and so on alone. `lags` then counts them.
    multivariate
        Test the series together, as one vector process, for auto- and cross-correlation.
    transform
        "squared" (the McLeod-Li test), "absolute" or "log_squared": test these values of the
        residuals, or of the deviations from the mean.
    log, log_returns
        First take logarithms, or their differences.
    diff, seasonal_diff
        Then difference this many times, at lag 1 and at `period`.
    window
        Test every run of this many consecutive values of one series.
    missing
        Missing values at the ends are always trimmed. Those inside a series are refused; or with
        "pairwise" the others keep their places in time, and absent dates count as missing; or with
        "drop" they are left out, which joins their neighbours.
    errors
        With "nan", a series that cannot be tested gets NaN and a `note`, in place of an error.
    axis
        The axis of time, or its name. The default is an array's last axis, a table's rows, and
        xarray's dimension "time".
    by, time, value
        The columns of a long table that hold the series' ids, the times and the values.
    alpha
        The level of `reject`.
    replicates
        Draw exactly this many. The default is 9,999, or 999 or 199 where that would take long;
        except for plain series and ARMA(p, q) fits, it stops once 200 reach the statistic.
    seed
        The same seed gives the same p-value.
    calibration, coefficients
        The set for "calibrated" or for "corrected", in place of the shipped one: a name, a store,
        a JSON file or a loaded set.
    client
        A Dask client whose workers share many series. Dask-backed data are shared without one.
    progress
        Whether to show progress on standard error after two seconds.

    Returns
    -------
    xarray.Dataset
        `statistic`, `pvalue` and `reject` over (test, m), after any other dimensions of `x`, and
        the number of values tested, `n`. "escanciano_lobato" adds `chosen_lag`. The attributes name
        the `method`, and their `notes` tell what was trimmed or needs care.

    Raises
    ------
    InputError
        If the series cannot be tested, or the method does not hold for it.

    Warns
    -----
    AssumptionWarning
        If the data contradict what the method assumes.

    See Also
    --------
    check : One verdict that holds on real data, with no choice to make.
    pvalue : The calibrated p-value of a statistic that you already have.

    References
    ----------
    Danioko, Zheng, Anderson, Barrett and Rakovski (2022), Frontiers in Applied Mathematics and
    Statistics 8, 873746.

    Lin and McLeod (2006), Improved Pena-Rodriguez portmanteau test. Computational Statistics and
    Data Analysis 51, 1731-1738.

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
