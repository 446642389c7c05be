"""The true size of the Gaussian calibration on other data: python benchmarks/other_noise.py STORE

Prints a Markdown table: the smallest and largest size at 5% over the nine tests.
"""

import sys

import numpy as np

import portcal
from portcal.study.custom import Thresholds

CELLS = ((30, 5), (100, 10), (500, 20))
SCENARIOS = {
    "Gaussian": {},
    "uniform": {"noise": "uniform"},
    "t(5)": {"noise": "t", "df": 5},
    "t(3)": {"noise": "t", "df": 3},
    "exponential": {"noise": "exponential"},
    "GARCH(1,1), 0.1 and 0.85": {"noise": "garch"},
    # With fitdf = 0 the statistics are those that the calibration expects.
    "residuals of a fitted AR(1), 0.5": {"ar": [0.5], "fit": (1, 0), "fitdf": 0},
}


def critical_values(test: str, n: int, lags: np.ndarray) -> np.ndarray:
    return portcal.critical_value(test, n, lags[:, None], 0.05)


def main(store: str) -> None:
    digest = portcal.load_coefficients("gaussian-1").attrs["counts_digest"]
    study = portcal.Study(
        seed=1,
        replicates=200_000,
        n=[n for n, _ in CELLS],
        lags=[m for _, m in CELLS],
        tests="all",
        scenario=[{"name": name} | fields for name, fields in SCENARIOS.items()],
        tails=Thresholds(name="gaussian-1", version=digest, count=1, function=critical_values),
    )
    totals = portcal.run(study, store)
    sizes = totals.exceedances.isel(tail=0) / (totals.replicates - totals.failures)
    print("| Data |", " | ".join(f"n = {n}, m = {m}" for n, m in CELLS), "|")
    print("| --- " * (len(CELLS) + 1) + "|")
    for name in SCENARIOS:
        by_test = [sizes.sel(scenario=name, n=n, m=m).values for n, m in CELLS]
        print(f"| {name} |", " | ".join(f"{s.min():.3f} to {s.max():.3f}" for s in by_test), "|")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
