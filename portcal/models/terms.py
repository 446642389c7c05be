"""The fixed terms of a model's mean: a constant and regressors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError

_REDUNDANT = 1e-12


def read_columns(exog: Any) -> Floats | None:
    """A private copy with a row for each time, or None if there are no columns."""
    if exog is None:
        return None
    try:
        matrix = np.array(exog, float)
    except (TypeError, ValueError):
        matrix = np.empty(())
    if matrix.ndim not in (1, 2):
        raise InputError("exog must be a table of numbers. Give a row for each time.")
    return matrix.reshape(len(matrix), -1) if matrix.size else None


@dataclass(frozen=True, eq=False)
class Terms:
    """`exog` has a row for every time. Results have one for each time after the start-up."""

    mean: bool
    exog: Floats | None
    start_up: int
    _bases: dict[int, Floats] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.mean + (0 if self.exog is None else self.exog.shape[1])

    def columns(self, n: int) -> Floats:
        constant = np.ones((n - self.start_up, int(self.mean)))
        if self.exog is None:
            return constant
        if len(self.exog) != n or not np.isfinite(self.exog[self.start_up :]).all():
            raise InputError(
                f"exog has {len(self.exog):,} rows, and the series has {n:,} values. Give a row "
                "for each value, with nothing missing."
            )
        return np.hstack([constant, self.exog[self.start_up :]])

    def basis(self, n: int, factors: Floats | float = 1.0) -> Floats:
        """Orthonormal columns with their span, once each row is multiplied by its factor.

        The last one is kept, so a model must always give the same factors.
        """
        if (basis := self._bases.get(n)) is None:
            columns = (self.columns(n).T * factors).T
            sizes = abs(columns).max(axis=0, initial=0)
            vectors, values, _ = np.linalg.svd(columns[:, sizes > 0] / sizes[sizes > 0], False)
            self._bases.clear()
            basis = self._bases[n] = vectors[:, values > _REDUNDANT * np.sqrt(n)]
        return basis
