"""Calibrated p-values, against their time limits and against SciPy's classical ones."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import stats
from timing import Result, medians

import portcal

N, M, CALLS = 100, 20, 500


def benchmark() -> Iterator[Result]:
    many, lengths = np.random.default_rng(0).chisquare(M, 1_000_000), count(N)
    seconds = medians(
        {
            "million": lambda: portcal.pvalue("ljung_box", many, N, M),
            "classical million": lambda: stats.chi2.sf(many, M),
            "one": lambda: [portcal.pvalue("ljung_box", 30.0, N, M) for _ in range(CALLS)],
            "new": lambda: [
                portcal.pvalue("ljung_box", 30.0, next(lengths), M) for _ in range(CALLS)
            ],
        }
    )
    work, million = "A million p-values at one (n, m)", seconds["million"]
    yield Result(work, "a second", million, 1.0, at_most=1)
    yield Result(work, "`scipy.stats.chi2.sf`", million, seconds["classical million"])
    for work, name in (("One p-value", "one"), ("One p-value at a new (n, m)", "new")):
        yield Result(work, "200 microseconds", seconds[name] / CALLS, 200e-6, at_most=1)
