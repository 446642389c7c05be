"""Regressors by name, so that one scenario can fit them at every length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.models.catalogue import build_model
from portcal.models.model import Fits, Model
from portcal.stats.processes import Removed

_DEGREES = {"trend": 1, "quadratic": 2}


def _normals(seed: int, n: int) -> Floats:
    """Frozen. The same in every replicate, and the start of those of a longer series."""
    return np.random.Generator(np.random.SFC64(seed)).standard_normal(n)


# Each takes the length and the period.
_COLUMNS: dict[str, Callable[[int, int], Any]] = {
    "trend": lambda n, _: np.arange(1, n + 1) / n,
    "quadratic": lambda n, _: (np.arange(1, n + 1) / n) ** 2,
    "dummies": lambda n, period: np.arange(n)[:, None] % period == np.arange(1, period),
    "white_noise": lambda n, _: _normals(1, n),
    "random_walk": lambda n, _: _normals(2, n).cumsum(),
}


@dataclass(frozen=True)
class WithRegressors(Model):
    """The model of a table, given these columns as its `exog`."""

    table: Mapping[str, Any]
    names: tuple[str, ...]
    period: int

    def __post_init__(self) -> None:
        for name in self.names:
            if not isinstance(name, str) or name not in _COLUMNS:
                raise InputError(f"Unknown regressor {name!r}. {suggest(name, _COLUMNS)}")
        if len(set(self.names)) < len(self.names) or "exog" in self.table:
            raise InputError("List each regressor once, and leave exog out.")
        if "dummies" in self.names and not self.period:
            raise InputError(
                "Dummies need the length of a season. Give the scenario period = 12, say."
            )
        try:
            model = self._typical
        except InputError as error:
            raise InputError(str(error).replace("'exog'", "'regressors'")) from None
        for key in ("takes_gaps", "is_quick", "models_variance"):
            object.__setattr__(self, key, getattr(model, key))
        if removed := getattr(model, "removed", None):
            self._refuse_what_is_removed(removed)

    def _refuse_what_is_removed(self, removed: Removed) -> None:
        gone = max(removed.trend, removed.differences + removed.seasonal_differences - 1)
        idle = [name for name in self.names if _DEGREES.get(name, np.inf) <= gone]
        if "dummies" in self.names and removed.seasonal_differences:
            idle.append("dummies")
        if idle:
            raise InputError(
                f"Its differences or its drift remove {idle[0]!r} already. Leave it out."
            )

    @cached_property
    def _typical(self) -> Model:
        """For what does not depend on the length."""
        return _at_length(self, 2 * self.period + 50)

    @property
    def removed(self) -> Removed | None:
        removed: Removed | None = getattr(self._typical, "removed", None)
        if removed is None:
            return None
        degree = max(removed.trend, removed.differences + removed.seasonal_differences - 1)
        has_dummies = "dummies" in self.names and degree >= 0
        while degree + 1 in (_DEGREES.get(name) for name in self.names):
            degree += 1
        return replace(removed, trend=degree, dummies=self.period if has_dummies else 1)

    @property
    def fitdf(self) -> int:
        return self._typical.fitdf

    @property
    def seasonal_fitdf(self) -> int:
        return self._typical.seasonal_fitdf

    @property
    def seasonal_period(self) -> int | None:
        return self._typical.seasonal_period or self.period or None

    @property
    def start_up(self) -> int:
        return self._typical.start_up

    @property
    def least_length(self) -> int:
        return self._typical.least_length

    def describe(self) -> str:
        return f"{self._typical.describe()} ({', '.join(self.names).replace('_', ' ')})"

    def seconds(self, n: int) -> float:
        return self._typical.seconds(n)

    def fit(self, series: Floats) -> Fits:
        return _at_length(self, series.shape[-1]).fit(series)


@lru_cache(maxsize=8)
def _at_length(model: WithRegressors, n: int) -> Model:
    columns = [_COLUMNS[name](n, model.period) for name in model.names]
    return build_model({**model.table, "exog": np.column_stack(columns).astype(float)})
