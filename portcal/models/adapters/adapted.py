"""What an adapter reads from another library's fitted model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.models.model import Fitted
from portcal.models.noise import Noise
from portcal.wording import counted

CHOSEN_ORDER = (
    "An order that was chosen from these data is taken as given. The choice has removed some "
    "autocorrelation already, so the test rejects less often than its level says."
)


@dataclass(frozen=True)
class Reading:
    """What the user said of how to read a model."""

    classical: bool = False
    lagged: Mapping[Any, int] | None = None


@dataclass(frozen=True)
class Adapted:
    residuals: Floats  # (n,) or (K, n), without the start-up; NaN in gaps
    fitdf: int
    period: int | None
    fitted: Fitted | None  # None if portcal cannot refit it
    series: Floats  # what the ARMA part describes: the data after any differencing
    constant: bool  # whether the model has one
    estimated: bool = True  # from these data
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    spreads: Floats | float = 1.0  # of the residuals, up to a factor
    index: Any = None  # of the data; the residuals belong to its last entries
    table: Any = None  # that a formula read
    seasonal_fitdf: int = 0
    components: tuple[str, ...] = ()  # the names of several series
    variance_fitdf: int | None = None  # if the residuals are divided by a fitted volatility
    reads_lagged: bool = False

    def trimmed(self) -> "Adapted":
        """Without missing residuals at its ends, which its replicates then lack too."""
        present = np.flatnonzero(~np.isnan(np.atleast_2d(self.residuals)[0]))
        n = self.residuals.shape[-1]
        if not len(present) or present[-1] - present[0] == n - 1:
            return self
        before, after = int(present[0]), int(n - 1 - present[-1])
        return replace(
            self,
            residuals=self.residuals[before : n - after],
            fitted=self.fitted and _Trimmed(self.fitted, before, after),
            index=None if self.index is None else self.index[: len(self.index) - after],
            notes=(*self.notes, f"Trimmed {counted(before + after, 'missing value')} at the ends."),
        )


class _Trimmed(Fitted):
    def __init__(self, whole: Fitted, before: int, after: int) -> None:
        self.model, self._whole, self._ends = whole.model, whole, (before, after)

    def simulate(self, noise: Noise, size: int) -> Floats:
        padded = np.pad(noise.residuals, self._ends, constant_values=np.nan)
        return self._whole.simulate(replace(noise, residuals=padded), size)

    def refit(self, series: Floats) -> Floats:
        residuals = self._whole.refit(series)
        return residuals[:, self._ends[0] : residuals.shape[1] - self._ends[1]]

    def notes(self) -> list[str]:
        return self._whole.notes()


def start_up_notes(dropped: int) -> tuple[str, ...]:
    return (f"Dropped {counted(dropped, 'start-up residual')}.",) if dropped else ()


def ancestry(x: Any) -> set[str]:
    """The names of an object's class and of those that it derives from."""
    return {kind.__name__ for kind in type(x).__mro__}


def not_fitted(advice: str = "Pass what its fit() returns.") -> InputError:
    return InputError(f"The model is not fitted yet. {advice}")


def unsupported(x: Any) -> InputError:
    return InputError(
        f"Cannot read a model of the type {type(x).__name__}. Pass its residuals, less any "
        "start-up, with the number of fitted ARMA coefficients as fitdf. That p-value ignores "
        "whatever else was fitted: after seasonal dummies or seasonal smoothing on five or six "
        "years of months, a 5% test can reject a quarter of true models. For one that holds, pass "
        "the data with model=portcal.CustomModel(fit, simulate), or a fitted ARIMA, AutoReg, OLS, "
        "ETS, Holt-Winters, VAR or GARCH model."
    )
