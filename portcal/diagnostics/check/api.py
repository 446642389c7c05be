"""`portcal.check`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from portcal.diagnostics.analysis import prepare, request_from
from portcal.diagnostics.check.analysis import run_check
from portcal.diagnostics.check.result import CheckResult

if TYPE_CHECKING:
    from distributed import Client


def check(
    x: Any,
    lags: int | None = None,
    *,
    fitdf: int | Mapping[Any, int] | None = None,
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
    missing: str = "pairwise",
    errors: str | None = None,
    axis: int | Hashable | None = None,
    by: Any = None,
    time: Hashable | None = None,
    value: Any = None,
    alpha: float = 0.05,
    replicates: int | None = None,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
) -> CheckResult:
    """Say whether a series, or a model's residuals, is white noise.

    The p-value holds for skewed and heavy-tailed noise, volatility clustering, a changing variance
    and gaps. A robust Box-Pierce statistic [1]_ is compared with those of shuffles of the series.
    If there is a model, its shuffled residuals drive it, and it is refitted each time.

    Parameters
    ----------
    x : array_like, table, dict or fitted model
        One series or many: a list, an array, a dictionary, a pandas, Polars, Arrow or Dask table,
        a `groupby`, or an xarray object. Or a fitted model of statsmodels, pmdarima, statsforecast
        or arch, or a dictionary of such models. A model gives its residuals, less any start-up,
        and its `fitdf` and `period`.
    lags : int, optional
        Test lags 1 to this one together. By default each series gets its own: min(10, n // 5);
        or, with a period and two seasons of values, min(2 * period, n // 5) but at least the
        period. The default is never below `fitdf` + 3.
    fitdf : int or dict, optional
        If `x` holds residuals, the number of ARMA coefficients that were fitted, or a dictionary
        of those numbers by series. A mean does not count. With `multivariate` it is the order of
        the VAR. With a statsmodels result, 0 says that its coefficients were not estimated from
        these data, and their number says that they were.
    order : tuple, optional
        (p, q) or (p, d, q): fit this ARIMA model by exact maximum likelihood, and test its
        residuals. It has a mean unless something is differenced. p and q may be lists of the lags
        that have a coefficient. With `multivariate`, (p, 0) fits a VAR with a constant.
    seasonal_order : tuple, optional
        The model's seasonal part: (P, D, Q, s), or (P, D, Q) with `period`.
    exog : array_like, table, str or list of str, optional
        The model's regressors, with one row for each time; or their names in a long table.
    search : {"global", "local"}, optional
        How the likelihood is maximised. "global", the default, starts from several points.
        "local" climbs once, to the nearest maximum, as R and statsmodels do.
    model : CustomModel or dict, optional
        A model to fit in place of `order`: your own, or a dictionary as the `fit` of a `Scenario`
        takes, such as `{"model": "garch"}`.
    lagged : dict, optional
        For a statsmodels regression: the regressors that are earlier values of the response. Each
        key is a regressor's name or number, and its value is the lag.
    period : int, optional
        The number of values in a season, which sets the default lag. The default is the model's,
        or that of the dates.
    season : int, optional
        Test only the lags `season`, 2 * `season` and so on. `lags` then counts those.
    multivariate : bool, default False
        Test the series together, as one vector, for autocorrelation and cross-correlation.
    transform : {"squared", "absolute", "log_squared"}, optional
        Test for volatility clustering, by transforming the residuals or the deviations from the
        mean in this way. The check is then McLeod and Li's test, with a permutation p-value.
    log : bool, default False
        Take logarithms first.
    log_returns : bool, default False
        Take the differences of the logarithms first.
    diff : int, default 0
        Difference the series this many times, after any logarithms.
    seasonal_diff : int, default 0
        Difference it this many times at lag `period`, which must be given.
    window : int, optional
        Test every run of this many consecutive values of one series.
    missing : {"pairwise", "drop", "refuse"}, default "pairwise"
        What to do with missing values inside a series; those at its ends are always trimmed.
        "pairwise" keeps the other values in their places in time, and counts absent dates as
        missing. "drop" joins the values on either side. "refuse" treats a gap as bad input.
    errors : {"raise", "nan"}, optional
        Whether a series that cannot be tested raises an error, or gets NaN and a note. The
        default is "raise" for one series and "nan" for many.
    axis : int or str, optional
        The axis along which time runs, or its name. The default is an array's last axis, a
        table's rows, and in xarray the dimension "time" or that of the dates.
    by : str or list of str, optional
        The columns of a long table that say which series a row belongs to.
    time : str or list of str, optional
        The columns of times, by which the rows are sorted. The default is the column of dates, or
        else the times in the index.
    value : str or list of str, optional
        The columns to test. The default is every column that has no other role.
    alpha : float, default 0.05
        The level at which `reject` is decided. Among many series it is also the false discovery
        rate [2]_.
    replicates : int, optional
        Draw exactly this many shuffles. By default they stop once the p-value is plainly large
        [3]_, and at 9,999, or fewer for a long series or a slow model.
    seed : int, default 0
        The seed of the shuffles. The same seed gives a series the same p-value, whatever other
        series are checked with it.
    client : distributed.Client, optional
        A Dask client, among whose workers many series are shared. Data that Dask holds are tested
        chunk by chunk, with or without one. The results are the same either way.
    progress : bool, default True
        Show progress on standard error once the work has taken two seconds.

    Returns
    -------
    CheckResult
        With `pvalue`, `reject`, `verdict` and `notes`, `to_dataframe()` and `plot()`. Print it to
        read the verdict.

    Raises
    ------
    InputError
        If the series cannot be tested.

    See Also
    --------
    portmanteau : A test, lags and a method of your choice.
    read_series : Read a series from a file.

    Notes
    -----
    :doc:`/check` describes the procedure and its limits, and :doc:`/sizes` gives its measured
    size and power.

    References
    ----------
    .. [1] Lobato, I., Nankervis, J. C. and Savin, N. E. (2001). Testing for autocorrelation using
       a modified Box-Pierce Q test. International Economic Review 42, 187-205.
    .. [2] Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical
       and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57,
       289-300.
    .. [3] Besag, J. and Clifford, P. (1991). Sequential Monte Carlo p-values. Biometrika 78,
       301-304.

    Examples
    --------
    Heavy-tailed noise passes. A moving average of it does not, because of lag 1:

    >>> import numpy as np
    >>> import portcal
    >>> noise = np.random.default_rng(1).standard_t(3, 301)
    >>> portcal.check(noise).reject
    False
    >>> y = noise[1:] + 0.8 * noise[:-1]
    >>> result = portcal.check(y)
    >>> result.reject, result.lags[0]
    (True, 1)

    An MA(1) model accounts for that autocorrelation:

    >>> portcal.check(y, order=(0, 1)).reject
    False

    Many series, of any lengths, give results by label:

    >>> portcal.check({"noise": noise, "average": y}).reject
    series
    noise      False
    average     True
    Name: reject, dtype: bool
    """
    request = request_from(locals())
    subject, sharing = prepare(x, request, client)
    analysis = run_check(subject, request, sharing)
    analysis.outcome.warn()
    return CheckResult(analysis)
