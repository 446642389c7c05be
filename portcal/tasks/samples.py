"""Draw a unit's series, or their residuals, in batches."""

from collections.abc import Iterator

from portcal.arrays import Floats
from portcal.inference.battery import Battery
from portcal.study.custom import as_test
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
    process, model = scenario.process, scenario.model
    for first in range(0, block.size, step):
        stop_if_abandoned()
        size = min(step, block.size - first)
        if scenario.version is None:
            series = draw(process, rng, unit.n, size)
        else:
            series = user_code.generate(unit, rng, size)
            series = series[series.min(axis=1) < series.max(axis=1)]
        if model and len(series):
            series = model.fit(series).good_residuals
        if len(series):
            yield series


def battery_of(unit: Unit) -> Battery:
    tests = tuple(map(as_test, unit.tests))
    return Battery(tests, tuple(unit.lags.tolist()), unit.scenario.lost_freedom)
