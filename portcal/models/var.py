"""A vector autoregression, fitted by least squares."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.limits import LARGEST_LAG
from portcal.models import keys
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import GaussianNoise, Noise
from portcal.models.terms import Terms, read_columns
from portcal.options import option
from portcal.stats.portmanteau.base import MOST_COMPONENTS
from portcal.stats.processes import Removed

_MOST_LAGGED_VALUES = 1_000  # K times the order
_USUAL_DIMENSION = 3


@dataclass(frozen=True, eq=False)
class Var(Model):
    """`dimension` sharpens its least length and its cost. `exog` has a row for every time."""

    is_vector = True

    order: int
    dimension: int | None = None
    mean: bool = True
    exog: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        order, mean = keys.whole("order", self.order, 0, LARGEST_LAG), keys.flag("mean", self.mean)
        keys.settle(self, order=order, mean=mean, exog=read_columns(self.exog))
        if self.dimension is not None:
            keys.settle(self, dimension=keys.whole("dimension", self.dimension, 1, MOST_COMPONENTS))
        self._check_size(self.dimension or 1)

    @property
    def fitdf(self) -> int:
        return self.order

    @property
    def start_up(self) -> int:
        return self.order

    @property
    def least_length(self) -> int:
        return self._least_length(self.dimension or 2)

    @property
    def removed(self) -> Removed:
        return Removed(tuple(range(1, self.order + 1)), trend=self.mean - 1)

    def describe(self) -> str:
        return f"VAR({self.order})"

    def seconds(self, n: int) -> float:
        columns = (self.dimension or _USUAL_DIMENSION) * (self.order + 1) + len(self.terms)
        return 1e-9 * n * columns * (1 + 0.15 * columns)

    def fit(self, series: Floats) -> Fits:
        from portcal.kernels.var.least_squares import var_residuals

        dimension, n = series.shape[1:]
        self._check_size(dimension)
        if n < (least := self._least_length(dimension)):
            raise InputError(
                f"A {self.describe()} of {dimension} series needs at least {least:,} values of "
                f"each, and there are {n:,}. Use a lower order, or fewer series."
            )
        basis = self.terms.basis(n)
        residuals = var_residuals(series, self.order, basis)
        ok = np.isfinite(residuals[:, 0, 0])

        def estimated(row: int) -> FittedVar:
            ar = _coefficients(series[row], self.order, basis)
            return FittedVar(self, ar, series[row], residuals[row])

        def fitted(row: int) -> FittedVar | None:
            return None if (fit := estimated(row)).fault() else fit

        def fault(row: int) -> str | None:
            return estimated(row).fault() if ok[row] else _COLLINEAR

        return Fits(residuals, ok, fitted, fault)

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.mean, self.exog, self.start_up)

    def _least_length(self, dimension: int) -> int:
        """With fewer, the residuals of the components are collinear."""
        return self.order + dimension * (self.order + 1) + len(self.terms) + 1

    def _check_size(self, dimension: int) -> None:
        if dimension * self.order > _MOST_LAGGED_VALUES:
            raise InputError(
                f"Each equation of this {self.describe()} has {dimension * self.order:,} lagged "
                f"values, and the limit is {_MOST_LAGGED_VALUES:,}. Use a lower order."
            )


_COLLINEAR = (
    "The past values of the series are collinear, or give one of them exactly. Leave out any "
    "series that is a lag of another, or a plain trend."
)


def _coefficients(series: Floats, order: int, basis: Floats) -> Floats:
    (dimension, n), sizes = series.shape, abs(series).max(axis=1, keepdims=True)
    rows = np.vstack([series[:, order - lag : n - lag] / sizes for lag in range(order + 1)])
    rows -= rows @ basis @ basis.T
    solution = np.linalg.lstsq(rows[dimension:].T, rows[:dimension].T)[0]
    return solution.reshape(order, dimension, dimension).mT * (sizes / sizes.T)


@dataclass(frozen=True, eq=False)
class FittedVar(Fitted):
    """Replicates start from the data's first values, and have the same fixed terms."""

    model: Var
    ar: Floats  # (lag, equation, component)
    series: Floats
    residuals: Floats

    def parameters(self) -> dict[str, Any]:
        return {"ar": self.ar.tolist()}

    def describe(self) -> str:
        return f"{self.model.describe()}: largest root {self.largest_root:.3f}"

    @cached_property
    def largest_root(self) -> float:
        """The spectral radius of the companion matrix."""
        order, dimension = self.ar.shape[:2]
        if not order:
            return 0.0
        companion = np.eye(order * dimension, k=-dimension)
        companion[:dimension] = np.hstack([*self.ar])
        return float(abs(np.linalg.eigvals(companion)).max())

    def fault(self, remedy: str | None = None) -> str | None:
        if self.largest_root < 1:
            return None
        remedy = remedy or f"({option('diff', 1)})"
        return (
            f"The fitted {self.model.describe()} is not stationary: its largest root is "
            f"{self.largest_root:.4f}. Difference the series {remedy}, or fit a VECM."
        )

    def simulate(self, noise: Noise, size: int) -> Floats:
        from portcal.kernels.noise.normals import standard_normal
        from portcal.kernels.var.least_squares import simulate_var

        dimension, ar = len(self.series), self.shrinkage * self.ar
        if not isinstance(noise, GaussianNoise):
            return simulate_var(noise.draw(size), np.eye(dimension), ar, self._given)
        normals = standard_normal(noise.rng, size * dimension, noise.n)
        return simulate_var(normals.reshape(size, dimension, -1), self._loading, ar, self._given)

    @cached_property
    def shrinkage(self) -> float:
        """The factor that takes the errors of estimation out of the coefficients' size.

        Those errors are further dynamics, and with many coefficients they would make the
        replicates' statistics too large. Each adds about 1 to the Wald statistic.
        """
        (dimension, n), basis = self.residuals.shape, self._basis
        explained = self._past - self._past @ basis @ basis.T
        root = np.asarray(np.linalg.qr(self.residuals.T, mode="r"))
        ratio = (np.linalg.solve(root.T, explained) ** 2).sum()
        wald = ratio * (n - basis.shape[1] - dimension * (self.model.order + 1) - 1)
        return float(np.sqrt(1 - self.ar.size / wald)) if wald > self.ar.size else 0.0

    @property
    def _basis(self) -> Floats:
        return self.model.terms.basis(self.series.shape[1])

    @cached_property
    def _past(self) -> Floats:
        """What the lags add at each time after the start-up."""
        order, n = self.model.order, self.series.shape[1]
        parts = (a @ self.series[:, order - lag : n - lag] for lag, a in enumerate(self.ar, 1))
        return sum(parts, np.zeros_like(self.residuals))

    @cached_property
    def _given(self) -> Floats:
        """The first values, and then what the fixed terms add."""
        start, rest = np.hsplit(self.series, [self.model.order])
        return np.hstack(
            [start, (rest - self.shrinkage * self._past) @ self._basis @ self._basis.T]
        )

    @cached_property
    def _loading(self) -> Floats:
        """A root of the residuals' covariance that follows any linear map of the series.

        Cholesky's would not, and a seeded p-value would then depend on the order of the series.
        """
        whitened, root = np.linalg.qr(self.residuals.T)
        turn, signs = np.linalg.qr(whitened[: len(root)].T)
        return root.T @ (turn * np.copysign(1, np.diag(signs))) / np.sqrt(len(whitened))
