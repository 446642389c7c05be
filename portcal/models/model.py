"""What a model is, before and after it is fitted. Studies and users' series share these."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcal.arrays import Flags, Floats
from portcal.errors import InputError
from portcal.models.noise import Noise


class Model(ABC):
    """A model's form. Subclasses are frozen dataclasses, and import kernels only when they fit.

    Series have the shape (size, n), or (size, K, n) for a model of K series. NaN marks a gap.
    """

    takes_gaps = False
    is_quick = True  # whether `auto` may refit it thousands of times, on several threads
    is_invariant = False  # whether series and residuals may be shifted and scaled for safety
    stops_early = True  # False where that would change a released seeded p-value
    is_vector = False  # of several series at once
    models_variance = False  # its residuals are divided by a fitted volatility

    @property
    @abstractmethod
    def fitdf(self) -> int:
        """The degrees of freedom that the classical laws lose: the order, for several series."""

    @property
    def seasonal_fitdf(self) -> int:
        """Those that they lose at seasonal lags alone."""
        return 0

    @property
    def seasonal_period(self) -> int | None:
        return None

    @property
    def start_up(self) -> int:
        """How many values at the start get no residual."""
        return 0

    @property
    def least_length(self) -> int:
        return self.start_up + 2 * self.fitdf + 2

    def check_length(self, n: int) -> None:
        if n < self.least_length:
            raise InputError(
                f"{self.describe()} needs at least {self.least_length:,} values, and there are "
                f"{n:,}. Use a lower order."
            )

    def refit_seconds(self, n: int, gaps: bool = False) -> float:
        """The cost of fitting a replicate, which may start from the fitted parameters."""
        return self.seconds(n)

    @abstractmethod
    def describe(self) -> str:
        """Its name in a sentence, such as "ARMA(1, 1)"."""

    @abstractmethod
    def seconds(self, n: int) -> float:
        """The nominal cost of one fit: a formula, so that what follows from it is repeatable."""

    @abstractmethod
    def fit(self, series: Floats) -> "Fits":
        """Fit each series on its own."""


class Fitted(ABC):
    """A model with the parameters of one series."""

    model: Model

    @abstractmethod
    def simulate(self, noise: Noise, size: int) -> Floats:
        """Series like the data, with the same gaps, driven by `noise` like this fit's residuals."""

    def refit(self, series: Floats) -> Floats:
        """The residuals of what `simulate` returned, less failed fits. Threads call it at once."""
        return self.model.fit(series).good_residuals

    def parameters(self) -> dict[str, Any]:
        """Numbers and lists of numbers by name, in the units of the series that was fitted."""
        return {}

    def describe(self) -> str:
        """The model and its estimates, on one line."""
        shown = (
            f"{name} = {', '.join(f'{number:.5g}' for number in np.ravel(value))}"
            for name, value in self.parameters().items()
            if np.size(value)
        )
        return f"{self.model.describe()}: {'; '.join(shown)}".removesuffix(": ")

    def notes(self) -> list[str]:
        """What a user should know of a p-value that rests on this fit."""
        return []


@dataclass(frozen=True)
class Fits:
    """A model fitted to each of several series."""

    residuals: Floats  # without the start-up; NaN in gaps, and in rows whose fit failed
    ok: Flags
    fitted: Callable[[int], Fitted | None]  # of a row that is ok; None if it cannot be simulated
    fault: Callable[[int], str | None] = lambda row: None  # why a row has none, if that is known

    @property
    def good_residuals(self) -> Floats:
        return self.residuals if self.ok.all() else self.residuals[self.ok]
