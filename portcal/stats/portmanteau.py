"""The nine tests: the readable definition, and the oracle for the compiled kernels.

For fixed n and m, each test is an increasing function of one of six *base* statistics. Kernels
and calibrations deal with those six alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.stats import laws
from portcal.stats.correlations import autocorrelations, partial_autocorrelations
from portcal.stats.moments import box_pierce_moments

BASES = ("box_pierce", "ljung_box", "monti", "weighted_ljung_box", "weighted_monti", "mahdi_mcleod")
PARTIAL_BASES = {"monti", "weighted_monti", "mahdi_mcleod"}

Rescale = Callable[[Floats, int, Floats, int], Floats]  # (value, n, m, fitdf)


def _unchanged(value: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return value


@dataclass(frozen=True)
class Portmanteau:
    """One test. `m` broadcasts against the values in every method."""

    name: str
    title: str
    base: str
    _law: Callable[[Floats, int], laws.Gamma]
    _from_base: Rescale = _unchanged
    _to_base: Rescale = _unchanged

    def law(self, m: ArrayLike, fitdf: int = 0) -> laws.Gamma:
        """The classical reference law."""
        return self._law(np.asarray(m, float), fitdf)

    def from_base(self, value: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        """This test's statistic, given its base statistic."""
        return self._from_base(np.asarray(value, float), n, np.asarray(m, float), fitdf)

    def to_base(self, statistic: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        """The inverse of `from_base`; infinite past the largest statistic possible."""
        return self._to_base(np.asarray(statistic, float), n, np.asarray(m, float), fitdf)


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


TESTS = {
    test.name: test
    for test in (
        Portmanteau("box_pierce", "Box-Pierce", "box_pierce", laws.chi_square),
        Portmanteau("ljung_box", "Ljung-Box", "ljung_box", laws.chi_square),
        Portmanteau(
            "li_mcleod", "Li-McLeod", "box_pierce", laws.chi_square, _li_mcleod, _undo_li_mcleod
        ),
        Portmanteau("monti", "Monti", "monti", laws.chi_square),
        Portmanteau(
            "weighted_ljung_box", "Weighted Ljung-Box", "weighted_ljung_box", laws.fisher_gallagher
        ),
        Portmanteau("weighted_monti", "Weighted Monti", "weighted_monti", laws.fisher_gallagher),
        Portmanteau(
            "pena_rodriguez",
            "Peña-Rodríguez",
            "mahdi_mcleod",
            laws.pena_rodriguez,
            _pena_rodriguez,
            _undo_pena_rodriguez,
        ),
        Portmanteau("mahdi_mcleod", "Mahdi-McLeod", "mahdi_mcleod", laws.mahdi_mcleod),
        Portmanteau(
            "adjusted_box_pierce",
            "Adjusted Box-Pierce",
            "box_pierce",
            laws.chi_square,
            _adjusted,
            _undo_adjusted,
        ),
    )
}


def find_test(name: str) -> Portmanteau:
    """The test of that name, or an error that suggests the nearest."""
    if not isinstance(name, str) or name not in TESTS:
        raise InputError(f"Unknown test {name!r}. {suggest(name, TESTS)}")
    return TESTS[name]


def base_statistics(series: ArrayLike, bases: Sequence[str], lags: ArrayLike) -> Floats:
    """Base statistics of the series along the last axis, with shape (..., base, lag)."""
    x, lags = np.asarray(series), np.asarray(lags)
    n, m = x.shape[-1], np.arange(1, lags.max() + 1)
    r = autocorrelations(x, len(m))
    pi = partial_autocorrelations(r) if PARTIAL_BASES.intersection(bases) else r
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


def statistics(series: ArrayLike, tests: Sequence[str], lags: ArrayLike, fitdf: int = 0) -> Floats:
    """Test statistics of the series along the last axis, with shape (..., test, lag)."""
    chosen = [find_test(name) for name in tests]
    values = base_statistics(series, [test.base for test in chosen], lags)
    n = np.shape(series)[-1]
    for row, test in enumerate(chosen):
        values[..., row, :] = test.from_base(values[..., row, :], n, lags, fitdf)
    return values
