"""The coefficients printed by Danioko et al. (2022), Tables 1-7 (CC BY 4.0), for comparison."""

import numpy as np

from portcal.arrays import Floats
from portcal.calibration.equation10.power_terms import FIRST_LAG, terms

BAND_ENDS = (50, 70, 90, 120, 200, 300)
FIRST_TABLE = 2

# Table 1 gives s = 10 for the second band, which makes rates of 1e41. Its coefficients fit s = 2.
_EXPONENTS = ((0.2, 0.3), (2.0, 1.0), (7.0, 2.0), (1.3, 1.7), (0.8, 0.9), (1.9, 0.8))
_ESTIMATES = (
    "0.425295 -1.353900 0.593460 0.149028 -0.183531 -0.070355 0.004419 -0.017762 0.002106",
    "-2.652e-6 1.209e-3 -2.283e-7 -2.068e-12 4.910e-10 4.637e-16 -1.167e-18 6.138e-10 2.552e-12",
    "3.214e-17 3.833e-6 -1.392e-20 -4.627e-36 -6.756e-31 9.423e-50 -1.759e-54 2.816e-17 nan",
    "5.169e-6 1.266e-5 -1.569e-9 -2.021e-13 -1.216e-8 3.782e-16 -4.778e-20 3.367e-15 -4.058e-19",
    "5.966e-5 8.195e-4 -1.227e-5 -8.989e-9 -1.271e-6 1.864e-10 -1.079e-12 1.233e-9 6.308e-12",
    "1.740e-7 2.056e-4 1.206e-8 -9.680e-14 -1.845e-11 5.841e-18 -5.966e-20 -4.111e-9 1.660e-10",
)


def printed_coefficients(band: int) -> tuple[float, float, Floats]:
    """s, p and the nine estimates of a band, counted from 0. One that is not printed is NaN."""
    return *_EXPONENTS[band], np.array(_ESTIMATES[band].split(), float)


def printed_rate(n: int) -> tuple[Floats, str]:
    """The paper's fitted rate at m = 2 .. n - 1, all NaN if unusable, and a remark on it."""
    band = int(np.searchsorted(BAND_ENDS, n))
    table = f"Table {FIRST_TABLE + band}"
    s, p, estimate = printed_coefficients(band)
    rate = 0.05 + terms(n, np.arange(FIRST_LAG, n), s, p) @ estimate
    if np.isnan(rate).any():
        return rate, f"{table} lacks its last coefficient"
    if rate.min() <= 0 or rate.max() >= 1:
        return np.full_like(rate, np.nan), f"{table} gives rates outside 0 to 1"
    return rate, f"{table} is read with s = 2, since the printed s = 10 overflows" * (band == 1)
