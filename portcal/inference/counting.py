"""From replicates that reach a statistic to its p-value, with or without an early stop."""

from dataclasses import dataclass

import numpy as np

from portcal.arrays import Floats

# A rearrangement that ties with the data, such as its reversal, must count however it rounds.
_TIE = 1e-9


@dataclass(frozen=True)
class Stopping:
    """When to draw fewer than all B replicates.

    A stage (h, least) stops at the h-th replicate that reaches the statistic, and reports h over
    the number drawn, if that is at least `least` (after Besag and Clifford 1991). Stages have
    rising h and falling `least`. The p-value is valid: to end at or below a level, the first stage
    that could stop at that level must see its h-th hit no sooner than h / level.

    With `levels` and no stages, it stops once no further replicate can change a decision at them.
    """

    stages: tuple[tuple[int, float], ...] = ()
    levels: tuple[float, ...] = ()


class Count:
    """The running count for each (series, cell) of `observed`. An early stop takes one series.

    A constant replicate has the statistic NaN. It counts, which errs toward a larger p-value.
    """

    def __init__(self, observed: Floats, replicates: int, stopping: Stopping) -> None:
        self._shape, self._left, self._stopping = observed.shape, replicates, stopping
        flat = observed.reshape(len(observed), -1)
        self._thresholds = flat * (1 - _TIE * np.sign(flat)) - _TIE**2
        self._hits = np.zeros(flat.shape)
        self._stopped = np.full(flat.shape[1], np.nan)
        self.attempted = self.completed = 0

    @property
    def is_finished(self) -> bool:
        if self._stopping.stages:
            return not np.isnan(self._stopped).any()
        if not self._stopping.levels:
            return False
        lowest = (1 + self._hits) / (1 + self.completed + self._left)
        below = np.searchsorted(self._stopping.levels, [lowest, self._highest()])
        return bool((below[0] == below[1]).all())

    def add(self, values: Floats, attempted: int) -> None:
        """The statistics of those of `attempted` replicates whose fit did not fail."""
        values = values.reshape(len(values), self._hits.shape[1])
        if len(self._thresholds) == 1:
            reached = ~(values < self._thresholds)
            hits = reached.sum(axis=0, keepdims=True)
            self._try_stages(reached, self._hits[0], self._hits[0] + hits[0])
        else:
            columns = zip(np.sort(values.T), self._thresholds.T, strict=True)
            hits = len(values) - np.array([np.searchsorted(*column) for column in columns]).T
        self._hits += hits
        self._left -= attempted
        self.attempted += attempted
        self.completed += len(values)

    def pvalues(self) -> Floats:
        pvalues = np.where(np.isnan(self._stopped), self._highest(), self._stopped)
        is_known = ~np.isnan(self._thresholds) & (self.completed > 0)
        return np.where(is_known, pvalues, np.nan).reshape(self._shape)

    def _highest(self) -> Floats:
        """(1 + count) / (B + 1), if every replicate not yet drawn were to count."""
        return (1 + self._hits + self._left) / (1 + self.completed + self._left)

    def _try_stages(self, reached: np.ndarray, before: Floats, after: Floats) -> None:
        for hits, least in self._stopping.stages:
            for cell in np.flatnonzero((before < hits) & (after >= hits) & np.isnan(self._stopped)):
                last = np.flatnonzero(reached[:, cell])[hits - int(before[cell]) - 1]
                if (pvalue := hits / (self.completed + last + 1)) >= least:
                    self._stopped[cell] = pvalue
