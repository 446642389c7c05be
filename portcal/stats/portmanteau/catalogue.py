"""The built-in tests, by name."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.stats.portmanteau.base import Test
from portcal.stats.portmanteau.classical import CLASSICAL

TESTS = {test.name: test for test in CLASSICAL}
# What "all" means, for ever: programs and stored studies rely on it.
ALL = tuple(test.name for test in CLASSICAL)


def find_test(name: str) -> Test:
    """The test of that name, or an error that suggests the nearest."""
    if not isinstance(name, str) or name not in TESTS:
        raise InputError(f"Unknown test {name!r}. {suggest(name, TESTS)}")
    return TESTS[name]


def named_tests(name: str) -> tuple[str, ...]:
    """The names that a user's word stands for."""
    return ALL if isinstance(name, str) and name == "all" else (find_test(name).name,)


def statistics(series: ArrayLike, tests: Sequence[str], lags: ArrayLike, fitdf: int = 0) -> Floats:
    """Test statistics of the series along the last axis, with shape (..., test, lag)."""
    x, m = np.asarray(series, float), np.asarray(lags)
    rows, n = x.reshape(-1, x.shape[-1]), x.shape[-1]
    values = [
        test.from_base(test.family.evaluate(rows, [test.base], m, fitdf)[:, 0], n, m, fitdf)
        for test in map(find_test, tests)
    ]
    return np.stack(values, axis=1).reshape(*x.shape[:-1], len(tests), len(m))
