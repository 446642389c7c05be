"""Count the rejections of some rows: against thresholds, or by each series' own p-value."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.inference.battery import Battery
from portcal.inference.method import Sample
from portcal.stats.portmanteau.classical import Autocorrelations
from portcal.stats.portmanteau.custom import UserTest
from portcal.study.units import Block, Unit
from portcal.tasks.counting.rows import Row
from portcal.tasks.counting.samples import Samples
from portcal.tasks.worker import stop_if_abandoned


class Counter(ABC):
    """Counts one block, for the rows at `positions`."""

    positions: Sequence[int]
    tested: Integers  # (row, lag)

    @abstractmethod
    def add(self, samples: Samples) -> None: ...

    @abstractmethod
    def counts(self) -> Integers:
        """(row, lag, column), from the first lag and the first column on."""


class AgainstThresholds(Counter):
    """`thresholds` (row, lag, column) are on the scale of the base statistics."""

    def __init__(
        self, unit: Unit, positions: Sequence[int], battery: Battery, thresholds: Floats
    ) -> None:
        from portcal.kernels.statistics.counting import Bins
        from portcal.kernels.statistics.portmanteau import Tally

        self.positions, self.tested = positions, np.zeros(thresholds.shape[:2], np.int64)
        self._unit, self._battery = unit, battery
        # Only the first nine tests have a value for every series that varies.
        self.is_plain = battery.tests[0].family == Autocorrelations()
        bases = [test.base for test in battery.tests]
        if self.is_plain:
            self._tally = Tally(unit.tested_length, bases, battery.m, thresholds)
        else:
            self._bins = Bins(thresholds)

    def add(self, samples: Samples) -> None:
        if self.is_plain:
            self._tally.add(samples.tested)
            self.tested += len(samples)
        else:
            self._add_values(samples, samples.comparable_bases(self._battery, self._unit.season))

    def _add_values(self, samples: Samples, values: Floats) -> None:
        self._bins.add(values)
        self.tested += len(values) - np.isnan(values).sum(axis=0)

    def add_normals(self, rng: np.random.Generator, size: int) -> None:
        self._tally.add_normals(rng, size)
        self.tested += size

    def counts(self) -> Integers:
        return self._tally.counts if self.is_plain else self._bins.totals()


class AgainstOwnLaws(AgainstThresholds):
    """A user's statistic on series with gaps: its law may depend on the number observed."""

    _rejections: Integers | int = 0

    @staticmethod
    def is_needed(unit: Unit, battery: Battery) -> bool:
        return isinstance(battery.tests[0], UserTest) and unit.scenario.reading.gaps

    def _add_values(self, samples: Samples, values: Floats) -> None:
        super()._add_values(samples, values)
        battery, levels = self._battery, np.array(self._unit.levels)
        found = np.zeros((len(battery.lags), len(levels)), np.int64)
        for n, rows in samples.by_length():
            if len(lags := battery.m[battery.m < n]):
                critical = battery.tests[0].critical_values(levels, n, lags, battery.fitdf)
                found[: len(lags)] += (values[rows, 0, : len(lags), None] > critical).sum(axis=0)
        self._rejections = self._rejections + found

    def counts(self) -> Integers:
        counts = super().counts()
        counts[0, :, : len(self._unit.levels)] = self._rejections
        return counts


class ByPValues(Counter):
    """One row, judged by the method that would judge a user's series."""

    def __init__(self, row: Row, block: Block) -> None:
        unit = row.unit
        self.positions, self.tested = [row.position], np.zeros((1, row.width), np.int64)
        self._row, self._streams = row, unit.inner_streams(block, row.label)
        self._levels = np.array(unit.levels)
        self._is_decided = np.isin(self._levels, unit.decided_levels(unit.tests[row.position]))
        self._counts = np.zeros((1, row.width, len(self._levels)), np.int64)

    def add(self, samples: Samples) -> None:
        row, fits = self._row, None
        method, problem = row.method, row.problem
        assert method is not None
        if samples.fitted and problem.model and method.reads_series(problem):
            fits = {place: samples.fitted(place) for place in samples.places.tolist()}
            samples = samples.select(np.array([fit is not None for fit in fits.values()]))
        if not len(samples):
            return
        bases = samples.bases(problem.battery, row.unit.season)
        for n, rows in samples.by_length():
            places = samples.places[rows].tolist()

            def stream(index: int, places: list[int] = places) -> np.random.Generator:
                stop_if_abandoned()
                return self._streams(places[index])

            own_fits = [fits[place] for place in places] if fits else None
            sample = Sample(n, bases[rows], samples.values[rows], own_fits, stream)
            posed = replace(problem, lengths={n: 1}) if samples.has_gaps else problem
            pvalues = method.pvalues(posed, sample).values
            self.tested += (~np.isnan(pvalues)).sum(axis=0)
            self._counts += (pvalues[..., None] <= self._levels).sum(axis=0)

    def counts(self) -> Integers:
        return self._counts * self._is_decided
