"""What a statistician would write without portcal. Each counts rejections at one level only."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import fft

from portcal.stats.portmanteau import TESTS, base_statistics

BATCH = 128
DANIOKO_LENGTHS = range(40, 301, 10)
DANIOKO_REPLICATES = 1_000_000

# Once it has freed a block this large, glibc keeps smaller ones. Otherwise each batch pays for
# fresh pages, and a baseline can take twice as long as it need.
np.empty(30 * 2**20, np.uint8)


def stream(seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))


@cache
def critical_values(n: int, tests: Sequence[str], levels: Sequence[float] = (0.05,)) -> np.ndarray:
    """Shape (test, lag, level), at every lag, on the scale of each test's base statistic."""
    m = np.arange(1, n)[:, None]
    return np.stack([TESTS[t].to_base(TESTS[t].law(m).isf(levels), n, m) for t in tests])


def numpy_box_pierce(n: int, size: int, test: str = "adjusted_box_pierce") -> np.ndarray:
    """The baseline: NumPy's normals, SciPy's FFT in batches, a running total and a comparison."""
    rng, limits = stream(n), critical_values(n, (test,))[0, :, 0] / n
    length, counts = fft.next_fast_len(2 * n - 1, real=True), np.zeros(n - 1, np.int64)
    for first in range(0, size, BATCH):
        x = rng.standard_normal((min(BATCH, size - first), n))
        x -= x.mean(axis=1, keepdims=True)
        spectrum = fft.rfft(x, length)
        sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, length)
        r = sums[:, 1:n] / sums[:, :1]
        counts += (np.cumsum(r * r, axis=1) > limits).sum(axis=0)
    return counts


def numpy_danioko(size: int) -> None:
    """The baseline on the paper's grid. Its time is proportional to `size`."""
    for n in DANIOKO_LENGTHS:
        numpy_box_pierce(n, size)


def numpy_tests(n: int, size: int, tests: Sequence[str]) -> np.ndarray:
    """Any tests at every lag, by their NumPy definition in batches."""
    rng, limits = stream(n), critical_values(n, tests)[..., 0]
    bases, counts = [TESTS[test].base for test in tests], np.zeros(limits.shape, np.int64)
    for first in range(0, size, BATCH):
        x = rng.standard_normal((min(BATCH, size - first), n))
        counts += (base_statistics(x, bases, np.arange(1, n)) > limits).sum(axis=0)
    return counts


def statsmodels_box_pierce(n: int, size: int) -> np.ndarray:
    """A loop over `acorr_ljungbox`."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    rng, limits = stream(n), critical_values(n, ("adjusted_box_pierce",))[0, :, 0]
    counts = np.zeros(n - 1, np.int64)
    for _ in range(size):
        table = acorr_ljungbox(rng.standard_normal(n), lags=n - 1, boxpierce=True)
        counts += table["bp_stat"].to_numpy() > limits
    return counts
