"""`portcal.check`, against statsmodels and against the clock."""

from collections.abc import Iterator

import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox
from timing import Result, medians

from portcal import check
from portcal.stats.processes import Process


def benchmark() -> Iterator[Result]:
    """The loop takes 500 of the series, and its time is scaled to all of them."""
    rng = np.random.default_rng(1)
    many, long = rng.standard_normal((10_000, 250)), rng.standard_normal(1_000_000)
    correlated = Process(ar=(0.3,)).draw(rng, 5_000, 1)[0]
    assert check(correlated).pvalue == 1 / 10_000  # so it draws every replicate
    seconds = medians(
        {
            "loop": lambda: [acorr_ljungbox(x, [10]) for x in many[:500]],
            "many": lambda: check(many, progress=False).to_dataframe(),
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
