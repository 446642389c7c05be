"""What ties the components of several series together."""

from functools import lru_cache
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.processes.hypotheses import Factors, Hypothesis, Removed
from portcal.stats.processes.parameters import (
    FORGOTTEN,
    LONGEST_BURN_IN,
    Terms,
    coefficients,
    number,
    plain,
    shown,
    too_persistent,
)
from portcal.stats.processes.parts import Batch, Part, Stage, register

MOST_MATRICES = 24
Matrix = tuple[Terms, ...]


@register
class Covariance(Part):
    """Mixes the components' noise by the Cholesky factor of a covariance matrix."""

    stage, is_noise, keeps_gaussian_noise, nanoseconds = Stage.SCALE, True, True, 3.0
    covariance: Matrix = ()
    correlation: float = 0.0  # the same for every pair
    dimension: int = 1

    def checked(self) -> dict[str, Any]:
        if self.covariance and self.correlation:
            raise InputError("covariance and correlation say the same thing. Give one of them.")
        _require_dimension("covariance" if self.covariance else "correlation", self.dimension)
        if not self.covariance:
            least = round(1e-3 - 1 / (self.dimension - 1), 4)
            return {"correlation": number("correlation", self.correlation, least, 0.9999)}
        rows = _matrix("covariance", self.covariance, self.dimension)
        matrix = np.array(rows)
        spreads = np.sqrt(np.maximum(matrix.diagonal(), 1e-150))
        if (matrix != matrix.T).any() or np.linalg.eigvalsh(matrix / np.outer(spreads, spreads))[
            0
        ] < 1e-8:
            raise InputError(
                f"covariance = {shown(rows)} is not symmetric and positive definite. Mirror it "
                "about the diagonal, and use smaller values off it."
            )
        return {"covariance": rows}

    @property
    def matrix(self) -> Floats:
        return np.array(self.covariance or np.where(np.eye(self.dimension), 1, self.correlation))

    def apply(self, x: Floats, batch: Batch) -> Floats:
        k = self.dimension
        factor, z = np.linalg.cholesky(self.matrix), x.reshape(-1, k, x.shape[1])
        for i in reversed(range(k)):
            z[:, i] *= factor[i, i]
            for j in range(i):
                z[:, i] += factor[i, j] * z[:, j]
        return z.reshape(x.shape)

    def departure(self, removed: Removed) -> Hypothesis | None:
        return None


@register
class VectorArma(Part):
    """y_t = A_1 y_(t-1) + .. + e_t + M_1 e_(t-1) + .., with a matrix for each lag.

    MA terms are added. portes and Box and Jenkins use the opposite sign.
    """

    stage, nanoseconds = Stage.LINEAR, 6.0
    vector_ar: tuple[Matrix, ...] = ()
    vector_ma: tuple[Matrix, ...] = ()
    dimension: int = 1

    def checked(self) -> dict[str, Any]:
        return {k: _matrices(k, value, self.dimension) for k, value in self.parameters.items()}

    def burn_in(self, gaussian: bool) -> int:
        return _memory(self.vector_ar) if self.vector_ar else 0

    @property
    def presample(self) -> int:
        return len(self.vector_ma)

    def apply(self, x: Floats, batch: Batch) -> Floats:
        k, q, length = self.dimension, len(self.vector_ma), x.shape[1]
        e = x.reshape(-1, k, length)
        y = e[..., q:].copy()
        for lag, matrix in enumerate(np.array(self.vector_ma), start=1):
            for j in range(k):
                y += matrix[:, j, None] * e[:, None, j, q - lag : length - lag]
        if self.vector_ar:
            batch.run(vector_autoregress, y, np.array(self.vector_ar))
        return y.reshape(len(x), length - q)

    def factors(self) -> Factors:
        def order(matrices: tuple[Matrix, ...]) -> int:
            return max((lag for lag, m in enumerate(matrices, start=1) if np.any(m)), default=0)

        return Factors([np.nan] * order(self.vector_ar), [np.nan] * order(self.vector_ma))


def vector_autoregress(y: Floats, matrices: Floats) -> None:
    for t in range(y.shape[2]):
        for lag in range(min(t, len(matrices)), 0, -1):
            for j in range(y.shape[1]):
                y[:, :, t] += matrices[lag - 1, :, j] * y[:, None, j, t - lag]


def companion(matrices: Any) -> Floats:
    """The matrix that advances (y_t, .., y_(t-p+1)) by a step."""
    top = np.hstack(matrices)
    return np.vstack([top, np.eye(top.shape[1] - len(top), top.shape[1])])


@lru_cache(maxsize=256)
def _memory(matrices: tuple[Matrix, ...]) -> int:
    step = companion(matrices)
    radius = abs(np.linalg.eigvals(step)).max()
    if radius > 1 - 1e-9:
        raise InputError(
            f"vector_ar is not stationary: its companion matrix has an eigenvalue of size "
            f"{radius:.4g}. Use smaller values, so that all are below 1."
        )
    power = leap = np.linalg.matrix_power(step, 10)
    for steps in range(10, LONGEST_BURN_IN if radius**LONGEST_BURN_IN < FORGOTTEN else 0, 10):
        if abs(power).sum(axis=1).max() <= FORGOTTEN:
            return steps
        power = power @ leap
    raise too_persistent("vector_ar")


def _require_dimension(key: str, dimension: int) -> None:
    if dimension == 1:
        raise InputError(f"{key} needs several series. Add their number, such as dimension = 2.")


def _matrix(key: str, rows: Any, dimension: int) -> Matrix:
    if not _is_list(rows, dimension) or not all(_is_list(row, dimension) for row in rows):
        raise InputError(
            f"{key} holds {shown(rows)}, but dimension = {dimension} needs a matrix of {dimension} "
            f"rows with {dimension} numbers each, written like [[1, 0.5], [0.5, 1]]."
        )
    return tuple(coefficients(key, row) for row in rows)


def _matrices(key: str, value: Any, dimension: int) -> tuple[Matrix, ...]:
    """A list of matrices. A bare matrix is a list of one."""
    if (value := plain(value)) == ():
        return ()
    _require_dimension(key, dimension)
    is_nested = isinstance(value, tuple) and all(
        isinstance(item, tuple) and item and isinstance(item[0], tuple) for item in value
    )
    if is_nested and len(value) > MOST_MATRICES:
        raise InputError(f"{key} has {len(value):,} lags. Use at most {MOST_MATRICES}.")
    return tuple(_matrix(key, rows, dimension) for rows in (value if is_nested else [value]))


def _is_list(value: Any, length: int) -> bool:
    return isinstance(value, tuple) and len(value) == length
