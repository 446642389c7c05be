"""Scenarios with GARCH and t noise on one core, against the same counts in batched NumPy."""

from collections.abc import Iterator

import numpy as np
from baselines import BATCH, critical_values, stream
from scipy import fft
from timing import Result, medians

from portcal.kernels.noise.series import draw
from portcal.kernels.statistics.portmanteau import Tally
from portcal.stats.processes import Process
from portcal.study.schema import LADDER
from portcal.study.units import batch_size

TEST = ("ljung_box",)
PROCESSES = {"GARCH": Process(noise="garch"), "t(5)": Process(noise="t")}


def benchmark() -> Iterator[Result]:
    for name, process in PROCESSES.items():
        for n, size in (100, 8192), (1000, 2048):
            yield from scenario(name, process, n, size)


def scenario(name: str, process: Process, n: int, size: int) -> Iterator[Result]:
    np.testing.assert_array_equal(kernel(process, n, 200), batched_numpy(process, n, 200))
    seconds = medians(
        {
            "kernel": lambda: kernel(process, n, size),
            "numpy": lambda: batched_numpy(process, n, size),
            "shocks": lambda: shocks(process, n, size),
        },
        rounds=5,
    )
    work, ours = f"{name} noise, n = {n:,}, every lag", seconds["kernel"] / size
    yield Result(work, "batched NumPy", ours, seconds["numpy"] / size, at_least=5)
    yield Result(work, "drawing its shocks alone", ours, seconds["shocks"] / size, at_most=3)


def kernel(process: Process, n: int, size: int) -> np.ndarray:
    """As a task does it, at the whole ladder of levels. Returns the rejections at 5%."""
    rng, step = stream(n), batch_size(n)
    tally = Tally(n, TEST, np.arange(1, n), critical_values(n, TEST, LADDER))
    for first in range(0, size, step):
        tally.add(draw(process, rng, n, min(step, size - first)))
    return tally.counts[0, :, LADDER.index(0.05)]


def shocks(process: Process, n: int, size: int) -> None:
    """The floor: the stream is frozen and sequential, and GARCH needs its burn-in from it too."""
    law, rng, length = Process(noise=process.law.name), stream(n), process.draws_per_series(n)
    step = 2**15 // length
    for first in range(0, size, step):
        draw(law, rng, length, min(step, size - first))


def batched_numpy(process: Process, n: int, size: int) -> np.ndarray:
    """NumPy's samplers, a recursion over a batch of series at a time, and SciPy's FFT."""
    rng, limits = stream(n), critical_values(n, TEST)[0, :, 0]
    length, counts = fft.next_fast_len(2 * n - 1, real=True), np.zeros(n - 1, np.int64)
    weights = n * (n + 2) / np.arange(n - 1, 0, -1)
    step = 8 * BATCH  # the recursion takes a Python step a value, so it wants long columns
    for first in range(0, size, step):
        shape = min(step, size - first), process.draws_per_series(n)
        drawn = rng.standard_t(5, shape) if process.law.name == "t" else garch(rng, shape)[:, -n:]
        for x in np.split(drawn, range(BATCH, len(drawn), BATCH)):
            spectrum = fft.rfft(x - x.mean(axis=1, keepdims=True), length)
            sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, length)
            r = sums[:, 1:n] / sums[:, :1]
            counts += (np.cumsum(r * r * weights, axis=1) > limits).sum(axis=0)
    return counts


def garch(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    noise, variance = rng.standard_normal(shape).T.copy(), np.ones(shape[0])
    for e in noise:
        e *= np.sqrt(variance)
        variance = (1 - 0.1 - 0.85) + 0.1 * (e * e) + 0.85 * variance
    return noise.T
