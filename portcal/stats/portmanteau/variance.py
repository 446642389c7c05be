"""Tests of a fitted variance: Li and Mak's (1994), and Fisher and Gallagher's weighted form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from portcal.arrays import Floats
from portcal.stats import laws
from portcal.stats.portmanteau.base import Cumulative, Test
from portcal.stats.portmanteau.lagged import Lagged, lagged_seconds


@dataclass(frozen=True)
class Squares(Cumulative):
    """The autocorrelations of squared standardised residuals, past the ARCH order `fitdf`."""

    is_invariant: ClassVar[bool] = False  # a shift changes the squares

    def up_to(self, series: Floats, bases: Sequence[str], m: int, fitdf: int) -> dict[str, Floats]:
        scaled = series / np.fmax.reduce(np.abs(series), axis=-1, keepdims=True)
        squares = np.where(np.isinf(series), np.inf, scaled**2)
        lagged, k = Lagged.of(squares, self.reading, m), np.arange(1, m + 1)
        terms = lagged.gain * lagged.products()[..., 0, 0] ** 2 / lagged.n
        total = np.cumsum(terms * (k > fitdf), axis=-1)
        weighted = (np.cumsum(total, axis=-1) + fitdf * total) / k
        total[:, :fitdf] = weighted[:, :fitdf] = np.nan  # no lag is left to test
        return {"li_mak": total, "weighted_li_mak": weighted}

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        return lagged_seconds(self.reading, n, max_lag, compiled)


VARIANCE = tuple(
    Test(name, title, Squares(), name, law, limit, reads=("gaps", "season"), of_variance=True)
    for name, title, law, limit in (
        ("li_mak", "Li-Mak", laws.chi_square, "unweighted"),
        ("weighted_li_mak", "Weighted Li-Mak", laws.weighted_li_mak, "weighted"),
    )
)
