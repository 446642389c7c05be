"""The labelled dataset at a store's root, derived from the manifest and the units' sums.

Growth moves cells, since n stays sorted. So each layout writes its chunks under other keys than
the last two, and the root's metadata switches to them in one write: a dataset opened earlier keeps
reading its own chunks. Each layout also pads its chunks along n to a size of its own, so when keys
are used again a reader three layouts behind gets an error and never another cell's numbers.
"""

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from portcal.calibration.totals import Totals
from portcal.options import by_caller
from portcal.stats.size_adjustment import rate_bounds, size_adjusted_rate
from portcal.storage import chunks
from portcal.storage.blocks import EXTRA_COLUMNS, TESTED
from portcal.storage.files import Expected, metadata_file
from portcal.storage.format import format_of
from portcal.storage.objects import Objects
from portcal.storage.sums import UnitSum, read_fullest_sums
from portcal.study.adjustment import adjustment_fault
from portcal.study.grid import grid_coordinates
from portcal.study.manifest import Manifest
from portcal.study.scenario import Scenario
from portcal.study.schema import Study

if TYPE_CHECKING:
    import xarray as xr

_BY_LEVEL = ("scenario", "test", "n", "m", "alpha")
_BY_TAIL = ("scenario", "test", "n", "m", "tail")
_BY_UNIT = ("scenario", "n")
_VARIABLES = {
    "replicates": (_BY_UNIT, "series drawn"),
    "failures": (_BY_UNIT, "series whose fit failed"),
    "block_size": (_BY_UNIT, "replicates drawn from each random stream"),
    "rejections": (_BY_LEVEL, "rejections"),
    "stderr": (_BY_LEVEL, "Monte Carlo standard error of the rate"),
    "rate": (_BY_LEVEL, "rejection rate"),
    "thresholds": (_BY_TAIL, "threshold on the statistic's own scale"),
    "exceedances": (_BY_TAIL, "statistics above the threshold"),
    "size_adjusted_rate": (_BY_LEVEL, "rejection rate at the null scenario's true critical value"),
}
_FEW_LAGS = 16
_PARAMETER_STEP = 1024
_CODECS = {"bytes", "vlen-utf8", "zstd", "crc32c"}


def _coordinates(manifest: Manifest) -> dict[str, NDArray[Any]]:
    study = manifest.study
    tails = {"tail": np.arange(manifest.tail_count, dtype=np.int64)} if manifest.tail_count else {}
    return {
        "n": np.array(study.n, dtype=np.int64),
        "scenario": np.array(study.scenario_names, dtype=object),
        "test": np.array(study.test_names, dtype=object),
        "m": manifest.lags,
        "alpha": np.array(manifest.levels),
    } | tails


def _variable_names(manifest: Manifest) -> list[str]:
    return [
        name
        for name, (dims, _) in _VARIABLES.items()
        if (manifest.tail_count or dims != _BY_TAIL)
        and (manifest.study.size_adjusted or name != "size_adjusted_rate")
    ]


def _attributes(manifest: Manifest) -> dict[str, Any]:
    # Nested values are JSON text, so that the dataset can be saved as netCDF too.
    record = manifest.record()
    nested = {key: json.dumps(record[key]) for key in ("study", "streams", "versions")}
    return {"portcal_format": format_of(record), "revision": manifest.revision} | nested


class _ScenarioTotals:
    """One scenario's arrays, built a few tests at a time to bound memory."""

    def __init__(
        self, objects: Objects, manifest: Manifest, scenario: Scenario, bounded: bool = True
    ) -> None:
        self.manifest, self.bounded = manifest, bounded
        self.units = [manifest.unit(scenario, n) for n in manifest.study.n]
        self.sums = [*read_fullest_sums(objects, self.units)]
        self.null, self.null_sums = scenario, self.sums
        if scenario.null not in (None, scenario.name):
            self.null = null = next(s for s in manifest.study.scenario if s.name == scenario.null)
            self.null_sums = [
                *read_fullest_sums(objects, [manifest.unit(null, u.n) for u in self.units])
            ]

    def by_unit(self) -> dict[str, NDArray[Any]]:
        rows = {
            "replicates": [total.replicates if total else 0 for total in self.sums],
            "failures": [total.failures if total else 0 for total in self.sums],
            "block_size": [unit.stream_size for unit in self.units],
        }
        return {name: np.array([row], dtype=np.int64) for name, row in rows.items()}

    def by_cell(self, name: str, tests: slice) -> NDArray[np.float64]:
        manifest = self.manifest
        columns = manifest.tail_count if _VARIABLES[name][0] == _BY_TAIL else len(manifest.levels)
        shape = (1, len(manifest.study.tests[tests]), len(self.units), len(manifest.lags), columns)
        values = np.full(shape, np.nan)
        for row, (unit, total) in enumerate(zip(self.units, self.sums, strict=True)):
            if total is not None and total.blocks:
                cells = self._cells(name, total, self.null_sums[row], tests)
                values[0, :, row][:, np.searchsorted(manifest.lags, unit.lags)] = cells
        return values

    def _cells(self, name: str, total: UnitSum, null: UnitSum | None, tests: slice) -> Any:
        levels = np.array(self.manifest.levels)
        if name == "thresholds":
            return total.thresholds[tests]
        if name == "exceedances":
            return self._exceedances(total, tests)
        if name == "size_adjusted_rate":
            if null is None or not null.blocks:
                return np.nan
            tails = [
                (t.thresholds[tests], self._as_if_all_tested(t, tests), t.replicates - t.failures)
                for t in (null, total)
            ]
            rates, (_, exceedances, trials) = (
                size_adjusted_rate(tails[0], tails[1], levels),
                tails[1],
            )
            entries = self.manifest.study.tests[tests]
            rates[[bool(adjustment_fault(entry, self.null)) for entry in entries]] = np.nan
            if not self.bounded or not trials:
                return rates
            classical = [self._cells("rate", t, None, tests) for t in (null, total)]
            low, high = rate_bounds(rates, levels, exceedances[..., [0, -1]], trials, classical)
            return (low + high) / 2
        counts = total.counts[tests]
        tested = np.where(counts[..., [TESTED]] > 0, counts[..., [TESTED]], np.nan)
        unit = self.units[0]
        is_decided = np.array([np.isin(levels, unit.decided_levels(t)) for t in unit.tests[tests]])
        is_known = is_decided[:, None] & ~np.isnan(tested)
        rejections = np.where(is_known, counts[..., : len(levels)], np.nan)
        if name == "rejections":
            return rejections
        rate = rejections / tested
        return rate if name == "rate" else np.sqrt(rate * (1 - rate) / tested)

    def _as_if_all_tested(self, total: UnitSum, tests: slice) -> NDArray[np.float64]:
        """Exceedances. A statistic may have no value for some series that others can test."""
        tested, trials = total.counts[tests][..., [TESTED]], total.replicates - total.failures
        exceedances = self._exceedances(total, tests)
        return np.where(tested > 0, exceedances * trials / np.maximum(tested, 1), exceedances)

    def _exceedances(self, total: UnitSum, tests: slice) -> NDArray[np.float64]:
        counts = total.counts[tests, :, len(self.manifest.levels) : -EXTRA_COLUMNS]
        return np.where(np.isnan(total.thresholds[tests]), np.nan, counts)


def tests_a_chunk(study: Study) -> int:
    few_lags = study.lags == "sqrt" or (study.lags != "all" and len(study.lags) <= _FEW_LAGS)
    return len(study.tests) if few_lags else 1


def totals_files(objects: Objects, manifest: Manifest, bounded: bool = True) -> Iterator[Expected]:
    """Every object of the root dataset, in an order that is safe to write.

    Not `bounded`, size-adjusted rates stop at the last threshold, as the first release wrote them.
    """
    study, coordinates = manifest.study, _coordinates(manifest)
    style = (len(manifest.layouts) - 1) % len(chunks.KEY_STYLES)
    rows = manifest.layouts[-1][0]
    extent = {"scenario": 1, "test": tests_a_chunk(study), "n": rows}
    names = _variable_names(manifest)
    arrays = {}

    def chunk_file(name: str, index: list[int], values: NDArray[Any], n_axis: int) -> Expected:
        padding = [(0, (rows - len(study.n)) * (axis == n_axis)) for axis in range(values.ndim)]
        padded = np.pad(values, padding, "edge") if np.any(padding) else values
        return Expected(f"{name}/{chunks.chunk_key(index, style)}", padded)

    for name, labels in coordinates.items():
        yield chunk_file(name, [0], labels, 0 if name == "n" else -1)
        chunk = [rows if name == "n" else len(labels)]
        arrays[name] = chunks.array_metadata([name], labels.shape, chunk, labels.dtype, style)
    parameters = grid_coordinates(study.scenario)
    for name, labels in parameters.items():
        size = len(labels) + -len(labels) % _PARAMETER_STEP + rows  # a size of this layout's own
        padded = np.pad(labels, (0, size - len(labels)), "edge")
        yield Expected(f"{name}/{chunks.chunk_key([0], style)}", padded)
        arrays[name] = chunks.array_metadata(
            ["scenario"], labels.shape, [size], labels.dtype, style
        )
    for position, scenario in enumerate(study.scenario):
        totals = _ScenarioTotals(objects, manifest, scenario, bounded)
        by_unit = totals.by_unit()
        for name in names:
            if name in by_unit:
                yield chunk_file(name, [position, 0], by_unit[name], 1)
                continue
            for index, first in enumerate(range(0, len(study.tests), extent["test"])):
                tests = slice(first, first + extent["test"])
                yield chunk_file(name, [position, index, 0, 0, 0], totals.by_cell(name, tests), 2)
    for name in names:
        dims, title = _VARIABLES[name]
        shape = [len(coordinates[dim]) for dim in dims]
        chunk = [extent.get(dim, size) for dim, size in zip(dims, shape, strict=True)]
        dtype = np.int64 if dims == _BY_UNIT else np.float64
        attrs = {"long_name": title} | ({"coordinates": " ".join(parameters)} if parameters else {})
        arrays[name] = chunks.array_metadata(dims, shape, chunk, dtype, style, attrs)
    for name, metadata in arrays.items():
        yield metadata_file(name, metadata)
    yield metadata_file("", chunks.group_metadata(_attributes(manifest), arrays))
    for name in sorted({*_VARIABLES, "tail"} - arrays.keys()) if manifest.editions else ():
        yield Expected(f"{name}/zarr.json", np.array(np.nan))  # blank: it was taken back


def scenario_totals(
    objects: Objects, manifest: Manifest, scenario: Scenario, names: Sequence[str]
) -> Totals:
    """One scenario's totals in memory. Unlike the root's, they agree even while a run writes."""
    totals = _ScenarioTotals(objects, manifest, scenario)
    by_unit = totals.by_unit()
    arrays = _coordinates(manifest) | {"scenario": np.array(scenario.name, dtype=object)}
    for name in names:
        arrays[name] = (by_unit[name] if name in by_unit else totals.by_cell(name, slice(None)))[0]
    return Totals(arrays, {name: _VARIABLES[name][0][1:] for name in names}, _attributes(manifest))


def open_totals(objects: Objects) -> "xr.Dataset":
    """The root dataset, read lazily and without Dask."""
    import xarray as xr

    if not _names_only_our_codecs(objects.get("zarr.json")):
        resuming = by_caller("portcal.resume", "portcal resume")
        raise chunks.Damaged(f"{objects}/zarr.json is damaged. `{resuming}` mends it.")
    return xr.open_zarr(objects.for_zarr(), chunks=None, consolidated=True, zarr_format=3)


def _names_only_our_codecs(root: bytes | None) -> bool:
    """Zarr loads any codec that metadata names, and one of them unpickles."""
    try:
        arrays = json.loads(root or b"")["consolidated_metadata"]["metadata"].values()
        return all(
            array["zarr_format"] == 3 and {c["name"] for c in array["codecs"]} <= _CODECS
            for array in arrays
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        return False


def has_totals(objects: Objects) -> bool:
    return objects.get("zarr.json") is not None
