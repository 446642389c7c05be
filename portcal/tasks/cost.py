"""Nominal seconds on one core. They size tasks and price a run; they never set counts."""

import math
from collections.abc import Container
from dataclasses import dataclass

from portcal.inference.battery import Battery
from portcal.inference.simulation import Simulated
from portcal.models.arma import Arma
from portcal.models.model import Model
from portcal.storage.blocks import block_shape
from portcal.storage.totals import tests_a_chunk
from portcal.study.schema import Study
from portcal.study.units import Unit, batch_size
from portcal.tasks.counting.pilot import lags_at_once
from portcal.tasks.counting.rows import Row, batteries, rows_of

_COMPARISON, _SORTING = 0.07e-9, 15e-9  # a value
_HANDLING, _TRANSFORMING = 3e-9, 6e-9
_BATCH = 250e-6  # what Python costs a batch of series, outer or inner
_CRITICAL_VALUES = 30e-6  # of a test at a lag
_TASK, _FILE, _READ = 4e-3, 1.5e-3, 0.15e-3
_COUNT, _ADJUSTING = 15e-9, 60e-6  # to store a count, and to size-adjust a test at a lag
_SHARE_DRAWN = 0.65  # of the inner replicates: about half under a null, and all at full power
_FIRST_BATCH = 48
_INNER_VALUE, _ONE_PVALUE = 10e-9, 150e-6


@dataclass(frozen=True)
class Cost:
    """Of one unit."""

    replicate: float
    block: float  # to store one
    reading: float  # one block back
    pilot: float
    start: float
    total: float
    publishing: float


def cost_of(unit: Unit, known: Container[int] = ()) -> Cost:
    """Without the rows at the positions `known`."""
    rows = [row for row in rows_of(unit) if row.position not in known]
    groups = [battery for _, battery in batteries(rows)]
    counts, cells = math.prod(block_shape(unit)), len(unit.tests) * len(unit.lags)
    sampling = _sampling_seconds(unit) if rows else 0.0
    testing = sum(battery.seconds(unit.n, compiled=True) for battery in groups)
    adjusting = _ADJUSTING * cells if unit.scenario.null else 0.0
    return Cost(
        replicate=sampling + testing + _COMPARISON * counts + sum(map(_pvalue_seconds, rows)),
        block=_FILE + 2 * _BATCH * len(groups) + _COUNT * counts,
        reading=_READ + _COUNT * counts / 3,
        pilot=_pilot_seconds(unit, groups, sampling, testing) if unit.pilot and groups else 0.0,
        start=_TASK + _CRITICAL_VALUES * cells,
        total=_TASK + 2 * _FILE + _COUNT * counts,
        publishing=2 * _READ + 6 * _COUNT * counts + adjusting,
    )


def root_seconds(study: Study) -> float:
    """To write the dataset's files, whatever their size."""
    variables = 3 + 2 * study.counts_tails + study.size_adjusted
    chunks = 3 + variables * len(study.tests) // tests_a_chunk(study)
    return _FILE * (30 + len(study.scenario) * chunks)


def _sampling_seconds(unit: Unit) -> float:
    scenario, n = unit.scenario, unit.n
    if scenario.is_gaussian_noise:
        return scenario.process.seconds(n)
    handling = _HANDLING * n * scenario.process.dimension**2
    handling += _batch_seconds(scenario.model) / batch_size(n)
    drawing = 30e-9 * n if scenario.version is not None else scenario.process.seconds(n)
    fitting = scenario.model.seconds(n) if scenario.model else 0.0
    return handling + drawing + fitting + (_TRANSFORMING * n if scenario.transform else 0.0)


def _batch_seconds(model: Model | None) -> float:
    return _BATCH * (1 if model is None else 4 if isinstance(model, Arma) else 8)


def _pilot_seconds(unit: Unit, groups: list[Battery], sampling: float, testing: float) -> float:
    bases = sum(len({test.base for test in battery.tests}) for battery in groups)
    bands = math.ceil(len(unit.lags) / lags_at_once(unit, bases))
    # A band is computed up to its own last lag, which on average is about half way.
    each = bands * sampling + (1 + bands) / 2 * testing + _SORTING * bases * len(unit.lags)
    return _FILE + unit.pilot * each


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
    most = method.replicates or 0
    drawn = max(min(most, _FIRST_BATCH), _SHARE_DRAWN * most)
    batches = max(1, math.log2(1 + drawn / _FIRST_BATCH))  # they double
    return _ONE_PVALUE + batches * _batch_seconds(model) + drawn * each
