"""The tests that read a series' autocorrelations alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats, Integers
from portcal.stats import laws
from portcal.stats.correlations import autocorrelations, log_unexplained, partial_autocorrelations
from portcal.stats.moments import box_pierce_moments
from portcal.stats.portmanteau.base import Cumulative, Reading, Rescale, Test
from portcal.stats.portmanteau.lagged import Lagged, lagged_seconds

_PARTIAL_BASES = {"monti", "weighted_monti", "mahdi_mcleod"}


def base_statistics(series: ArrayLike, bases: Sequence[str], lags: ArrayLike) -> Floats:
    """Base statistics of complete series along the last axis, with shape (..., base, lag)."""
    x, lags = np.asarray(series), np.asarray(lags)
    n, m = x.shape[-1], np.arange(1, lags.max() + 1)
    r = autocorrelations(x, len(m))
    values = _totals(bases, n, n - m, _terms(r, bases))
    return np.stack([values[base][..., lags - 1] for base in bases], axis=-2)


def _terms(r: Floats, bases: Sequence[str]) -> dict[str, Floats]:
    """What each lag adds: r^2, pi^2, and the log of the share of variance that it leaves."""
    terms = {"r": r**2}
    if _PARTIAL_BASES.intersection(bases):
        terms["pi"] = partial_autocorrelations(r) ** 2
    if "mahdi_mcleod" in bases:
        terms["log"] = np.log1p(-terms["pi"])
    return terms


def _totals(
    bases: Sequence[str], n: Floats | int, pairs: np.ndarray, terms: dict[str, Floats]
) -> dict[str, Floats]:
    m, f = np.arange(1, pairs.shape[-1] + 1), n * (n + 2.0) / pairs

    def total(terms: Floats) -> Floats:
        return np.cumsum(terms, axis=-1)

    # A sum with weights m - k + 1 is a running total of running totals.
    formulas: dict[str, Callable[[], Floats]] = {
        "box_pierce": lambda: n * total(terms["r"]),
        "ljung_box": lambda: total(f * terms["r"]),
        "monti": lambda: total(f * terms["pi"]),
        "weighted_ljung_box": lambda: total(total(f * terms["r"])) / m,
        "weighted_monti": lambda: total(total(f * terms["pi"])) / m,
        "mahdi_mcleod": lambda: -3 * n / (2 * m + 1) * total(total(terms["log"])),
    }
    return {base: formulas[base]() for base in set(bases)}


@dataclass(frozen=True)
class Autocorrelations(Cumulative):
    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        if self.reading == Reading():
            return base_statistics(series, bases, lags)
        return super().evaluate(series, bases, lags, fitdf)

    def up_to(self, series: Floats, bases: Sequence[str], m: int, fitdf: int) -> dict[str, Floats]:
        lagged = Lagged.of(series, self.reading, m)
        g = lagged.products() / lagged.n[..., None, None]
        if self.reading.components == 1:
            terms = _terms(g[..., 0, 0], bases)
        else:
            terms = {"r": (g**2).sum(axis=(-2, -1))}
            if "mahdi_mcleod" in bases:
                terms["log"] = np.diff(log_unexplained(g), axis=-1, prepend=0)
        terms = {name: term * lagged.gain for name, term in terms.items()}
        return _totals(bases, lagged.n, lagged.full_pairs, terms)

    def largest_lag(self, n: int, base: str) -> int:
        largest, k, s = super().largest_lag(n, base), self.reading.components, self.reading.season
        if base == "mahdi_mcleod" and k > s:  # its matrix has k(m + 1) rows, and rank below n + sm
            return max(0, min(largest, (n - 1 - k) // (k - s)))
        return largest

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        recursion = max_lag**2 if _PARTIAL_BASES.intersection(bases) else 0
        if self.reading != Reading():
            recursion *= self.reading.components
            return lagged_seconds(self.reading, n, max_lag + recursion / n, compiled)
        if not compiled:
            return 1e-9 * (0.3 * n * min(max_lag, 200) + recursion)
        span = n + max_lag
        sums = min(0.05 * max_lag * (n - max_lag / 2), 0.15 * span * math.log2(span))
        return 1e-9 * (sums + 0.08 * recursion)


@dataclass(frozen=True)
class _LiMcLeod(Test):
    """Box-Pierce, plus what its mean lacks: k/n for each lag k and pair of components."""

    def from_base(self, value: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        return np.asarray(value, float) + self._shortfall(n, np.asarray(m, float))

    def to_base(self, statistic: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        return np.asarray(statistic, float) - self._shortfall(n, np.asarray(m, float))

    def _shortfall(self, n: int, m: Floats) -> Floats:
        return self.pairs * self.family.reading.season * m * (m + 1) / (2 * n)


def _hosking(ljung_box: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return ljung_box * (n / (n + 2))


def _undo_hosking(statistic: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return statistic * ((n + 2) / n)


def _adjustment(n: int, m: Floats, fitdf: int) -> tuple[Floats, Floats]:
    """The intercept and slope that give Q the mean and variance of chi2(m - d)."""
    lags = np.minimum(m, n - 1).astype(int)  # with gaps, a lag can pass the number observed
    mean, variance = (moment[lags - 1] for moment in box_pierce_moments(n, int(lags.max())))
    freedom = np.where((m > fitdf) & (m < n), m - fitdf, np.nan)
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


_ONE_SERIES, _SEVERAL = ("gaps", "season"), ("gaps", "season", "dimension")


def _base(
    name: str, title: str, law: Callable[..., laws.Gamma], limit: str, reads: tuple[str, ...]
) -> Test:
    return Test(name, title, Autocorrelations(), name, law, limit, reads=reads)


def _rescaled(base: Test, name: str, title: str, rescale: Rescale, undo: Rescale) -> Test:
    return replace(base, name=name, title=title, rescale=rescale, undo_rescale=undo)


_BOX_PIERCE = _base("box_pierce", "Box-Pierce", laws.chi_square, "unweighted", _SEVERAL)
_LJUNG_BOX = _base("ljung_box", "Ljung-Box", laws.chi_square, "unweighted", _SEVERAL)
_MAHDI_MCLEOD = _base("mahdi_mcleod", "Mahdi-McLeod", laws.mahdi_mcleod, "determinant", _SEVERAL)
_TOO_SELDOM = "On residuals the adjusted Box-Pierce test rejects far too seldom."

CLASSICAL = (
    _BOX_PIERCE,
    _LJUNG_BOX,
    replace(_LiMcLeod(**vars(_BOX_PIERCE)), name="li_mcleod", title="Li-McLeod"),
    _base("monti", "Monti", laws.chi_square, "unweighted", _ONE_SERIES),
    _base(
        "weighted_ljung_box", "Weighted Ljung-Box", laws.fisher_gallagher, "weighted", _ONE_SERIES
    ),
    _base("weighted_monti", "Weighted Monti", laws.fisher_gallagher, "weighted", _ONE_SERIES),
    _rescaled(
        replace(_MAHDI_MCLEOD, reference=laws.pena_rodriguez, reads=_ONE_SERIES),
        *("pena_rodriguez", "Peña-Rodríguez", _pena_rodriguez, _undo_pena_rodriguez),
    ),
    _MAHDI_MCLEOD,
    _rescaled(
        replace(_BOX_PIERCE, reads=("gaps",), on_residuals=_TOO_SELDOM),
        *("adjusted_box_pierce", "Adjusted Box-Pierce", _adjusted, _undo_adjusted),
    ),
)
HOSKING = _rescaled(_LJUNG_BOX, "hosking", "Hosking", _hosking, _undo_hosking)
BASES = tuple(test.name for test in CLASSICAL if test.base == test.name)
