"""Whatever a user passes as data, as one `Panel`."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from portcal.diagnostics.inputs.arrays import as_rows
from portcal.diagnostics.inputs.blocks import Block
from portcal.diagnostics.inputs.indexes import inspect_indexes
from portcal.diagnostics.inputs.panel import Panel, grouped
from portcal.diagnostics.inputs.stamps import Stamps
from portcal.errors import InputError


def as_panel(
    data: Any,
    *,
    axis: int | Hashable | None = None,
    by: Any = None,
    time: Hashable | None = None,
    value: Any = None,
    exog: Any = None,
    keep_gaps: bool = False,
    same_times: bool = False,
) -> Panel:
    if any(column is not None for column in (by, time, value)):
        raise InputError("Long tables cannot be read. Give each series a column.")
    rows = as_rows(data, axis)
    index = rows.indexes[0] if len(rows.indexes) == 1 else None
    blocks = [
        Block(np.arange(len(rows.values)), rows.values, None if index is None else Stamps(index))
    ]
    notes, cautions = inspect_indexes(rows.indexes)
    cautions = [rows.caution, *cautions] if rows.caution else cautions
    return Panel(
        grouped(blocks), rows.dims, rows.shape, rows.coords, (*notes,), (*cautions,), blocks
    )
