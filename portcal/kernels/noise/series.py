"""The compiled twin of `Process.draw`: the same numbers, to the last bit."""

from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.noise.normals import standard_normal
from portcal.kernels.noise.recursions import TWINS
from portcal.kernels.noise.student import standard_t
from portcal.stats.processes import Process

_VALUES_AT_ONCE = 1 << 16  # keeps a long burn-in out of memory, and short series in the cache
_FEW_VALUES = 1000  # borrowing the generator's state costs more than so few would save


def draw(process: Process, rng: np.random.Generator, n: int, size: int) -> Floats:
    """`size` series of length n. Equal to `process.draw(rng, n, size)`."""
    fast: Any = _FastGenerator(rng)
    step = max(1, _VALUES_AT_ONCE // (process.draws_per_series(n) * process.dimension))
    if size <= step or process.is_gaussian_noise:
        return process.draw(fast, n, size, TWINS)
    series = np.empty((size, n) if process.dimension == 1 else (size, process.dimension, n))
    for first in range(0, size, step):
        rows = series[first : first + step]
        rows[:] = process.draw(fast, n, len(rows), TWINS)
    return series


class _FastGenerator:
    """A generator with compiled samplers in place of NumPy's, where there are any."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rng, name)

    def standard_normal(self, size: Any = None, **options: Any) -> Any:
        if options or not _is_large(size):
            return self._rng.standard_normal(size, **options)
        return standard_normal(self._rng, *size)

    def standard_t(self, df: Any, size: Any = None) -> Any:
        if np.ndim(df) or not _is_large(size):
            return self._rng.standard_t(df, size)
        return standard_t(self._rng, float(df), *size)


def _is_large(shape: Any) -> bool:
    return isinstance(shape, tuple) and len(shape) == 2 and shape[0] * shape[1] > _FEW_VALUES
