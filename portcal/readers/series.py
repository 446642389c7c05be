"""One series of a file as arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.readers.options import FileOptions
from portcal.readers.reading import read_file


@dataclass(frozen=True)
class FileSeries:
    """Values in time order, each with its line in the file and its date, if it has one."""

    values: Floats
    lines: NDArray[np.int64]
    dates: NDArray[np.object_] | None
    column: str
    sheet: str | None
    notes: list[str]  # what was skipped or decided
    cautions: list[str]  # what may be wrong

    def select(self, which: Any) -> "FileSeries":
        dates = None if self.dates is None else self.dates[which]
        return replace(self, values=self.values[which], lines=self.lines[which], dates=dates)


def read_series(path: str, options: FileOptions, drop_missing: bool = False) -> FileSeries:
    read = read_file(path, replace(options, missing="drop" if drop_missing else "refuse"))
    values = read.data.to_numpy(copy=True)
    return FileSeries(
        values, read.lines, read.labels, read.column, read.sheet, read.notes, read.cautions
    )
