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
    and gaps. A robust portmanteau statistic is compared with shuffles of the series, to each of
    which any model is fitted again.

    Parameters
    ----------
    x
        One series, many, or fitted models: anything that `portmanteau` takes.
    lags
        The largest lag. By default each series gets its own: min(10, n // 5); or, with a period and
        two seasons of values, min(2 * period, n // 5) but at least the period.
    fitdf, order, seasonal_order, exog, search, model
        The model whose residuals are checked, as for `portmanteau`.
    lagged
        For a statsmodels regression: the regressors that are the lagged response, by name or
        number, with their lags.
    period
        The seasonal period. The default is the model's, or that of the dates.
    season, multivariate, transform, log, log_returns, diff, seasonal_diff, window
        What is tested, as for `portmanteau`.
    missing
        "pairwise" keeps the values around a gap in their places. Or "refuse" or "drop".
    errors
        "raise" or "nan". By default, one of many series that cannot be tested gets NaN and a note.
    axis, by, time, value
        The layout of the data, as for `portmanteau`.
    alpha
        The level of `reject`, and the false discovery rate among many series.
    replicates
        Draw exactly this many shuffles. By default they stop once the p-value is plainly large,
        and at 9,999, or fewer for a long series or a slow model.
    seed
        The same seed gives the same p-value, whatever other series are checked with it.
    client
        A Dask client, among whose workers many series are shared. Data that Dask holds are tested
        chunk by chunk, with or without one. The results are the same either way.
    progress
        Whether to show progress on standard error after two seconds.

    Returns
    -------
    CheckResult
        With `pvalue`, `reject`, `verdict` and `notes`, `to_dataframe()` and `plot()`.

    Raises
    ------
    InputError
        If the series cannot be tested.

    See Also
    --------
    portmanteau : A test, lags and a method of your choice.

    References
    ----------
    Lobato, Nankervis and Savin (2001), Testing for autocorrelation using a modified Box-Pierce Q
    test. International Economic Review 42, 187-205.

    Besag and Clifford (1991), Sequential Monte Carlo p-values. Biometrika 78, 301-304.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(1).standard_t(3, 301)
    >>> check(noise).reject
    False
    >>> result = check(noise[1:] + 0.8 * noise[:-1])
    >>> result.reject, result.lags[0]
    (True, 1)
    """
    request = request_from(locals())
    subject, sharing = prepare(x, request, client)
    analysis = run_check(subject, request, sharing)
    analysis.outcome.warn()
    return CheckResult(analysis)
