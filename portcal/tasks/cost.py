"""A replicate's nominal cost on one core. It sizes tasks; it never sets counts."""

import math

from portcal.storage.blocks import block_shape
from portcal.study.units import Unit
from portcal.tasks.samples import battery_of

_COMPARISON = 0.07e-9


def replicate_seconds(unit: Unit) -> float:
    scenario, n = unit.scenario, unit.n
    drawing = 30e-9 * n if scenario.version is not None else scenario.process.seconds(n)
    fitting = scenario.model.seconds(n) if scenario.model else 0.0
    counting = _COMPARISON * math.prod(block_shape(unit))
    return drawing + fitting + battery_of(unit).seconds(n, compiled=True) + counting
