"""Draw a unit's series in batches, fit them, and set aside those that cannot be tested."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from portcal.arrays import Flags, Floats, Integers
from portcal.inference.battery import Battery
from portcal.models.model import Fitted
from portcal.stats.transforms import demeaned, transformed
from portcal.study.units import Block, Unit, batch_size
from portcal.tasks.counting import user_code
from portcal.tasks.worker import stop_if_abandoned

_ROUNDING = 1e-12  # transformed values that vary by less than this share are constant


@dataclass(frozen=True)
class Samples:
    """Series that can be tested."""

    places: Integers  # in their stream
    values: Floats  # or residuals, before any transform
    tested: Floats  # what the statistics read
    fitted: Callable[[int], Fitted | None] | None = None  # by place
    has_gaps: bool = False

    def __len__(self) -> int:
        return len(self.places)

    def select(self, rows: Flags) -> "Samples":
        if rows.all():
            return self
        parts = self.places[rows], self.values[rows], self.tested[rows]
        return Samples(*parts, self.fitted, self.has_gaps)

    @cached_property
    def observed(self) -> Integers:
        """The times at which each series is complete."""
        size, n = len(self), self.tested.shape[-1]
        if not self.has_gaps:
            return np.full(size, n)
        return n - np.isnan(self.tested).reshape(size, -1, n).any(axis=1).sum(axis=-1)

    def by_length(self) -> Iterator[tuple[int, Flags]]:
        return ((n, self.observed == n) for n in np.unique(self.observed).tolist())

    def bases(self, battery: Battery, season: int) -> Floats:
        """NaN at a lag that reaches as far as a series has values, which `portmanteau` refuses."""
        with np.errstate(invalid="ignore", divide="ignore"):
            values = battery.bases(self.tested, compiled=True)
        if self.has_gaps:
            return np.where(season * battery.m < self.observed[:, None, None], values, np.nan)
        return values

    def comparable_bases(self, battery: Battery, season: int) -> Floats:
        """With gaps, the bases that give complete series the same statistics.

        One set of thresholds then serves, whatever the number observed.
        """
        values, full = self.bases(battery, season), self.tested.shape[-1]
        for n, rows in self.by_length() if self.has_gaps else ():
            for row, test in enumerate(battery.tests):
                with np.errstate(invalid="ignore", divide="ignore"):
                    statistic = test.from_base(values[rows, row], n, battery.m, battery.fitdf)
                    values[rows, row] = test.to_base(statistic, full, battery.m, battery.fitdf)
        return values


class Sampler:
    """Draws a unit's blocks. It keeps its place, since consecutive blocks may share a stream."""

    def __init__(self, unit: Unit) -> None:
        self._unit, self._step = unit, batch_size(unit.n)
        self._stream, self._place = -1, 0
        self._rng: np.random.Generator

    def samples(self, block: Block) -> Iterator[Samples]:
        """Without the failures: series that are constant or overflow, and fits that failed."""
        stream, start = self._unit.start_of(block)
        if stream != self._stream or start < self._place:
            self._stream, self._place, self._rng = stream, 0, self._unit.stream(stream)
        while self._place < start:
            self._draw(start)
        while self._place < start + block.size:
            places = np.arange(self._place, min(self._place + self._step, start + block.size))
            if len(samples := self._prepared(self._draw(start + block.size), places)):
                yield samples

    def _draw(self, stop: int) -> Floats:
        from portcal.kernels.noise.series import draw

        stop_if_abandoned()
        unit, size = self._unit, min(self._step, stop - self._place)
        self._place += size
        if unit.scenario.version is not None:
            return user_code.generate(unit, self._rng, size)
        return draw(unit.scenario.process, self._rng, unit.n, size)

    def _prepared(self, series: Floats, places: Integers) -> Samples:
        scenario = self._unit.scenario
        model, has_gaps = scenario.model, scenario.process.has_gaps
        if not (usable := _varies(series, has_gaps)).all():
            series, places = series[usable], places[usable]
        if model and len(series):
            fits, drawn = model.fit(series), places
            series, places = fits.good_residuals, places[fits.ok]

            @cache  # every row of a method asks
            def fitted(place: int) -> Fitted | None:
                return fits.fitted(int(drawn.searchsorted(place)))

        if not len(series):
            return Samples(places, series, series)
        if scenario.transform and not model:
            series = demeaned(series)
        with np.errstate(over="ignore"):
            tested = transformed(series, scenario.transform)
        samples = Samples(places, series, tested, fitted if model else None, has_gaps)
        return samples.select(_has_spread(tested, _ROUNDING)) if scenario.transform else samples


def _varies(series: Floats, has_gaps: bool) -> Flags:
    if has_gaps:
        return _has_spread(series)
    with np.errstate(all="ignore"):
        # Two passes over the data are spared for nearly every series.
        is_plain = (series[..., 0] != series[..., 1]) & np.isfinite(series.sum(axis=-1))
    usable = is_plain.reshape(len(series), -1).all(axis=1)
    if not usable.all():
        others = series[~usable]
        is_whole = ~np.isnan(others).reshape(len(others), -1).any(axis=1)
        usable[~usable] = _has_spread(others) & is_whole
    return usable


def _has_spread(series: Floats, share: float = 0.0) -> Flags:
    """In every component, and a finite one."""
    high, low = np.fmax.reduce(series, axis=-1), np.fmin.reduce(series, axis=-1)
    with np.errstate(all="ignore"):
        varies = np.isfinite(high) & np.isfinite(low) & (high - low > share * np.abs(high))
    return varies.reshape(len(series), -1).all(axis=1)
