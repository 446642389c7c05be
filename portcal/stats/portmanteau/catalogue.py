"""The built-in tests, by name."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.stats.portmanteau.base import Reading, Test
from portcal.stats.portmanteau.classical import CLASSICAL, HOSKING
from portcal.stats.portmanteau.robust import ROBUST
from portcal.stats.portmanteau.variance import VARIANCE

TESTS = {test.name: test for test in (*CLASSICAL, *ROBUST, *VARIANCE, HOSKING)}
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


def statistics(
    series: ArrayLike,
    tests: Sequence[str],
    lags: ArrayLike,
    fitdf: int = 0,
    reading: Reading | None = None,
) -> Floats:
    """Test statistics of the series along the last axis, with shape (..., test, lag)."""
    x, m, reading = np.asarray(series, float), np.asarray(lags), reading or Reading()
    axes = 2 if reading.dimension else 1
    rows = x.reshape(-1, *x.shape[-axes:])
    missing = np.isnan(rows).reshape(len(rows), reading.components, x.shape[-1]).any(axis=1)
    observed = x.shape[-1] - reading.gaps * missing.sum(axis=-1)
    values = np.full((len(rows), len(tests), len(m)), np.nan)
    for column, name in enumerate(tests):
        test = find_test(name).reading(reading)
        bases = test.family.evaluate(rows, [test.base], m, fitdf)[:, 0]
        for n in np.unique(observed[observed > 1]).tolist():
            values[observed == n, column] = test.from_base(bases[observed == n], n, m, fitdf)
    return values.reshape(*x.shape[:-axes], len(tests), len(m))
