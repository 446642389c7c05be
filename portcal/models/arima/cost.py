"""The nominal cost of a fit: the number of likelihoods that it takes, times the cost of one."""

from functools import lru_cache

from portcal.kernels.sarima.points import coordinates
from portcal.stats.arma.orders import Orders


@lru_cache(maxsize=256)
def fit_seconds(orders: Orders, n: int, regressors: int, is_global: bool, gaps: bool) -> float:
    """Of one fit among many that share their gaps."""
    (p, q), k, columns = orders.degrees, orders.count, regressors + 1
    ar_terms = (len(orders.ar) + 1) * (len(orders.seasonal_ar) + 1) - 1
    width = max(p + orders.start_up, q + 1) + 1 if gaps else q
    step = 1 + columns * (1 + 0.25 * (ar_terms + columns)) + 0.12 * (columns + 2) * width
    likelihood = 1e-9 * (n * (step + 0.17 * width * width * gaps) + p * (p + q))
    # Climbs are longer where roots can cancel.
    pairs = min(len(orders.ar), len(orders.ma))
    pairs += min(len(orders.seasonal_ar), len(orders.seasonal_ma))
    rounds = 3 + 2 * pairs**1.5
    if is_global:
        rounds = len(coordinates(orders).starts(n)) * (rounds + 2 + k / 2)
    return 4e-8 * n + likelihood * (2 + bool(k) * rounds * ((k + 1) * (k + 2) / 2 + 2))
