"""Any library's table, or its groups, as a pandas frame."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from portcal.errors import InputError
from portcal.options import option

_SIGNS_OF_A_TABLE = ("columns", "column_names", "colnames", "schema", "__dataframe__")


def is_table(data: Any) -> bool:
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    own = getattr(data, "__dict__", {})
    return any(hasattr(type(data), sign) or sign in own for sign in _SIGNS_OF_A_TABLE)


def is_dask_frame(data: Any) -> bool:
    """Or a Dask series."""
    return type(data).__module__.startswith("dask.dataframe") and hasattr(type(data), "compute")


def as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, np.ndarray):
        return pd.DataFrame(table)
    if is_dask_frame(table):
        return table.compute()
    import narwhals.stable.v2 as nw

    frame = nw.from_native(table, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        if not hasattr(table, "__arrow_c_stream__") or not find_spec("pyarrow"):
            raise InputError(
                f"A {type(table).__name__} is a kind of table that cannot be read. Convert it to "
                "a pandas, polars or Arrow table, with time running down."
            )
        frame = nw.from_arrow(table, backend="pyarrow")
    if frame.implementation.is_pyarrow():
        return frame.to_native().to_pandas(date_as_object=False)
    if frame.implementation.is_polars() and not find_spec("pyarrow"):
        return pd.DataFrame({name: _without_arrow(frame[name]) for name in frame.columns})
    return frame.to_pandas()


def _without_arrow(column: Any) -> pd.Series:
    series, zone = pd.Series(column.to_numpy()), getattr(column.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def ungrouped(data: Any) -> tuple[pd.DataFrame, list[pd.Index], Any] | None:
    """Of a `groupby`: the table, each row's keys, and the columns that were selected."""
    if isinstance(data, DataFrameGroupBy | SeriesGroupBy):
        return _from_pandas(data)
    library, kind = type(data).__module__.partition(".")[0], type(data).__name__
    if (library, kind) == ("polars", "GroupBy") and not getattr(data, "predicates", None):
        table, keys = data.df, data.df.select(*data.by, **data.named_by)
    elif (library, kind) == ("pyarrow", "TableGroupBy"):
        table, keys = data._table, data._table.select(data.keys)
    elif "GroupBy" in kind:
        raise InputError(
            f"The groups of a {kind} cannot be read. Pass the table itself, and name the column "
            f"that tells its series apart with {option('by')}."
        )
    else:
        return None
    return as_frame(table), [pd.Index(key) for _, key in as_frame(keys).items()], None


def _from_pandas(groups: Any) -> tuple[pd.DataFrame, list[pd.Index], Any]:
    # pandas has no public way to the keys of each row, or from groups["y"] back to its dates.
    frame, selected, groupings = groups.obj, groups._selection, groups._grouper.groupings
    if isinstance(frame, pd.Series):
        whole = groupings[0].obj
        selected = 0 if frame.name is None else frame.name
        if isinstance(whole, pd.DataFrame) and whole.index.equals(frame.index):
            frame = whole
        else:
            frame = frame.to_frame(selected)
    given = groups.keys if isinstance(groups.keys, list) else [groups.keys]
    if any(isinstance(key, pd.Grouper) for key in given):
        # Bins of dates have no key for each row.
        parts = {key: part for key, part in frame.groupby(groups.keys) if len(part)}
        keys = pd.Index(list(parts)).repeat([len(part) for part in parts.values()])
        levels = [keys.get_level_values(k).rename(g.name) for k, g in enumerate(groupings)]
        return pd.concat(parts.values()), levels, selected
    return frame, [pd.Index(g.grouping_vector, name=g.name) for g in groupings], selected
