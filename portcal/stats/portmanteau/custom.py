"""A test made of a user's functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.errors import InputError
from portcal.options import option
from portcal.stats.portmanteau.base import Family, Reading, Test
from portcal.stats.user_code import UserCodeError, checked


@dataclass(frozen=True)
class UserFunction(Family):
    is_invariant: ClassVar[bool] = False

    name: str
    function: Any

    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        what, shape = f"statistic {self.name!r}", (len(series), len(lags))
        # Copies, so that a function that works in place cannot change what other tests see.
        values = checked(what, lambda: self.function(series.copy(), lags.copy()), shape)
        if np.isnan(values).any():
            raise UserCodeError(f"{what} returned NaN")
        return values[:, None]


@dataclass(frozen=True)
class UserTest(Test):
    """Its law may depend on n, and may be known by its critical values alone."""

    law_at: Any = None
    thresholds_at: Any = None

    def classical_pvalues(self, statistic: Floats, n: int, lags: Integers, fitdf: int) -> Floats:
        if self.law_at is None:
            raise InputError(
                f"Statistic {self.name!r} has no law, and thresholds give no p-value. Give it a "
                f"law, or use {option('method', 'monte_carlo')} or permutation."
            )
        columns = list(zip(lags.tolist(), statistic.T, strict=True))
        return checked(
            f"the law of {self.name!r}",
            lambda: [self.law_at(n, m, fitdf).sf(values) for m, values in columns],
            statistic.T.shape,
        ).T

    def critical_values(self, levels: Floats, n: int, lags: Integers, fitdf: int) -> Floats:
        at_lag: Callable[[int], Any] = (
            (lambda m: self.law_at(n, m, fitdf).isf(levels.copy()))
            if self.law_at
            else (lambda m: self.thresholds_at(n, m, levels.copy()))
        )
        what = f"the critical values of {self.name!r}"
        values = checked(what, lambda: [at_lag(m) for m in lags.tolist()], (len(lags), len(levels)))
        if (values[:, 1:] > values[:, :-1]).any():
            raise UserCodeError(f"{what} must fall as alpha rises, as upper quantiles (`isf`) do")
        return values

    def reading(self, reading: Reading) -> Test:
        """The function sees the series as they are, with any gaps and components."""
        return super().reading(Reading(season=reading.season))
