"""The white-noise kernel on one core. It counts at the whole ladder of levels, its rivals at 5%."""

from collections.abc import Iterator, Sequence

import baselines
import numpy as np
from baselines import DANIOKO_LENGTHS, DANIOKO_REPLICATES, critical_values, stream
from timing import Result, medians

from portcal.kernels.noise.normals import standard_normal
from portcal.kernels.runtime.jit import compiled
from portcal.kernels.runtime.lanes import LANES, aligned_zeros, fma, load, store
from portcal.kernels.statistics.portmanteau import Tally
from portcal.stats.portmanteau import ALL, TESTS
from portcal.study.schema import LADDER

ADJUSTED = ("adjusted_box_pierce",)


def benchmark() -> Iterator[Result]:
    yield from danioko()
    yield long_series()
    yield nine_tests()


def kernel(n: int, size: int, tests: Sequence[str]) -> np.ndarray:
    """Rejections at 5%, by test and lag. The time includes setting up the tally."""
    bases = [TESTS[test].base for test in tests]
    tally = Tally(n, bases, np.arange(1, n), critical_values(n, tests, LADDER))
    tally.add_normals(stream(n), size)
    return tally.counts[..., LADDER.index(0.05)]


def danioko() -> Iterator[Result]:
    """Times are scaled to the paper's million replicates at each length."""
    for n in DANIOKO_LENGTHS:
        ours = kernel(n, 20, ADJUSTED)[0]
        np.testing.assert_array_equal(ours, baselines.numpy_box_pierce(n, 20))
        np.testing.assert_array_equal(ours, baselines.statsmodels_box_pierce(n, 20))
    size, products = 8192, sum(n * n // 2 for n in DANIOKO_LENGTHS)
    work = {
        "kernel": (size, lambda size: [kernel(n, size, ADJUSTED) for n in DANIOKO_LENGTHS]),
        "numpy": (1024, baselines.numpy_danioko),
        "statsmodels": (
            16,
            lambda size: [baselines.statsmodels_box_pierce(n, size) for n in DANIOKO_LENGTHS],
        ),
        "normals": (size, lambda size: draw_normals(size * sum(DANIOKO_LENGTHS))),
        "products": (size, lambda size: multiply_add(aligned_zeros(8), size * products)),
    }
    seconds = medians({name: lambda s=s, f=f: f(s) for name, (s, f) in work.items()})
    whole = {name: seconds[name] / work[name][0] * DANIOKO_REPLICATES for name in work}
    title, ours = "Danioko's study, kernel", whole["kernel"]
    yield Result(title, "the NumPy baseline", ours, whole["numpy"], at_least=7)
    yield Result(title, "drawing its normals alone", ours, whole["normals"], at_most=3)
    floor = whole["normals"] + whole["products"]
    yield Result(title, "its normals, plus n^2/2 multiply-adds at peak", ours, floor, at_most=1.3)
    yield Result(title, "a loop over statsmodels", ours, whole["statsmodels"], at_least=250)


def draw_normals(count: int) -> None:
    """By portcal's own sampler, the fastest at hand, in batches that stay in the cache."""
    rng, batch = stream(0), 1 << 15
    for first in range(0, count, batch):
        standard_normal(rng, 1, min(batch, count - first))


@compiled
def multiply_add(memory: np.ndarray, count: int) -> None:
    """`count` multiply-adds in eight independent vector chains that never touch memory."""
    a, b, c, d = load(memory, 0), load(memory, 1), load(memory, 2), load(memory, 3)
    e, f, g, h = load(memory, 4), load(memory, 5), load(memory, 6), load(memory, 7)
    for _ in range(count // (8 * LANES)):
        a, b, c, d = fma(a, a, a), fma(b, b, b), fma(c, c, c), fma(d, d, d)
        e, f, g, h = fma(e, e, e), fma(f, f, f), fma(g, g, g), fma(h, h, h)
    store(memory, 0, a + b + c + d + e + f + g + h)


def long_series() -> Result:
    n, size, test = 5000, 1024, "box_pierce"
    np.testing.assert_array_equal(
        kernel(n, 20, (test,))[0], baselines.numpy_box_pierce(n, 20, test)
    )
    seconds = medians(
        {
            "kernel": lambda: kernel(n, size, (test,)),
            "numpy": lambda: baselines.numpy_box_pierce(n, size, test),
        }
    )
    ours, theirs = seconds["kernel"] / size, seconds["numpy"] / size
    return Result("A replicate, n = 5,000, every lag", "the NumPy baseline", ours, theirs, 1)


def nine_tests() -> Result:
    n, size, tests = 300, 2048, ALL
    np.testing.assert_array_equal(kernel(n, 100, tests), baselines.numpy_tests(n, 100, tests))
    seconds = medians(
        {
            "kernel": lambda: kernel(n, size, tests),
            "numpy": lambda: baselines.numpy_tests(n, size, tests),
        }
    )
    ours, theirs = seconds["kernel"] / size, seconds["numpy"] / size
    return Result("A replicate, nine tests, n = 300, every lag", "batched NumPy", ours, theirs, 6)
