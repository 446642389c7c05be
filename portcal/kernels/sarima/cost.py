"""The nominal cost of a fit: the number of likelihoods that it takes, times the cost of one.

The starts of a huge search follow from it, so a change here can change a fit.
"""

from functools import lru_cache

from portcal.arrays import Floats
from portcal.kernels.sarima.points import coordinates
from portcal.stats.arma.orders import Orders

_LONGEST_ROUND = 0.4  # seconds, of one series' climbs together


@lru_cache(maxsize=256)
def affordable_starts(orders: Orders, exact: bool, n: int, regressors: int, gaps: bool) -> Floats:
    """Those of the global search, cut short where it would take minutes."""
    most = int(_LONGEST_ROUND / _round_seconds(orders, n, regressors, gaps))
    return coordinates(orders, exact).starts(n)[: max(most, 1)]


@lru_cache(maxsize=256)
def fit_seconds(orders: Orders, n: int, regressors: int, is_global: bool, gaps: bool) -> float:
    """Of one fit among many that share their gaps."""
    # Climbs are longer where roots can cancel.
    pairs = min(len(orders.ar), len(orders.ma))
    pairs += min(len(orders.seasonal_ar), len(orders.seasonal_ma))
    rounds = 3.3 + 2 * pairs**1.5 if orders.count else 1
    if is_global:
        starts = affordable_starts(orders, True, n, regressors, gaps)
        rounds = len(starts) * (rounds + 2 + orders.count / 2)
    return 4e-8 * n + rounds * _round_seconds(orders, n, regressors, gaps)


def _round_seconds(orders: Orders, n: int, regressors: int, gaps: bool) -> float:
    (p, q), k, columns = orders.degrees, orders.count, regressors + 1
    ar_terms = (len(orders.ar) + 1) * (len(orders.seasonal_ar) + 1) - 1
    width = max(p + orders.start_up, q + 1) + 1 if gaps else q
    step = 1 + columns * (1 + 0.25 * (ar_terms + columns)) + 0.12 * (columns + 2) * width
    likelihood = 1e-9 * (n * (step + 0.17 * width * width * gaps) + p * (p + q))
    return likelihood * ((k + 1) * (k + 2) / 2 + 2)
