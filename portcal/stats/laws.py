"""Reference laws. Each is a gamma law, and NaN wherever it is undefined."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from portcal.arrays import Floats


@dataclass(frozen=True)
class Gamma:
    """Gamma laws, one for each element of `shape` and `scale`."""

    shape: Floats
    scale: Floats

    @property
    def defined(self) -> np.ndarray:
        return ~np.isnan(self.shape)

    def summed(self, copies: int) -> "Gamma":
        """The law of a sum of independent copies."""
        return Gamma(self.shape * copies, self.scale)

    def sf(self, statistic: ArrayLike) -> Floats:
        """The probability of a larger statistic."""
        return special.gammaincc(self.shape, np.maximum(statistic, 0) / self.scale)

    def isf(self, alpha: ArrayLike) -> Floats:
        """The statistic that is exceeded with probability `alpha`."""
        return special.gammainccinv(self.shape, alpha) * self.scale


def _matching(mean: Floats, variance: Floats, m: Floats, fitdf: int) -> Gamma:
    defined = (m > fitdf) & (mean > 0) & (variance > 0)
    mean = np.where(defined, mean, np.nan)
    return Gamma(mean**2 / variance, variance / mean)


def chi_square(m: Floats, fitdf: int) -> Gamma:
    """chi2(m - d)."""
    return _matching(m - fitdf, 2 * (m - fitdf), m, fitdf)


def fisher_gallagher(m: Floats, fitdf: int) -> Gamma:
    """The gamma law of the weighted tests (Fisher and Gallagher 2012)."""
    c = 2 * m**2 + 3 * m + 1 - 6 * m * fitdf
    return _matching((m + 1) / 2, c / (3 * m), m, fitdf)


def pena_rodriguez(m: Floats, fitdf: int) -> Gamma:
    """The gamma law of Pena and Rodriguez (2002)."""
    e = 2 * (m + 1) * (2 * m + 1) - 12 * m * fitdf
    return _matching((m + 1) / 2 - fitdf, e / (6 * m), m, fitdf)


def mahdi_mcleod(m: Floats, fitdf: int) -> Gamma:
    """chi2(1.5 m (m + 1) / (2m + 1) - d) (Mahdi and McLeod 2012)."""
    freedom = 1.5 * m * (m + 1) / (2 * m + 1) - fitdf
    return _matching(freedom, 2 * freedom, m, fitdf)


def one_lag(m: Floats, fitdf: int) -> Gamma:
    """chi2(1), whatever the largest lag (Escanciano and Lobato 2009)."""
    return chi_square(np.ones_like(m), 0)


def weighted_li_mak(m: Floats, fitdf: int) -> Gamma:
    """The gamma law for weights (b + 1)/m .. m/m, b being the ARCH order."""
    b = fitdf
    squares = (m * (m + 1) * (2 * m + 1) - b * (b + 1) * (2 * b + 1)) / 6
    return _matching((m - b) * (m + b + 1) / (2 * m), 2 * squares / m**2, m, fitdf)


@lru_cache(maxsize=2**15)
def quantiles(
    law: Callable[[Floats, int], Gamma], m: int, fitdf: int, levels: tuple[float, ...], copies: int
) -> Floats:
    """Upper quantiles at one lag. They do not depend on n, so a study asks for each many times."""
    return law(np.asarray(m, float), fitdf).summed(copies).isf(levels)
