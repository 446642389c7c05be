"""Split a Dask data frame into pandas frames that hold whole series."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask import delayed

from portcal.arrays import Indices
from portcal.diagnostics.inputs.labels import dimension
from portcal.diagnostics.inputs.numbers import require_values
from portcal.diagnostics.inputs.size import check_size
from portcal.diagnostics.inputs.tables.long import coded
from portcal.diagnostics.inputs.tables.roles import assign_roles
from portcal.diagnostics.partitions.parts import (
    Outline,
    Part,
    Split,
    changed,
    part_size,
    request_for,
)
from portcal.diagnostics.partitions.running import Runner, results_of
from portcal.diagnostics.request import Request
from portcal.errors import InputError
from portcal.options import option

# Columns that carry the rows' order through a shuffle, and decide where they go.
_ROW, _HASH = "portcal row", "portcal hash"
_CELLS_IN_SAMPLE = 2_000  # at each end of each partition
_MOST_UNTESTED = 30  # columns that come along, in case one of them is an id


def split_frame(frame: Any, request: Request, runner: Runner) -> Split | None:
    if request.axis not in (None, 0, -2):
        return None
    if frame.ndim == 1:
        name = "values" if frame.name is None else frame.name
        frame, request = frame.to_frame(name), changed(request, value=name)
    glances = results_of(runner, [delayed(_glance)(p) for p in frame.to_delayed()], lambda: None)
    rows = sum(count for count, _ in glances)
    require_values(rows * len(frame.columns))
    sample = pd.concat([ends for count, ends in glances if count])
    roles = assign_roles(sample, request.by, request.time, request.value, request.exog, [])
    values = sample.columns[roles.values]
    count = max(-(-rows * len(values) // part_size(rows * len(values), runner.threads)), 1)
    if roles.ids:
        return _by_rows(frame, [key.name for key in roles.ids], count, request)
    check_size(rows)
    if len(values) < 2 or not sample.columns.is_unique:
        return None
    untested = set(sample.columns[roles.unused[_MOST_UNTESTED:]])
    others = [name for name in sample.columns if name not in values and name not in untested]
    return _by_columns(frame, values, others, min(count, len(values) // 2), request)


def _glance(partition: pd.DataFrame) -> tuple[int, pd.DataFrame]:
    """The number of rows, and both ends, so that a second series shows after a long first."""
    rows, each = np.arange(len(partition)), max(5, _CELLS_IN_SAMPLE // (partition.shape[1] + 1))
    return len(rows), partition.iloc[np.union1d(rows[:each], rows[-each:])]


def _by_columns(
    frame: Any, values: pd.Index, others: list[Any], count: int, request: Request
) -> Split:
    """Time runs through every partition, so each part takes some columns of them all."""
    positions = np.array_split(np.arange(len(values)), count)
    layout, parts = Outline((), **dimension(values)), []
    for own, asked in zip(positions, request_for(request, layout, positions), strict=True):
        (chunk,) = frame[[*others, *values[own]]].repartition(npartitions=1).to_delayed()
        chosen = None if request.value is None else list(values[own])
        parts.append(Part(chunk, pd.DataFrame, changed(asked, value=chosen)))

    def arrange(labels: Sequence[pd.Index | None]) -> tuple[list[Indices], Outline]:
        if any(own is not None and own.nlevels > values.nlevels for own in labels):
            raise InputError(
                f"The index tells series apart. Pass {option('by', frame.index.name or 0)}."
            )
        return positions, layout

    return Split(parts, arrange)


def _by_rows(frame: Any, keys: list[Any], count: int, request: Request) -> Split:
    """Bring each series' rows together, by a hash of its keys."""
    if not isinstance(request.fitdf, int | None | Mapping | pd.Series | xr.DataArray):
        raise InputError(
            f"A Dask frame's series have no order. Give {option('fitdf')} as a dictionary by label."
        )
    numbered = frame.map_partitions(_numbered, keys, meta=_numbered(frame._meta, keys))
    chunks = numbered.shuffle(_HASH, npartitions=count).to_delayed()
    request = changed(request, by=[0 if key is None else key for key in keys])
    parts = [Part(chunk, _in_order, request) for chunk in chunks]
    return Split(parts, partial(_arranged, len(keys)))


def _numbered(partition: pd.DataFrame, keys: list[Any], partition_info: Any = None) -> pd.DataFrame:
    first = (partition_info or {"number": 0})["number"] << 40
    levels = {
        k: partition[key] if key in partition else partition.index.get_level_values(key or 0)
        for k, key in enumerate(keys)
    }
    # As text, so that a key hashes alike in partitions whose types or categories differ.
    texts = pd.DataFrame({k: _as_text(pd.Index(level)) for k, level in levels.items()})
    hashes = pd.util.hash_pandas_object(texts, index=False).to_numpy()
    return partition.assign(**{_ROW: first + np.arange(len(partition)), _HASH: hashes})


def _as_text(key: pd.Index) -> pd.Categorical:
    codes, labels = key.factorize(use_na_sentinel=False)
    texts = [str(float(x)) if isinstance(x, int | float | np.number) else str(x) for x in labels]
    ranks, distinct = pd.factorize(np.array(texts, object))
    return pd.Categorical.from_codes(ranks[codes], distinct)


def _in_order(chunk: pd.DataFrame) -> pd.DataFrame | None:
    return chunk.sort_values(_ROW).drop(columns=[_ROW, _HASH]) if len(chunk) else None


def _arranged(keys: int, labels: Sequence[pd.Index | None]) -> tuple[list[Indices], Outline]:
    """The series in the order of their keys, each with its variables."""
    found = [own for own in labels if own is not None]
    every = found[0].append(found[1:])
    series = coded([every.get_level_values(k) for k in range(keys)], "by")
    variables = every.unique(keys) if every.nlevels > keys else None
    width = 1 if variables is None else len(variables)
    positions = series.codes * width + np.arange(len(every)) % width
    ends = np.cumsum([0 if own is None else len(own) for own in labels])
    return np.split(positions, ends[:-1]), Outline((), **dimension(series.labels, variables))
