"""Split a Dask array, bare or inside xarray, into chunks that hold whole series."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from portcal.diagnostics.inputs.arrays import arranged, array_block, chosen_array, other_coordinates
from portcal.diagnostics.inputs.numbers import as_floats, require_values
from portcal.diagnostics.inputs.panel import Panel
from portcal.diagnostics.inputs.size import check_size
from portcal.diagnostics.partitions.parts import Outline, Part, Split, part_size, request_for
from portcal.diagnostics.request import Request
from portcal.errors import InputError
from portcal.limits import MOST_RESULTS


def split_xarray(data: xr.DataArray | xr.Dataset, request: Request, threads: int) -> Split | None:
    if len(data.dims) < 2:
        return None
    array = chosen_array(data, request.axis, request.by, request.time, request.value)
    layout = Outline((), array.dims[:-1], array.shape[:-1], other_coordinates(array))
    index = array.indexes.get(array.dims[-1])
    return _split(da.asarray(array.data), layout, index, request, threads)


def split_array(array: da.Array, request: Request, threads: int) -> Split | None:
    if any(name is not None for name in (request.by, request.time, request.value)):
        return None  # and is refused as any other array is
    if np.isnan(array.size):
        array = array.copy().compute_chunk_sizes()
    array, fields = arranged(array, request.axis)
    return _split(array, Outline((), **fields), None, request, threads)


def _split(
    array: da.Array, layout: Outline, index: pd.Index | None, request: Request, threads: int
) -> Split | None:
    if not layout.dims:
        return None
    require_values(array.size)
    n = array.shape[-1]
    check_size(n)
    if len(layout) > MOST_RESULTS:
        raise InputError(
            f"{len(layout):,} series are more than the {MOST_RESULTS:,} whose results can be held "
            "at once. Test them in parts."
        )
    if array.dtype.kind == "O":  # whose size in bytes Dask cannot know
        array = array.map_blocks(as_floats, dtype=float)
    limit = max(part_size(array.size, threads), n) * array.dtype.itemsize
    array = array.rechunk((*["auto"] * len(layout.dims), -1), block_size_limit=limit)
    cells = np.arange(len(layout)).reshape(layout.shape)
    spans = da.core.slices_from_chunks(array.chunks[:-1])
    positions = [cells[span].ravel() for span in spans]
    along = {
        dim: np.asarray(layout.coords[dim]) if dim in layout.coords else range(size)
        for dim, size in zip(layout.dims, layout.shape, strict=True)
    }
    requests, parts = request_for(request, layout, positions), []
    for chunk, span, own in zip(array.to_delayed().ravel(), spans, requests, strict=True):
        coords = {dim: along[dim][part] for dim, part in zip(along, span, strict=True)}
        parts.append(Part(chunk, partial(_read, coords, index), own))
    return Split(parts, lambda labels: (positions, layout))


def _read(coords: dict[Hashable, Any], index: pd.Index | None, chunk: np.ndarray) -> Panel | None:
    if not chunk.size:
        return None
    blocks = [array_block(chunk, index)]
    return Panel.of(blocks, dims=tuple(coords), shape=chunk.shape[:-1], coords=coords)
