from fractions import Fraction

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from portcal.kernels.runtime import lanes
from portcal.kernels.runtime.jit import compiled
from portcal.kernels.runtime.lanes import LANES, load, select, store


@compiled
def operate(x, y, out):
    a, b = load(x, 0), load(y, 0)
    total = a
    total += 2
    total *= b
    numbers = (a + b, 1 - a, a * 0.3, a / b, -a, abs(a), lanes.sqrt(a), total, lanes.spread(a, 2))
    for row, value in enumerate((*numbers, lanes.minimum(a, b), lanes.maximum(a, b))):
        store(out, row, value)
    masks = (a < b, a <= b, a > 0, b <= a, a == b, a != b, (a < b) & (a > 0), (a < b) | ~(a > 0))
    for row, mask in enumerate(masks):
        store(out, 11 + row, select(mask, 1, 0))
    return lanes.count(a < b)


@compiled
def fused_and_log(x, fused, logs):
    for row in range(len(x)):
        store(fused, row, lanes.fma(load(x, row), load(x, row), -1.0))
        store(logs, row, lanes.log(load(x, row)))


def test_operations_equal_numpy_to_the_bit():
    a = np.array([0.1, -2.5, 3.0, 0.0, np.nan, np.inf, 7.0, 1e-310])
    b = np.array([0.7, 4.0, 3.0, 0.0, 1.0, 2.0, np.nan, -3.0])
    out = np.empty((19, LANES))
    assert operate(a, b, out) == 2
    with np.errstate(all="ignore"):
        numbers = [a + b, 1 - a, a * 0.3, a / b, -a, abs(a), np.sqrt(a), (a + 2) * b, [3.0] * LANES]
    extremes = [np.where(a < b, a, b), np.where(a > b, a, b)]
    masks = [a < b, a <= b, a > 0, b <= a, a == b, a != b, (a < b) & (a > 0), (a < b) | ~(a > 0)]
    assert_array_equal(out, numbers + extremes + masks)


def test_fma_rounds_once_and_log_is_accurate_everywhere():
    rng = np.random.default_rng(1)
    x = np.exp(rng.uniform(-1, 1, (300, LANES)) * np.repeat([1e-7, 1, 709], 100)[:, None])
    x[-1] = [0.0, -1.0, np.inf, np.nan, 5e-324, 1.0, 2.0**-1022, np.finfo(float).max]
    fused, logs = np.empty_like(x), np.empty_like(x)
    fused_and_log(x, fused, logs)
    assert_array_equal(fused[0], [float(Fraction(value) ** 2 - 1) for value in x[0]])
    with np.errstate(all="ignore"):
        assert_allclose(logs, np.log(x), rtol=1e-15)


def test_aligned_zeros_start_on_a_cache_line():
    for rows in range(1, 20):
        array = lanes.aligned_zeros(rows, 2)
        assert array.ctypes.data % 64 == 0
        assert_array_equal(array, np.zeros((rows, 2, LANES)), strict=True)
