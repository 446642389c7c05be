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
    of a fitted model.

    Parameters
    ----------
    test
        The test's name, such as "ljung_box".
    statistic
        Its value, computed from the demeaned series. NaN gives NaN.
    n, m
        The series' length and the largest lag. They broadcast against `statistic`: xarray
        arguments by dimension name, and pandas ones by label. Labels must agree exactly.
    calibration
        A shipped set's name, a loaded set, or a store or JSON file from a study with
        `calibrate = true`. A store or file is read at every call. The default is "gaussian-1", or
        "gaussian-2" for `robust_box_pierce` and `escanciano_lobato`. A set from a study of several
        series or of seasonal lags takes the statistics of those alone.

    Returns
    -------
    float, numpy.ndarray, or an xarray or pandas object with the arguments' labels
        Continuous and decreasing in the statistic. With the default calibration, values above
        0.999 or below 0.0001 are an extrapolation.

    Raises
    ------
    OutOfRange
        If the calibration lacks the test, n or m. The default covers every n from 10 up, with m
        from 1 to min(n - 1, 499).

    Examples
    --------
    >>> round(float(pvalue("ljung_box", 31.41, n=50, m=20)), 2)  # chi-square gives 0.05
    0.09
    """
    function = partial(pvalues.pvalue, test, calibration=_loaded(calibration))
    return by_label(function, statistic=statistic, n=n, m=m)


def critical_value(
    test: str, n: ArrayLike, m: ArrayLike, alpha: ArrayLike = 0.05, *, calibration: Source = None
) -> Any:
    """The statistic above which a test rejects with true size `alpha`: the inverse of `pvalue`.

    Parameters
    ----------
    test, n, m, calibration
        As for `pvalue`.
    alpha
        The size, between 0 and 1. It broadcasts against `n` and `m`.

    Returns
    -------
    float, numpy.ndarray, or an xarray or pandas object with the arguments' labels

    Raises
    ------
    OutOfRange
        If the calibration lacks the test, n or m.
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
