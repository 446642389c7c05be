"""A replicate's nominal cost on one core. It sizes tasks; it never sets counts."""

import math

from portcal.inference.simulation import Simulated
from portcal.storage.blocks import block_shape
from portcal.study.units import Unit
from portcal.tasks.counting.rows import Row, batteries, rows_of

_COMPARISON = 0.07e-9
_SHARE_DRAWN = 0.65  # of the inner replicates: about half under a null, and all at full power
_INNER_VALUE, _ONE_PVALUE = 10e-9, 200e-6


def replicate_seconds(unit: Unit) -> float:
    scenario, n, rows = unit.scenario, unit.n, rows_of(unit)
    drawing = 30e-9 * n if scenario.version is not None else scenario.process.seconds(n)
    fitting = scenario.model.seconds(n) if scenario.model else 0.0
    testing = sum(battery.seconds(n, compiled=True) for _, battery in batteries(rows))
    counting = _COMPARISON * math.prod(block_shape(unit))
    return drawing + fitting + testing + counting + sum(map(_pvalue_seconds, rows))


def _pvalue_seconds(row: Row) -> float:
    if row.method is None:
        return 0.0
    method, problem, n = row.method, row.problem, row.unit.n
    testing = problem.battery.seconds(n, compiled=True)
    if not isinstance(method, Simulated):
        return testing + 1e-6 * row.width
    model = method.refitted(problem)
    each = testing + _INNER_VALUE * n * problem.reading.components
    each += model.refit_seconds(n) if model else 0.0
    return _ONE_PVALUE + _SHARE_DRAWN * (method.replicates or 0) * each
