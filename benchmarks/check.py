"""`portcal.check` and refitted p-values, against statsmodels and against the clock."""

import warnings
from collections.abc import Iterator

import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA
from timing import Result, medians

from portcal import check, portmanteau
from portcal.stats.processes import Process

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
QUIET = {"progress": False}


def benchmark() -> Iterator[Result]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(1)
    yield from plain_series(rng)
    yield from airline_series(rng)


def plain_series(rng: np.random.Generator) -> Iterator[Result]:
    """The loop takes 500 of the series, and its time is scaled to all of them."""
    many, long = rng.standard_normal((10_000, 250)), rng.standard_normal(1_000_000)
    correlated = Process(ar=(0.3,)).draw(rng, 5_000, 1)[0]
    assert check(correlated).pvalue == 1 / 10_000  # so it draws every replicate
    seconds = medians(
        {
            "loop": lambda: [acorr_ljungbox(x, [10]) for x in many[:500]],
            "many": lambda: check(many, **QUIET).to_dataframe(),
            "rejected": lambda: check(correlated),
            "long": lambda: check(long),
        },
        rounds=2,
        warm_up=False,
    )
    loop = "a loop over `acorr_ljungbox`"
    yield Result(
        "`check`, 10,000 series of 250", loop, seconds["many"], 20 * seconds["loop"], at_most=10
    )
    yield Result("`check`, 5,000 values that reject", "a second", seconds["rejected"], 1, at_most=1)
    yield Result("`check`, a million values", "five seconds", seconds["long"], 5, at_most=1)


def airline_series(rng: np.random.Generator) -> Iterator[Result]:
    keys = {"period": 12, "differences": 1, "seasonal_differences": 1}
    many = Process(ma=(-0.4,), seasonal_ma=(-0.55,), **keys).draw(rng, 144, 1_000)
    check(many[0], **AIRLINE)
    seconds = medians(
        {
            "fits": lambda: [ARIMA(x, **AIRLINE).fit() for x in many[:20]],
            "one": lambda: portmanteau(many[0], **AIRLINE, replicates=9_999, **QUIET),
            "many": lambda: check(many, **AIRLINE, **QUIET),
        },
        rounds=1,
        warm_up=False,
    )
    fit = seconds["fits"] / 20
    yield Result(
        "An airline p-value from 9,999 refits",
        "one statsmodels fit",
        seconds["one"],
        fit,
        at_most=25,
    )
    yield Result(
        "Fitting and checking 1,000 airline series",
        "one statsmodels fit of each",
        *(seconds["many"], 1_000 * fit),
        at_most=0.5,
    )
