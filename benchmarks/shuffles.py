"""Permutation replicates of the robust statistic, on one core."""

from collections.abc import Iterator

import numpy as np
from baselines import BATCH, stream
from timing import Result, medians

from portcal.kernels.statistics.twins import shuffled
from portcal.stats import shuffles
from portcal.stats.portmanteau import TESTS

TEST = TESTS["robust_box_pierce"]


def numpy_statistics(y: np.ndarray, m: int) -> np.ndarray:
    """Of demeaned series. It does no more than the formula asks."""
    squares = y * y
    return sum(
        np.vecdot(y[:, k:], y[:, :-k]) ** 2 / np.vecdot(squares[:, k:], squares[:, :-k])
        for k in range(1, m + 1)
    )


def numpy_replicates(x: np.ndarray, size: int, m: int) -> None:
    rng, copies = stream(0), np.tile(x - x.mean(), (BATCH, 1))
    for _ in range(size // BATCH):
        numpy_statistics(rng.permuted(copies, axis=1, out=copies), m)


def kernel(x: np.ndarray, size: int, m: int, calls: int = 1) -> np.ndarray:
    draw, rng, lags = shuffled(TEST.family), stream(0), np.array([m])
    for _ in range(calls):
        values = draw(x, rng, size, [TEST.base], lags, 0)
    return values.ravel()


def benchmark() -> Iterator[Result]:
    x, long, size = stream(1).standard_normal(250), stream(2).standard_normal(5000), 64 * BATCH
    same = shuffles.shuffled(x - x.mean(), stream(0), 20)
    np.testing.assert_allclose(kernel(x, 20, 10), numpy_statistics(same, 10), rtol=1e-10)
    seconds = medians(
        {
            "kernel": lambda: kernel(x, size, 10),
            "numpy": lambda: numpy_replicates(x, size, 10),
            "small": lambda: kernel(x, 48, 10, size // 48),
        },
        rounds=15,
    )
    ours, theirs, small = (total / size for total in seconds.values())
    title = "A permutation replicate of `robust_box_pierce`, n = 250, m = 10"
    yield Result(title, "batched NumPy", ours, theirs, at_least=8)
    yield Result("The same, 48 to a call", "8,192 to a call", small, ours, at_most=1.5)
    whole = medians({"long": lambda: kernel(long, 9999, 20)}, rounds=3)["long"]
    yield Result("9,999 replicates at n = 5,000, m = 20", "a second", whole, 1, at_most=1)
