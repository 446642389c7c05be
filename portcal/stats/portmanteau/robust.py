"""Tests that measure each autocorrelation against its own variance, and so allow for volatility.

With e_tk = y_t y_(t-k), they are built on t_k = sum_t e_tk / sqrt(sum_t e_tk^2).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from portcal.arrays import Floats, Integers
from portcal.stats import laws
from portcal.stats.correlations import lagged_sums, standardised
from portcal.stats.portmanteau.base import Cumulative, Reading, Test
from portcal.stats.portmanteau.lagged import Lagged, as_components, lagged_seconds

NEGLIGIBLE = 1e-18  # a mean of e_tk^2 that is rounding alone, for values of variance 1
SWITCH = 2.4  # times log n: a larger term makes Escanciano and Lobato's penalty Akaike's
SIGNIFICANT = 2.576  # a correlation between t_j and t_k is kept past so many standard errors
LEAST_VARIANCE = 0.05  # of a debiased sum, over that for independent values
SINGULAR = 1e-10  # a pivot of R so small means that the lag repeats earlier ones
_LARGEST_CORRELATED_LAG = 500  # time grows as n m^2, and memory as m^2


@dataclass(frozen=True)
class SelfNormalised(Cumulative):
    """For several series, t_k^2 sums the squared entries of G_k, over their mean variance."""

    def up_to(self, series: Floats, bases: Sequence[str], m: int, fitdf: int) -> dict[str, Floats]:
        lagged = Lagged.of(series, self.reading, m)
        formulas = {
            "robust_box_pierce": lambda: np.cumsum(_t_squared(lagged), axis=-1),
            "debiased_box_pierce": lambda: np.cumsum(_t_squared(lagged, debiased=True), axis=-1),
            "escanciano_lobato": lambda: _automatic(lagged)[0],
        }
        return {base: formulas[base]() for base in set(bases)}

    def extras(self, series: Floats, base: str, lags: Integers) -> dict[str, np.ndarray]:
        if base != "escanciano_lobato":
            return {}
        with np.errstate(invalid="ignore", divide="ignore"):
            _, chosen = _automatic(Lagged.of(series, self.reading, int(max(lags))))
        return {"chosen_lag": chosen[:, np.asarray(lags) - 1]}

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        return lagged_seconds(
            self.reading, n, max_lag * (1 + self.reading.components**-2), compiled
        )


def _t_squared(lagged: Lagged, debiased: bool = False) -> Floats:
    k, norms = lagged.y.shape[1], (lagged.y**2).sum(axis=1)
    products, variances = lagged.products(), lagged_sums(norms, norms, lagged.lags)
    if debiased:
        bias = _bias(lagged.pairs, lagged.n)
        products = products + bias[..., None, None] * np.eye(k)
        variances = _steadied(variances, k**2 * lagged.pairs, lagged.n)
    return _over(k**2 * (products**2).sum(axis=(-2, -1)), variances, lagged.n)


def _bias(pairs: Floats, n: Floats) -> Floats:
    """What demeaning takes from sum_t e_tk, on average over all orders of the values."""
    return pairs / (n - 1)


def _steadied(variances: Floats, independent: Floats, n: Floats) -> Floats:
    """The variance of a debiased sum, given what it would be for independent values.

    It has a floor, so that the bias is never divided by nearly 0. And where volatility raises it, a
    short series has more large products than its shuffles, which makes its statistic run larger
    than theirs. The factor offsets that, and fades with n.
    """
    floored = np.maximum(variances, LEAST_VARIANCE * independent)
    excess = _over(floored - independent, floored + independent, n)
    return floored * (1 + excess / (2 * np.sqrt(n)))


def _over(values: Floats, variances: Floats, n: Floats, power: float = 1) -> Floats:
    """A lag whose products are all 0 gives 0."""
    return values / np.where(variances <= NEGLIGIBLE * n, np.inf, variances) ** power


def _automatic(lagged: Lagged) -> tuple[Floats, Integers]:
    """Escanciano and Lobato's statistic and its lag, for each largest lag."""
    z, log_n = _t_squared(lagged) * lagged.full_pairs / lagged.n, np.log(lagged.n)
    totals, p = np.cumsum(z, axis=-1), np.arange(1, z.shape[-1] + 1)

    def best(penalty: Floats | float) -> Integers:
        record = np.maximum.accumulate(totals - penalty * p, axis=-1)
        return np.maximum.accumulate(p * (np.diff(record, axis=-1, prepend=-np.inf) > 0), axis=-1)

    is_quiet = np.maximum.accumulate(z, axis=-1) <= SWITCH * log_n
    chosen = np.where(is_quiet, best(log_n), best(2))  # 0 for a series that is NaN
    return np.take_along_axis(totals, chosen - 1, axis=-1), chosen


def _landmarks(n: int) -> Floats:
    """Its law has kinks at 1, 2 and 2.4 times log n, where a further lag or the switch comes in.

    Stores are counted at these, so they never change.
    """
    below = np.square([0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 1])
    between = [1.03, 1.1, 1.2, 1.35, 1.55, 1.78, 2, 2.08, 2.22, SWITCH]
    above = [2.5, 2.65, 2.85, 3.1, 3.4, 3.8, 4.3, 5, 6, 7.5, 9.5, 12, 16, 22]
    return np.concatenate([below, between, above]) * np.log(n)


@dataclass(frozen=True)
class Correlated(Cumulative):
    """t' R^-1 t, where R holds the significant correlations among the t_k."""

    def up_to(self, series: Floats, bases: Sequence[str], m: int, fitdf: int) -> dict[str, Floats]:
        lagged = Lagged.of(series, self.reading, m)
        y, lags = lagged.y[:, 0], lagged.lags
        variances = lagged_sums(y**2, y**2, lags)
        t, terms = _over(lagged_sums(y, y, lags), variances, lagged.n, 0.5), np.empty((len(y), m))
        step = max(1, 2**22 // m**2)
        for first in range(0, len(y), step):
            rows = slice(first, first + step)
            terms[rows] = _eliminate(_correlations(y[rows], lags, lagged.n[rows]), t[rows])
        return {"dalla_giraitis_phillips": np.cumsum(terms, axis=-1)}

    def largest_lag(self, n: int, base: str) -> int:
        return min(super().largest_lag(n, base), _LARGEST_CORRELATED_LAG)

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        return lagged_seconds(self.reading, n, max_lag**2 * (2 + max_lag / n), compiled)


def _correlations(y: Floats, lags: Integers, n: Floats) -> Floats:
    """The lower triangle of R. Each entry sums over the times at which both products exist."""
    r, squares = np.tile(np.eye(len(lags)), (len(y), 1, 1)), y**2
    for row, k in enumerate(lags[1:].tolist(), 1):
        e = y[:, k:] * y[:, :-k]
        shared = _against(e * y[:, k:], y, lags[:row])
        noise = _against((e * y[:, k:]) ** 2, squares, lags[:row])
        own, others = np.vecdot(e, e)[:, None], _against(squares[:, k:], squares, lags[:row])
        correlation = _over(_over(shared, own, n, 0.5), others, n, 0.5)
        r[:, row, :row] = np.where(shared**2 > SIGNIFICANT**2 * noise, correlation, 0)
    return r


def _against(late: Floats, whole: Floats, lags: Integers) -> Floats:
    """sum_t late_t whole_(t-j) for each lag j, where `late` holds the last times alone."""
    count = late.shape[-1]
    return np.stack([np.vecdot(late, whole[:, -count - j : -j]) for j in lags.tolist()], axis=-1)


def _eliminate(r: Floats, t: Floats) -> Floats:
    """What each lag adds to t' R^-1 t. R can be indefinite, so this is not Cholesky's method."""
    t, terms = t.copy(), np.empty_like(t)
    for k in range(t.shape[-1]):
        pivot, column = r[:, k, k, None], r[:, k + 1 :, k]
        inverse = 1 / np.where(np.abs(pivot) <= SINGULAR, np.inf, pivot)
        terms[:, k] = t[:, k] ** 2 * inverse[:, 0]
        t[:, k + 1 :] -= column * inverse * t[:, k, None]
        r[:, k + 1 :, k + 1 :] -= (column * inverse)[:, :, None] * column[:, None]
    return terms


class Correlogram(NamedTuple):
    """By lag. For several series, [lag, i, j] pairs component i with an earlier j."""

    lags: Integers
    pairs: Integers  # complete ones, by lag
    correlations: Floats
    t: Floats  # about standard normal for uncorrelated values
    band: Floats  # |t| is significant where the correlation is further than this from `centre`
    centre: Floats


def robust_correlogram(
    series: Floats, m: int, reading: Reading, alpha: float = 0.05, debiased: bool = False
) -> Correlogram:
    """Of one series (n,) or (K, n). With gaps, correlations are scaled up to the pairs lost."""
    x, lags = as_components(series[None], reading)[0], reading.season * np.arange(1, m + 1)
    seen = ~(np.isnan(x).any(axis=0) & reading.gaps)
    y, ones = standardised(x, np.broadcast_to(seen, x.shape)), seen.astype(float)
    n, pairs = ones.sum(), lagged_sums(ones, ones, lags)
    sums, variances = (lagged_sums(v[:, None], v[None], lags) for v in (y, y**2))
    bias = debiased * _bias(pairs, n) * (y @ y.T / n)[..., None]
    variances = _steadied(variances, pairs, n) if debiased else variances
    scale = np.where(pairs > 0, (len(seen) - lags) / np.maximum(pairs, 1) / len(seen), np.nan)
    band = -special.ndtri(alpha / 2) * np.sqrt(variances)
    parts = (sums * scale, _over(sums + bias, variances, n, 0.5), band * scale, -bias * scale)
    by_lag = [np.moveaxis(part, -1, 0) if reading.dimension else part[0, 0] for part in parts]
    return Correlogram(lags, pairs.astype(np.int64), *by_lag)


def _test(name: str, title: str, family: Cumulative) -> Test:
    return Test(name, title, family, name, limit="unweighted", reads=("gaps", "season"))


ROBUST = (
    _test("robust_box_pierce", "Robust Box-Pierce", SelfNormalised()),
    _test("dalla_giraitis_phillips", "Dalla-Giraitis-Phillips", Correlated()),
    replace(
        _test("escanciano_lobato", "Escanciano-Lobato", SelfNormalised()),
        reference=laws.one_lag,
        limit=None,
        landmarks=_landmarks,
        on_residuals="The Escanciano-Lobato law takes no account of fitdf, so on residuals the "
        "test rejects too seldom.",
    ),
)
# The statistic of `portcal.check`. It is in no catalogue, so that it can be improved.
DEBIASED = replace(
    _test("debiased_box_pierce", "Robust portmanteau", SelfNormalised()),
    reads=("gaps", "season", "dimension"),
)
