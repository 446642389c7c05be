"""Draw a unit's series, or their residuals, in batches."""

from collections.abc import Iterator

import numpy as np

from portcal.arrays import Floats
from portcal.study.units import Block, Unit
from portcal.tasks import user_code
from portcal.tasks.worker import stop_if_abandoned


def batch_size(n: int) -> int:
    """Frozen with format 1: the numbers of a user's generator may depend on its `size`."""
    return max(1, 8192 // n) * 16


def testable_series(unit: Unit, block: Block) -> Iterator[Floats]:
    """A block's series, without the failures: fits that failed and series that are constant."""
    from portcal.kernels.noise.series import draw

    scenario, rng, step = unit.scenario, unit.stream(block.number), batch_size(unit.n)
    process = scenario.process
    for first in range(0, block.size, step):
        stop_if_abandoned()
        size = min(step, block.size - first)
        if scenario.version is None:
            series = draw(process, rng, unit.n, size)
        else:
            series = user_code.generate(unit, rng, size)
            series = _rows(series, series.min(axis=1) < series.max(axis=1))
        if scenario.fit and len(series):
            from portcal.kernels.arma.fit import fit_arma

            fit = fit_arma(series, *scenario.fit)
            series = _rows(fit.residuals, fit.ok)
        if len(series):
            yield series


def _rows(series: Floats, keep: np.ndarray) -> Floats:
    return series if keep.all() else series[keep]
