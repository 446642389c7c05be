"""The nine tests that read a series' autocorrelations alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats, Integers
from portcal.stats import laws
from portcal.stats.correlations import autocorrelations, partial_autocorrelations
from portcal.stats.moments import box_pierce_moments
from portcal.stats.portmanteau.base import Family, Rescale, Test

_PARTIAL_BASES = {"monti", "weighted_monti", "mahdi_mcleod"}


def base_statistics(series: ArrayLike, bases: Sequence[str], lags: ArrayLike) -> Floats:
    """Base statistics of the series along the last axis, with shape (..., base, lag)."""
    x, lags = np.asarray(series), np.asarray(lags)
    n, m = x.shape[-1], np.arange(1, lags.max() + 1)
    r = autocorrelations(x, len(m))
    pi = partial_autocorrelations(r) if _PARTIAL_BASES.intersection(bases) else r
    f = n * (n + 2.0) / (n - m)

    def total(terms: Floats) -> Floats:
        return np.cumsum(terms, axis=-1)

    # A sum with weights m - k + 1 is a running total of running totals.
    formulas: dict[str, Callable[[], Floats]] = {
        "box_pierce": lambda: n * total(r**2),
        "ljung_box": lambda: total(f * r**2),
        "monti": lambda: total(f * pi**2),
        "weighted_ljung_box": lambda: total(total(f * r**2)) / m,
        "weighted_monti": lambda: total(total(f * pi**2)) / m,
        "mahdi_mcleod": lambda: -3 * n / (2 * m + 1) * total(total(np.log1p(-(pi**2)))),
    }
    values = {base: formulas[base]()[..., lags - 1] for base in set(bases)}
    return np.stack([values[base] for base in bases], axis=-2)


@dataclass(frozen=True)
class Autocorrelations(Family):
    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        return base_statistics(series, bases, lags)

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        recursion = max_lag**2 if _PARTIAL_BASES.intersection(bases) else 0
        if not compiled:
            return 1e-9 * (0.3 * n * min(max_lag, 200) + recursion)
        span = n + max_lag
        sums = min(0.05 * max_lag * (n - max_lag / 2), 0.15 * span * math.log2(span))
        return 1e-9 * (sums + 0.08 * recursion)


def _li_mcleod(q: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return q + m * (m + 1) / (2 * n)


def _undo_li_mcleod(statistic: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return statistic - m * (m + 1) / (2 * n)


def _adjustment(n: int, m: Floats, fitdf: int) -> tuple[Floats, Floats]:
    """The intercept and slope that give Q the mean and variance of chi2(m - d)."""
    mean, variance = (moment[m.astype(int) - 1] for moment in box_pierce_moments(n, int(m.max())))
    freedom = np.where(m > fitdf, m - fitdf, np.nan)
    slope = np.sqrt(2 * freedom / variance)
    return freedom - slope * mean, slope


def _adjusted(q: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    intercept, slope = _adjustment(n, m, fitdf)
    return intercept + slope * q


def _undo_adjusted(statistic: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    intercept, slope = _adjustment(n, m, fitdf)
    return (statistic - intercept) / slope


def _pena_rodriguez(mahdi_mcleod: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return -n * np.expm1(-mahdi_mcleod * (2 * m + 1) / (3 * n * m))


def _undo_pena_rodriguez(statistic: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(statistic / n, 1)) * 3 * n * m / (2 * m + 1)


def _base(name: str, title: str, law: Callable[..., laws.Gamma], limit: str) -> Test:
    return Test(name, title, Autocorrelations(), name, law, limit)


def _rescaled(base: Test, name: str, title: str, rescale: Rescale, undo: Rescale) -> Test:
    return replace(base, name=name, title=title, rescale=rescale, undo_rescale=undo)


_BOX_PIERCE = _base("box_pierce", "Box-Pierce", laws.chi_square, "unweighted")
_MAHDI_MCLEOD = _base("mahdi_mcleod", "Mahdi-McLeod", laws.mahdi_mcleod, "determinant")

CLASSICAL = (
    _BOX_PIERCE,
    _base("ljung_box", "Ljung-Box", laws.chi_square, "unweighted"),
    _rescaled(_BOX_PIERCE, "li_mcleod", "Li-McLeod", _li_mcleod, _undo_li_mcleod),
    _base("monti", "Monti", laws.chi_square, "unweighted"),
    _base("weighted_ljung_box", "Weighted Ljung-Box", laws.fisher_gallagher, "weighted"),
    _base("weighted_monti", "Weighted Monti", laws.fisher_gallagher, "weighted"),
    _rescaled(
        replace(_MAHDI_MCLEOD, reference=laws.pena_rodriguez),
        *("pena_rodriguez", "Peña-Rodríguez", _pena_rodriguez, _undo_pena_rodriguez),
    ),
    _MAHDI_MCLEOD,
    _rescaled(_BOX_PIERCE, "adjusted_box_pierce", "Adjusted Box-Pierce", _adjusted, _undo_adjusted),
)
BASES = tuple(test.name for test in CLASSICAL if test.base == test.name)
