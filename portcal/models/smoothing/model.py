"""An innovations state space model of level, trend and seasons, by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.models import keys
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import Noise
from portcal.models.smoothing.starts import Parts, heuristic
from portcal.wording import quoted

if TYPE_CHECKING:
    from portcal.kernels.smoothing.recursion import Form

LONGEST_PERIOD = 400
_KINDS = {"add": "A", "mul": "M"}
_SHARE = 1e-4, 1 - 1e-4
_NO_WEIGHT = 1e-3
_ROUNDING = 1e-14
_WEIGHTS = 4  # alpha, beta, gamma and phi, which precede the states in a point
Bounds = tuple[float, float]


@dataclass(frozen=True)
class Estimator:
    """How the model is fitted. The defaults are those of statsmodels' ETSModel.

    The weights are searched as alpha, beta / alpha^`beta_power`, gamma / (1 - alpha) if
    `gamma_is_share`, and phi. Equal bounds fix one.
    """

    bounds: tuple[Bounds, ...] = (_SHARE, _SHARE, _SHARE, (0.8, 0.98))
    beta_power: int = 1
    gamma_is_share: bool = True
    seasons_by_new_level: bool = True
    start: Callable[[Floats, Parts], Floats] = heuristic
    estimates_start: bool = True
    # The search climbs from the best combination of these places between the bounds.
    grid: tuple[tuple[float, ...], ...] = (
        (0.02, 0.1, 0.25, 0.45, 0.7, 0.95),
        (0.02, 0.4),
        (0.02, 0.2, 0.5, 0.9),
        (0.95,),
    )


@dataclass(frozen=True)
class Smoothing(Model):
    """Each of `error`, `trend` and `seasonal` is "add" or "mul". The last two may be left out."""

    error: str = "add"
    trend: str | None = None
    damped: bool = False
    seasonal: str | None = None
    period: int | None = None

    def __post_init__(self) -> None:
        for key in "error", "trend", "seasonal":
            kind = getattr(self, key)
            if kind not in (*_KINDS,) and (kind is not None or key == "error"):
                raise InputError(f"Unknown {key} {quoted(kind)}. {suggest(kind, _KINDS)}")
        if keys.flag("damped", self.damped) and not self.trend:
            raise InputError('Only a trend can be damped. Add trend = "add".')
        if bool(self.seasonal) != (self.period is not None):
            raise InputError('Give seasonal and period together, as in "add" and 12.')
        if self.seasonal:
            keys.settle(self, period=keys.whole("period", self.period, 2, LONGEST_PERIOD))

    @property
    def estimator(self) -> Estimator:
        return Estimator()

    @property
    def fitdf(self) -> int:
        """The weights that are estimated, as in the equivalent ARIMA model."""
        return int(np.count_nonzero(self._free < _WEIGHTS))

    @property
    def seasonal_fitdf(self) -> int:
        return int(2 in self._free)

    @property
    def seasonal_period(self) -> int | None:
        return self.period

    @property
    def least_length(self) -> int:
        return max(2 * self.parts.period, len(self._free) + 3)

    @property
    def parts(self) -> Parts:
        return Parts(self.trend, self.seasonal, self.period or 1)

    @cached_property
    def form(self) -> "Form":
        from portcal.kernels.smoothing.recursion import Form

        multiplies = self.error == "mul", self.trend == "mul", self.seasonal == "mul"
        by = self.estimator
        return Form(*multiplies, by.seasons_by_new_level, by.beta_power, by.gamma_is_share)

    def describe(self) -> str:
        error, trend, seasonal = (_KINDS.get(k or "", "N") for k in (self.error, *self.parts[:2]))
        return f"ETS({error}, {trend}{'d' * self.damped}, {seasonal})"

    def seconds(self, n: int) -> float:
        blocks = 1 + len(self._free) // 7
        return 1e-9 * (n * (200 + 200 * blocks + 50 * blocks**2) + 10 * len(self._free) ** 3)

    def fit(self, series: Floats) -> Fits:
        from portcal.kernels.scoring import Search
        from portcal.kernels.smoothing.recursion import evaluate, recur

        is_additive = "mul" not in (self.error, self.trend, self.seasonal)
        with np.errstate(all="ignore"):
            points = np.pad(self.estimator.start(series, self.parts), ((0, 0), (_WEIGHTS, 0)))
            centres = series.mean(axis=1, keepdims=True) * is_additive
            scales = abs(series - centres).mean(axis=1, keepdims=True)
            units = np.where(self._has_units, scales, 1.0)
            points[:, _WEIGHTS, None] -= centres
            points /= units
            y = np.ascontiguousarray((series - centres) / scales)
            search = Search(partial(evaluate, self.form, y), self._free, *self._bounds)
            ok = np.isfinite(search.run(points, self._grid))
            residuals = recur(self.form, points, y, False)
            residuals *= 1.0 if self.error == "mul" else scales
            least = _ROUNDING * (1.0 if self.error == "mul" else abs(series).max(axis=1))
            ok &= abs(residuals).max(axis=1) > least
            points *= units
            points[:, _WEIGHTS, None] += centres
        residuals[~ok] = np.nan

        def fault(row: int) -> str | None:
            if is_additive or (series[row] > 0).all():
                return None
            return f'{self.describe()} needs positive values. Use "add" in place of "mul".'

        return Fits(
            residuals,
            ok,
            lambda row: None if fault(row) else FittedSmoothing(self, points[row]),
            fault,
        )

    def loglik(self, series: Floats, residuals: Floats) -> float:
        """Up to a constant."""
        units = np.log(abs(series / (1 + residuals))).sum() if self.error == "mul" else 0
        return float(-len(series) / 2 * np.log(residuals @ residuals) - units)

    @cached_property
    def _bounds(self) -> Floats:
        """The lowest and highest of each entry of a point."""
        by, period = self.estimator, self.parts.period
        present = True, self.trend, self.seasonal, self.damped
        absent = (0, 0), (0, 0), (0, 0), (1, 1)
        weights = [b if has else a for b, has, a in zip(by.bounds, present, absent, strict=True)]
        return np.array([*weights, *[(-np.inf, np.inf)] * (2 + period)]).T.copy()

    @cached_property
    def _free(self) -> Any:
        """The level can stand in for one season, so the last is held."""
        low, high = self._bounds[:, :_WEIGHTS]
        states = np.r_[True, bool(self.trend), np.ones(self.parts.period - 1, bool), False]
        return np.flatnonzero(np.r_[low < high, states & self.estimator.estimates_start])

    @cached_property
    def _has_units(self) -> Any:
        seasons = [self.seasonal != "mul"] * self.parts.period
        return np.array([False] * _WEIGHTS + [True, self.trend != "mul", *seasons])

    @cached_property
    def _grid(self) -> Floats:
        low, high = self._bounds[:, :_WEIGHTS]
        return np.unique(low + np.array([*product(*self.estimator.grid)]) * (high - low), axis=0)


@dataclass(frozen=True, eq=False)
class FittedSmoothing(Fitted):
    model: Smoothing
    point: Floats  # the weights as they are searched, then the level, the slope and the seasons

    def parameters(self) -> dict[str, Any]:
        model, by = self.model, self.model.estimator
        alpha, beta, gamma, phi = self.point[:_WEIGHTS].tolist()
        return (
            {"alpha": alpha}
            | ({"beta": beta * alpha**by.beta_power} if model.trend else {})
            | ({"gamma": gamma * (1 - alpha * by.gamma_is_share)} if model.seasonal else {})
            | ({"phi": phi} if model.damped else {})
        )

    def notes(self) -> list[str]:
        if not self.model.seasonal_fitdf or self.point[2] > _NO_WEIGHT:
            return []
        return [
            "The seasonal weight is estimated as 0, as it usually is from few seasons. If the "
            "seasons do drift, the test rejects somewhat less often than its level says."
        ]

    def simulate(self, noise: Noise, size: int) -> Floats:
        from portcal.kernels.smoothing.recursion import recur

        return recur(self.model.form, np.tile(self.point, (size, 1)), noise.draw(size), True)
