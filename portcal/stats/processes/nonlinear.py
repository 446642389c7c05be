"""Nonlinear dynamics of the mean."""

import math
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.processes.hypotheses import Factors, Hypothesis, Removed, Role, inverse_roots
from portcal.stats.processes.laws import Normal
from portcal.stats.processes.parameters import (
    LONGEST_BURN_IN,
    Terms,
    memory,
    number,
    pair,
    too_persistent,
    whole,
)
from portcal.stats.processes.parts import Batch, Law, Part, register

_NONLINEAR = Hypothesis(Role.UNKNOWN, "a linear fit leaves the nonlinear dependence in part")
_CORRELATED = Hypothesis(Role.POWER, "the series is autocorrelated")


@register
class Bilinear(Part):
    """y_t = bilinear y_(t-k) e_(t-l) + e_t, with [k, l] = `bilinear_lags` and e of variance 1."""

    nanoseconds = 2.0
    bilinear: float = 0.5
    bilinear_lags: tuple[int, ...] = (2, 1)
    law: Law = Normal()

    def checked(self) -> dict[str, Any]:
        if math.isinf(self.law.variance):
            raise InputError(
                f"A bilinear process needs noise with a variance, and {self.law.describe()} has "
                "none. Use lighter tails."
            )
        lags = pair("bilinear_lags", self.bilinear_lags, "[lag of y, lag of e]")
        return {
            "bilinear": number("bilinear", self.bilinear, -0.99, 0.99),
            "bilinear_lags": tuple(whole("bilinear_lags", lag, 1, 50) for lag in lags),
        }

    def burn_in(self, gaussian: bool) -> int:
        return (memory(abs(self.bilinear)) or 0) * self.bilinear_lags[0] + self.bilinear_lags[1]

    def apply(self, x: Floats, batch: Batch) -> Floats:
        e = x / self.law.unit if self.law.unit != 1 else np.ascontiguousarray(x)
        return batch.run(bilinear, e, self.bilinear, *self.bilinear_lags)

    def departure(self, removed: Removed) -> Hypothesis | None:
        of_series, of_noise = self.bilinear_lags
        if not self.bilinear:
            return None
        if removed.sizes:
            return Hypothesis(Role.POWER, "the size of a bilinear series is autocorrelated")
        if of_series > of_noise:
            return Hypothesis(Role.UNKNOWN, "this bilinear series is uncorrelated but dependent")
        if of_series == of_noise and not removed.has_arma:
            return _CORRELATED
        return Hypothesis(Role.UNKNOWN, "a bilinear series is dependent, and may be uncorrelated")


@register
class ThresholdAr(Part):
    """y_t = phi y_(t-1) + e_t: the first phi if y_(t-1) <= `threshold`, and else the second."""

    nanoseconds = 3.0
    threshold_ar: Terms = (-0.5, 0.4)
    threshold: float = 0.0

    def checked(self) -> dict[str, Any]:
        below, above = phis = pair("threshold_ar", self.threshold_ar, "[below, above]")
        if max(below, above, below * above) >= 1:
            raise InputError(
                f"threshold_ar = {list(phis)} is not stationary. Keep both values, and their "
                "product, below 1."
            )
        return {"threshold_ar": phis, "threshold": number("threshold", self.threshold, -1e6, 1e6)}

    def burn_in(self, gaussian: bool) -> int:
        below, above = self.threshold_ar
        steps = memory(max(below, above, math.sqrt(max(below * above, 0))))
        if steps is None or steps > LONGEST_BURN_IN:
            raise too_persistent(f"threshold_ar = {list(self.threshold_ar)}")
        return steps + 100  # that rate holds far from the threshold; near it, regimes must mix

    def apply(self, x: Floats, batch: Batch) -> Floats:
        x = np.ascontiguousarray(x)
        batch.run(threshold_autoregress, x, *self.threshold_ar, self.threshold)
        return x

    def factors(self) -> Factors | None:
        below, above = self.threshold_ar
        return Factors(inverse_roots([-below])) if below == above else None

    def departure(self, removed: Removed) -> Hypothesis | None:
        if self.factors() is not None:
            return None
        return _NONLINEAR if removed.has_arma else _CORRELATED


def bilinear(e: Floats, weight: float, of_series: int, of_noise: int) -> Floats:
    y = e.copy()
    for t in range(max(of_series, of_noise), e.shape[1]):
        y[:, t] += weight * e[:, t - of_noise] * y[:, t - of_series]
    return y


def threshold_autoregress(y: Floats, below: float, above: float, threshold: float) -> None:
    for t in range(1, y.shape[1]):
        y[:, t] += np.where(y[:, t - 1] <= threshold, below, above) * y[:, t - 1]
