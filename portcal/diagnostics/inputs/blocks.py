"""Series that share their times: the form that every container is first read into."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from portcal.arrays import Floats, Indices

if TYPE_CHECKING:
    import pandas as pd

    from portcal.diagnostics.inputs.times.stamps import Stamps

ABSENT = -1  # in `Block.rows`: a time that the data skipped


@dataclass(frozen=True)
class Block:
    positions: Indices  # among all the series
    values: Floats  # (series, time)
    stamps: "Stamps | None" = None
    ticks: Indices | None = None  # which of the stamps are this block's; None for all
    rows: Indices | None = None  # (series, time): each value's row in the user's table
    filled: bool = False  # the times that the stamps skip have a place too

    def times(self) -> "pd.Index | None":
        if self.stamps is None:
            return None
        if self.filled:
            return self.stamps.filled(self.ticks)
        return self.stamps.index if self.ticks is None else self.stamps.index[self.ticks]

    def source_rows(self) -> Indices:
        rows = np.arange(self.values.shape[1]) if self.rows is None else self.rows
        return np.broadcast_to(rows, self.values.shape)
