"""The labels of series, and options that are given by label."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from portcal.arrays import Integers
from portcal.diagnostics.inputs.numbers import is_xarray
from portcal.errors import InputError
from portcal.wording import counted, quoted


def dimension(labels: pd.Index, variables: pd.Index | None = None) -> dict[str, Any]:
    """The fields of a `Panel` with these series, or with these variables of each."""
    keys = labels if isinstance(labels, pd.MultiIndex) else None
    flat = labels.to_flat_index()
    dim = flat.name if isinstance(flat.name, str) else "series"
    coords = {dim: flat.rename(dim)}
    if variables is not None:
        second = "column" if dim == "variable" else "variable"
        coords[second] = variables.to_flat_index().rename(second)
    shape = tuple(map(len, coords.values()))
    return {"dims": tuple(coords), "shape": shape, "coords": coords, "keys": keys}


def product_labels(axes: Mapping[Hashable, Any], keys: pd.MultiIndex | None) -> pd.Index:
    """A label for each cell of these dimensions. `keys` spells out the first one's tuples."""
    indexes = [
        (axis.to_index() if hasattr(axis, "to_index") else pd.Index(axis, tupleize_cols=False))
        for axis in axes.values()
    ]
    if not indexes:
        return pd.RangeIndex(1)
    if keys is not None:
        indexes[0] = keys
    places = np.indices([len(index) for index in indexes]).reshape(len(indexes), -1)
    levels = []
    for dim, index, place in zip(axes, indexes, places, strict=True):
        if isinstance(index, pd.MultiIndex):
            levels += [index.get_level_values(k)[place] for k in range(index.nlevels)]
        else:
            levels.append((index if len(indexes) == 1 else index[place]).rename(dim))
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def counts_by_label(
    value: Any, name: str, labels: pd.Index, subject: Callable[[int], str]
) -> Integers:
    if is_xarray(value, "DataArray") and value.dims:
        value = value.to_series()
    if isinstance(value, pd.Series):
        if not value.index.is_unique:
            label = value.index[value.index.duplicated()][0]
            raise InputError(f"{name} names {quoted(label)} twice. Give each series one number.")
        if labels.nlevels > 1 and None not in labels.names:
            same = value.index.nlevels == labels.nlevels and {*value.index.names} == {*labels.names}
            value = value.reorder_levels(labels.names) if same else value
        value = value.to_dict()
    if isinstance(value, Mapping):
        if labels.nlevels > 1 and not any(isinstance(label, tuple) for label in value):
            labels = labels.get_level_values(0)  # one number for all of a series' variables
        for position, label in enumerate(labels):
            if label not in value:
                raise InputError(
                    f"{subject(position)} is not among the labels of {name}. Give a number for "
                    "each series, or one for all."
                )
        value = [value[label] for label in labels]
    counts = np.asarray(value, object).ravel()
    if np.ndim(value) and len(counts) != len(labels):
        raise InputError(
            f"{name} has {counted(len(counts), 'number')} for {len(labels):,} series. Give one for "
            "each, or one for all."
        )
    for count in counts:
        number = isinstance(count, int | float | np.integer | np.floating)
        if isinstance(count, bool) or not number or not 0 <= count < 2**31 or count % 1:
            raise InputError(f"{name} must be a whole number from 0, not {quoted(count)}.")
    return np.broadcast_to(counts, len(labels)).astype(np.int64)
