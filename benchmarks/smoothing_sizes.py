"""The size at 5% of the refitted Ljung-Box test, on smoothing models as statsmodels fits them.

    python benchmarks/smoothing_sizes.py [--pairs 25] [--series 600] [CASE ...]

A fit by statsmodels takes a thousand times as long as portcal's. So the size is that on portcal's
own fits of many series, plus the mean difference of the two decisions on fewer.
"""

import argparse
import warnings

import numpy as np
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from portcal.models.adapters import adapt
from portcal.models.noise import GaussianNoise
from portcal.stats.portmanteau import TESTS, statistics

SEASONAL = {"seasonal": "add", "seasonal_periods": 12}
BOTH = SEASONAL | {"trend": "add"}
RELATIVE = BOTH | {"seasonal": "mul"}
CASES = {  # the class, its arguments, n, and the true alpha, beta and gamma
    "holt-winters-fixed": (ExponentialSmoothing, SEASONAL, 72, (0.3, 0, 0)),
    "holt-winters": (ExponentialSmoothing, BOTH, 72, (0.3, 0.03, 0.2)),
    "holt-winters-mul": (ExponentialSmoothing, RELATIVE, 120, (0.3, 0.01, 0.2)),
    "ets-AAA": (ETSModel, BOTH, 72, (0.3, 0.03, 0.2)),
    "ets-MAM": (ETSModel, RELATIVE | {"error": "mul"}, 72, (0.3, 0.01, 0.2)),
    "ets-AAN": (ETSModel, {"trend": "add"}, 100, (0.5, 0.1, 0)),
}


def draw(options: dict, n: int, weights: tuple, size: int, rng: np.random.Generator) -> np.ndarray:
    (alpha, beta, gamma), wave = weights, np.sin(np.arange(12) * np.pi / 6)
    multiplies = options.get("seasonal") == "mul"
    seasons = 1 + 0.2 * wave if multiplies else 10 * wave * ("seasonal" in options)
    seasons, series = np.tile(seasons[:, None], size), np.empty((size, n))
    level, slope = 200.0, 0.5 * ("trend" in options)
    for t in range(n):
        base, season = level + slope, seasons[t % 12]
        forecast = base * season if multiplies else base + season
        error = rng.standard_normal(size) * (0.01 * forecast if "error" in options else 2)
        series[:, t], adjusted = forecast + error, error / season if multiplies else error
        level, slope = base + alpha * adjusted, slope + beta * adjusted
        seasons[t % 12] += gamma * (error / base if multiplies else error)
    return series


def rejects(fitted, residuals: np.ndarray, lag: int, seed: int, replicates: int) -> bool:
    noise = GaussianNoise(residuals, np.random.default_rng([1, seed]))
    others = fitted.refit(fitted.simulate(noise, replicates))
    values = statistics(np.vstack([residuals, others]), ["ljung_box"], [lag]).ravel()
    return bool(np.mean(values >= values[0]) <= 0.05)


def measure(name: str, pairs: int, size: int) -> str:
    kind, options, n, weights = CASES[name]
    series = draw(options, n, weights, size, np.random.default_rng(0))
    lag = min(24 if "seasonal" in options else 10, n // 5)
    quiet = {"disp": False} if kind is ETSModel else {}
    theirs = [adapt(kind(y, **options).fit(**quiet)) for y in series[:pairs]]
    fits = theirs[0].fitted.model.fit(series)

    def ours(row: int, replicates: int) -> bool:
        return rejects(fits.fitted(row), fits.residuals[row], lag, row, replicates)

    own = [ours(row, 19) for row in range(size)]
    changes = [
        rejects(model.fitted, model.residuals, lag, row, 59) - ours(row, 59)
        for row, model in enumerate(theirs)
    ]
    error = np.sqrt(np.var(own) / size + max(np.var(changes), 1 / pairs) / pairs)
    law = TESTS["ljung_box"].law(lag, theirs[0].fitdf)
    classical = np.mean(law.sf(statistics(fits.residuals, ["ljung_box"], [lag])) <= 0.05)
    short = np.mean([bool(model.cautions) for model in theirs])
    cells = classical, np.mean(own), np.mean(own) + np.mean(changes), error, short
    return f"| {name} | {n} | {' | '.join(f'{cell:.3f}' for cell in cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--pairs", type=int, default=25)
    parser.add_argument("--series", type=int, default=600)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Case | n | Classical | portcal's fit | statsmodels' | Error | Stopped short |")
    for case in arguments.case or CASES:
        print(measure(case, arguments.pairs, arguments.series), flush=True)
