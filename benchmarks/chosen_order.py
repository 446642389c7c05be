"""The size at 5% of the refitted Ljung-Box test when the order is chosen from the data.

    python benchmarks/chosen_order.py [SERIES]

The choice is that of the automatic searches: the least AICc, here over p, q <= 2.
"""

import sys
from itertools import product

import numpy as np

from portcal.models.arima.model import Arima
from portcal.models.noise import GaussianNoise
from portcal.stats.portmanteau import statistics
from portcal.stats.processes import Process

N, LAG, REPLICATES = 100, 10, 19
ORDERS = [*product(range(3), repeat=2)]
CASES = {"AR(1), 0.5": Process(ar=(0.5,)), "ARMA(1, 1), 0.7 and 0.4": Process((0.7,), (0.4,))}


def aicc(fitted) -> float:
    k = fitted.model.fitdf + 2
    return -2 * fitted.parameters()["loglik"] + 2 * k * N / (N - k - 1)


def rejects(fitted, residuals: np.ndarray, rng: np.random.Generator) -> bool:
    others = fitted.refit(fitted.simulate(GaussianNoise(residuals, rng), REPLICATES))
    return statistics(np.vstack([residuals, others]), ["ljung_box"], [LAG]).argmax() == 0


def sizes(process: Process, size: int) -> np.ndarray:
    """With the true order, and with the chosen one."""
    rng, true = np.random.default_rng(0), (len(process.ar), len(process.ma))
    series = process.draw(rng, N, size)
    fits = {order: Arima(order, search="local").fit(series) for order in ORDERS}
    decisions = []
    for row in np.flatnonzero(fits[true].ok):
        found = {order: fit.fitted(row) for order, fit in fits.items() if fit.ok[row]}
        orders = true, min(found, key=lambda order: aicc(found[order]))
        decisions.append([rejects(found[o], fits[o].residuals[row], rng) for o in orders])
    return np.mean(decisions, axis=0)


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 2000
    print(f"| Process | True order | Chosen order |  error {np.sqrt(0.05 * 0.95 / size):.3f}")
    for name, process in CASES.items():
        print("| {} | {:.3f} | {:.3f} |".format(name, *sizes(process, size)), flush=True)
