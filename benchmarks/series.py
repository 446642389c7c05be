"""Testing a user's series, against statsmodels' `acorr_ljungbox` and against the clock."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox
from timing import Result, medians

from portcal import portmanteau
from portcal.stats.processes import Process

NILE = Path(__file__).parents[1] / "examples" / "nile.csv"
CLASSICAL = {"lags": [10], "tests": ["ljung_box"], "method": "asymptotic"}


def benchmark() -> Iterator[Result]:
    rng = np.random.default_rng(1)
    many = rng.standard_normal((10_000, 200))
    yield from against_statsmodels(many)

    long = rng.standard_normal(1_000_000)
    ar1 = Process(ar=(0.5,)).draw(rng, 100, 1)[0]
    seconds = medians(
        {
            "A million points": lambda: portmanteau(long),
            "9,999 refitted AR(1) replicates, n = 100": lambda: portmanteau(
                ar1, order=(1, 0), method="monte_carlo", replicates=9_999
            ),
        }
    )
    for work, ours in seconds.items():
        yield Result(work, "one second", ours, 1.0, at_most=1)

    command = [sys.executable, "-m", "portcal", "test", str(NILE)]
    run = {"command": lambda: subprocess.run(command, check=True, capture_output=True)}
    ours = medians(run, rounds=5, clock=time.perf_counter)["command"]
    yield Result("`portcal test` on 100 values, start to exit", "1.5 s", ours, 1.5, at_most=1)


def against_statsmodels(many: np.ndarray) -> Iterator[Result]:
    """The loop takes 200 of the series, and its time is scaled to all of them."""
    some = many[:200]
    theirs = [acorr_ljungbox(x, [10]).lb_pvalue.item() for x in some]
    np.testing.assert_allclose(portmanteau(some, **CLASSICAL).pvalue.values.ravel(), theirs)
    for label, options in (("the same test", CLASSICAL), ("the defaults", {})):
        seconds = medians(
            {
                "loop": lambda: [acorr_ljungbox(x, [10]) for x in some],
                "one": lambda options=options: [portmanteau(x, **options) for x in some],
                "all": lambda options=options: portmanteau(many, **options),
            }
        )
        each = seconds["loop"] / len(some)
        one = seconds["one"] / len(some)
        yield Result(f"One series of 200, {label}", "`acorr_ljungbox`", one, each, at_most=3)
        yield Result(
            f"10,000 series of 200, {label}",
            "a loop over `acorr_ljungbox`",
            seconds["all"],
            each * len(many),
            at_least=50,
        )
