"""The nominal cost of a fit: the number of likelihoods that it takes, times the cost of one."""

from portcal.stats.arma.orders import Orders


def fit_seconds(orders: Orders, n: int, regressors: int, is_global: bool) -> float:
    (p, q), k, columns = orders.degrees, orders.count, regressors + 1
    likelihood = 1e-9 * (n * (2 + 0.25 * (columns + 2) * q + columns * columns / 3) + p * (p + q))
    trials = (k + 1) * (k + 2) / 2 + 3
    return likelihood * (3 + trials * (3 + k) * (5 if is_global else 1))
