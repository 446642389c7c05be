"""What depends on the date or strikes at random: changes of scale and level, outliers and gaps."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.processes.hypotheses import Hypothesis, Removed, Role
from portcal.stats.processes.parameters import Terms, coefficients, number
from portcal.stats.processes.parts import Batch, Part, Stage, register

LONGEST_PERIOD = 1000


def _changing_variance(ratio: float, removed: Removed) -> Hypothesis | None:
    if ratio == 1:
        return None
    if removed.sizes:
        return Hypothesis(Role.POWER, "the variance changes")
    return Hypothesis(Role.UNKNOWN, "the noise is uncorrelated, but its variance changes")


@register
class VarianceBreak(Part):
    """After the share `break_at` of the series, the noise's variance is this many times larger."""

    stage, is_noise, nanoseconds = Stage.SCALE, True, 0.5
    variance_break: float = 9.0
    break_at: float = 0.5

    def checked(self) -> dict[str, Any]:
        return {
            "variance_break": number("variance_break", self.variance_break, 1e-6, 1e6, "a ratio"),
            "break_at": number("break_at", self.break_at, 0.001, 0.999, "a share of the length"),
        }

    def apply(self, x: Floats, batch: Batch) -> Floats:
        before = math.floor(self.break_at * batch.n + 1e-9)  # 0.29 * 100 falls just short of 29
        x[:, x.shape[1] - batch.n + before :] *= math.sqrt(self.variance_break)
        return x

    def departure(self, removed: Removed) -> Hypothesis | None:
        return _changing_variance(self.variance_break, removed)


@register
class VarianceTrend(Part):
    """The noise's variance moves in a straight line, to end this many times larger."""

    stage, is_noise, nanoseconds = Stage.SCALE, True, 0.5
    variance_trend: float = 1.0

    def checked(self) -> dict[str, Any]:
        return {
            "variance_trend": number("variance_trend", self.variance_trend, 1e-6, 1e6, "a ratio")
        }

    def apply(self, x: Floats, batch: Batch) -> Floats:
        x[:, -batch.n :] *= np.sqrt(np.linspace(1, self.variance_trend, batch.n))
        return x

    def departure(self, removed: Removed) -> Hypothesis | None:
        return _changing_variance(self.variance_trend, removed)


@register
class Trend(Part):
    """Adds trend_0 + trend_1 t + trend_2 t^2 + .., for t = 1 .. n."""

    stage, nanoseconds = Stage.LEVEL, 0.5
    trend: Terms = ()

    def checked(self) -> dict[str, Any]:
        return {"trend": coefficients("trend", self.trend, 4)}

    def apply(self, x: Floats, batch: Batch) -> Floats:
        return x[:, -batch.n :] + np.polyval(self.trend[::-1], np.arange(1.0, batch.n + 1))

    def departure(self, removed: Removed) -> Hypothesis | None:
        degree = max((power for power, term in enumerate(self.trend) if term), default=-1)
        if degree <= removed.removed_degree:
            return None
        return Hypothesis(Role.POWER, f"a {'trend' if degree else 'mean'} is left in the series")


@register
class SeasonalMeans(Part):
    """Adds these values in turn, over and over."""

    stage, nanoseconds = Stage.LEVEL, 0.5
    seasonal_means: Terms = ()
    period: int = 0

    def checked(self) -> dict[str, Any]:
        means = coefficients("seasonal_means", self.seasonal_means, LONGEST_PERIOD)
        if self.period and len(means) != self.period:
            raise InputError(
                f"seasonal_means has {len(means)} values, but period = {self.period}. "
                "Give one for each season."
            )
        return {"seasonal_means": means}

    def apply(self, x: Floats, batch: Batch) -> Floats:
        return x[:, -batch.n :] + np.resize(self.seasonal_means, batch.n)

    def departure(self, removed: Removed) -> Hypothesis | None:
        means = np.array(self.seasonal_means)
        periods = [removed.dummies] * (removed.dummies > 1 or removed.removed_degree >= 0)
        periods += [removed.period] * removed.seasonal_differences
        if not means.any() or any((means == np.roll(means, period)).all() for period in periods):
            return None
        return Hypothesis(Role.POWER, "seasonal means are left in the series")


@register
class Outliers(Part):
    """Adds `outlier_size`, with a random sign, to this share of the values."""

    stage, is_noise, nanoseconds = Stage.CONTAMINATION, True, 12.0
    outliers: float = 0.01
    outlier_size: float = 10.0

    def checked(self) -> dict[str, Any]:
        return {
            "outliers": number("outliers", self.outliers, 0, 0.5, "a share"),
            "outlier_size": number("outlier_size", self.outlier_size, 0, 1e6),
        }

    def normals(self, n: int, length: int) -> int:
        return n

    def apply(self, x: Floats, batch: Batch) -> Floats:
        struck = np.abs(batch.normals) > -_quantile(self.outliers / 2)
        y = x[:, -batch.n :]
        y[struck] += np.copysign(self.outlier_size, batch.normals[struck])
        return y

    def departure(self, removed: Removed) -> Hypothesis | None:
        filters = removed.has_arma or removed.differences or removed.seasonal_differences
        if self.outliers and self.outlier_size and (filters or any(removed.garch)):
            return Hypothesis(Role.UNKNOWN, "outliers do not follow the fitted dynamics")
        return None


@register
class Gaps(Part):
    """Each value is missing, as NaN, with this probability."""

    stage, is_noise, nanoseconds = Stage.GAPS, True, 12.0
    missing: float = 0.0

    def checked(self) -> dict[str, Any]:
        return {"missing": number("missing", self.missing, 0, 0.9, "a share")}

    def normals(self, n: int, length: int) -> int:
        return n

    def apply(self, x: Floats, batch: Batch) -> Floats:
        return np.where(batch.normals < _quantile(self.missing), np.nan, x[:, -batch.n :])

    def departure(self, removed: Removed) -> Hypothesis | None:
        return None


def _quantile(share: float) -> float:
    return NormalDist().inv_cdf(share) if share else -math.inf
