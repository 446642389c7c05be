"""The public p-values: those of `portcal.calibration.pvalues`, from a set kept anywhere."""

import os
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from portcal.calibration import pvalues
from portcal.calibration.labels import by_label
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.shipped import shipped_names
from portcal.errors import InputError, suggest
from portcal.storage.loading import load_coefficients

Source = CoefficientSet | str | os.PathLike[str] | None


def pvalue(
    test: str, statistic: ArrayLike, n: ArrayLike, m: ArrayLike, *, calibration: Source = None
) -> Any:
    """The finite-sample p-value of a portmanteau statistic.

    The default calibration is for independent Gaussian noise. It does not hold for the residuals
    of a fitted model. :doc:`/calibration` gives its accuracy.

    Parameters
    ----------
    test : str
        The test's name, such as "ljung_box".
    statistic : float or array_like
        Its value, computed from the demeaned series. NaN gives NaN.
    n : int or array_like
        The length of the series.
    m : int or array_like
        The largest lag.
    calibration : str, path or coefficient set, optional
        A shipped set's name, a loaded set, or a store or JSON file from a study with `calibrate`.
        A store or file is read at every call. The default is "gaussian-1", or "gaussian-2" for
        "robust_box_pierce" and "escanciano_lobato". A set from a study of several series, or of
        seasonal lags, is for the statistics of those alone.

    Returns
    -------
    float, numpy.ndarray, or an xarray or pandas object
        The probability of a larger statistic. With the default calibration, values above 0.999 or
        below 0.0001 are extrapolated. `statistic`, `n` and `m` broadcast against each other:
        xarray objects by dimension name, and pandas ones by label. Their labels must agree
        exactly, and the result keeps them.

    Raises
    ------
    OutOfRange
        If the calibration lacks the test, n or m. "gaussian-1" covers every n from 10 up, with m
        from 1 to min(n - 1, 499).

    See Also
    --------
    critical_value : The inverse.
    portmanteau : The statistic and its p-value, from the series.

    Examples
    --------
    The chi-square law gives a Ljung-Box statistic of 31.41 at lag 20 a p-value of 0.05. In a short
    series such a value is more common than that:

    >>> import portcal
    >>> round(float(portcal.pvalue("ljung_box", 31.41, n=50, m=20)), 3)
    0.088
    >>> portcal.pvalue("ljung_box", 31.41, n=[100, 500, 5000], m=20).round(3)
    array([0.074, 0.056, 0.051])
    """
    function = partial(pvalues.pvalue, test, calibration=_loaded(calibration))
    return by_label(function, statistic=statistic, n=n, m=m)


def critical_value(
    test: str, n: ArrayLike, m: ArrayLike, alpha: ArrayLike = 0.05, *, calibration: Source = None
) -> Any:
    """The value of a statistic above which its test rejects with a true size of `alpha`.

    The default calibration is for independent Gaussian noise. It does not hold for the residuals
    of a fitted model.

    Parameters
    ----------
    test : str
        The test's name, such as "ljung_box".
    n : int or array_like
        The length of the series.
    m : int or array_like
        The largest lag.
    alpha : float or array_like, default 0.05
        The level, between 0 and 1.
    calibration : str, path or coefficient set, optional
        A shipped set's name, a loaded set, or a store or JSON file from a study with `calibrate`.
        A store or file is read at every call. The default is "gaussian-1", or "gaussian-2" for
        "robust_box_pierce" and "escanciano_lobato". A set from a study of several series, or of
        seasonal lags, is for the statistics of those alone.

    Returns
    -------
    float, numpy.ndarray, or an xarray or pandas object
        The statistic whose p-value is `alpha`. `n`, `m` and `alpha` broadcast against each other,
        as the arguments of `pvalue` do.

    Raises
    ------
    OutOfRange
        If the calibration lacks the test, n or m. "gaussian-1" covers every n from 10 up, with m
        from 1 to min(n - 1, 499).

    See Also
    --------
    pvalue : The inverse.

    Examples
    --------
    At lag 20 the chi-square law gives 31.41, whatever the length:

    >>> import portcal
    >>> portcal.critical_value("ljung_box", n=[50, 100, 500, 5000], m=20).round(1)
    array([35.2, 33.6, 31.9, 31.5])
    """
    function = partial(pvalues.critical_value, test, calibration=_loaded(calibration))
    return by_label(function, n=n, m=m, alpha=alpha)


def _loaded(source: Source) -> pvalues.Calibration:
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source)
    if source in shipped_names():
        return name
    if "://" not in name and not os.path.exists(name):  # noqa: PTH110  (never raises)
        raise InputError(
            f"calibration = {name!r} is not a shipped set, a store or a file. "
            f"{suggest(name, shipped_names())}"
        )
    return load_coefficients(source)
