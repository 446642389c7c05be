"""A coefficient set: immutable arrays with their provenance. Each method subclasses it."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portcal.arrays import Floats
from portcal.calibration.tables import Table
from portcal.calibration.totals import Totals
from portcal.documents import seal
from portcal.wording import spans

if TYPE_CHECKING:
    import xarray as xr

    from portcal.study.scenario import Scenario
    from portcal.study.schema import Study

FORMAT = 1  # of an exported set, whatever the format of its store

Variable = tuple[tuple[str, ...], NDArray[Any]]
_DTYPES = {"bool", "int16", "int32", "int64", "float32", "float64", "str"}


class BandFit(NamedTuple):
    """A curve in n and m, fitted over a band of lengths."""

    band_end: int
    lengths: range
    exponents: tuple[float, float]
    table: Table


class CoefficientSet:
    """The result of a fit.

    `attrs` holds the method, the version, a digest of the counts, the valid range and the measured
    error. `variables` maps names to (dimensions, read-only array).
    """

    method: ClassVar[str]
    method_revision: ClassVar[int]  # raise it when the fit changes, so that stores are refitted
    needs: ClassVar[tuple[str, ...]]  # the totals that `fit` reads
    description: ClassVar[str]  # ends the sentence "This set is ..."
    cells_are_costly: ClassVar[bool] = False  # so that two sets are compared on a sample of cells
    # Where the first table of a stored validation has the errors at 5%: corrected, and not.
    _error_columns: ClassVar[tuple[int, int]]

    def __init__(
        self, variables: Mapping[str, tuple[Sequence[str], ArrayLike]], attrs: Mapping[str, Any]
    ) -> None:
        self.variables: Mapping[str, Variable] = MappingProxyType(
            {name: (tuple(dims), _read_only(values)) for name, (dims, values) in variables.items()}
        )
        self.attrs: Mapping[str, Any] = MappingProxyType(json.loads(json.dumps(dict(attrs))))

    def __repr__(self) -> str:
        return f"<portcal coefficient set: {self.method}, version {self.attrs.get('version')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self.variables), dict(self.attrs))

    @property
    def version(self) -> int:
        """Its number in the store that it came from."""
        return self.attrs["version"]

    def level(self, n: ArrayLike, m: ArrayLike) -> Any:
        """The nominal level at which the adjusted Box-Pierce test has a true size of 5%."""
        raise NotImplementedError

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(dict(self.variables), attrs=dict(self.attrs))

    def to_json(self) -> str:
        """Text that `portcal.load_coefficients` reads back from a file."""
        return seal(self.record(), FORMAT).decode()

    def array(self, name: str) -> NDArray[Any]:
        return self.variables[name][1]

    # What a report asks of a set.

    @property
    def tests(self) -> list[str]:
        """The tests that it corrects."""
        raise NotImplementedError

    @property
    def coverage(self) -> str:
        """Its lengths and lags, in words."""
        raise NotImplementedError

    def covered(self, n: int, lags: NDArray[np.int64]) -> NDArray[np.bool_]:
        raise NotImplementedError

    def corrected_level(self, test: str, n: int, lags: NDArray[np.int64]) -> Floats:
        """At covered lags, the nominal level at which one of its tests has a true size of 5%."""
        raise NotImplementedError

    def critical_values(self, test: str, n: ArrayLike, m: ArrayLike, alpha: ArrayLike) -> Any:
        """Those of true size `alpha`. Only a method that `needs` exceedances has them."""
        raise NotImplementedError

    def rate_fits(self) -> list[BandFit]:
        """Its curves for the uncorrected size, if the method fits any."""
        return []

    def fitted_rate(self, n: int, lags: NDArray[np.int64]) -> Floats:
        """The values of `rate_fits` at covered lags."""
        return np.full(len(lags), np.nan)

    def correction_tables(self) -> list[Table]:
        """The coefficients of the correction itself."""
        raise NotImplementedError

    def facts(self) -> dict[str, str]:
        """What may differ between two sets, in words."""
        return {
            "method": f"{self.method}, revision {self.attrs['method_revision']}",
            "covers": self.coverage,
            "lengths fitted": spans(self.array("n").tolist(), 40),
            "fewest replicates": f"{self.attrs['replicates']:,}",
            "worst error": f"{self.attrs.get('worst_error', np.nan):.5f}",
            "counts digest": self.attrs["counts_digest"][:12],
            "portcal": self.attrs.get("portcal_version", "unknown"),
        }

    def worst_errors(self, validation: Sequence[Table]) -> Floats:
        """The size errors at 5%, corrected and not, in its `validation_tables`; NaN without any."""
        rows = [[row[at] for at in self._error_columns] for t in validation[:1] for row in t.rows]
        return np.fmax.reduce([[np.nan, np.nan], *rows])

    def compared_with_paper(self, validation: Sequence[Table]) -> "Study | None":
        """The study behind its `validation_tables`, if that counted the paper's rule too."""
        return None

    # What the pipeline asks of a method.

    @classmethod
    def is_asked_for(cls, study: "Study") -> bool:
        """Whether the study's author expects a fit, and should hear why there is none."""
        return True

    @classmethod
    def scenario_to_fit(cls, study: "Study") -> "Scenario":
        """Raises CannotFit if the study has none."""
        raise NotImplementedError

    @classmethod
    def fit(cls, totals: Totals, study: "Study") -> Self:
        """Fit to one scenario's totals. Raises CannotFit if they are too few."""
        raise NotImplementedError

    def tables(self) -> list[Table]:
        """What `portcal fit` prints."""
        return [*(fit.table for fit in self.rate_fits()), *self.correction_tables()]

    def validation_study(self, lengths: Sequence[int] | None, replicates: int | None) -> "Study":
        """Fresh samples, with this set's critical values as the thresholds."""
        raise NotImplementedError

    def validation_tables(self, totals: "xr.Dataset") -> list[Table]:
        """Summarise the totals of `validation_study`."""
        raise NotImplementedError

    @classmethod
    def identity(cls, totals: Totals) -> dict[str, Any]:
        """The attributes that two fits share exactly when one would repeat the other."""
        digest = hashlib.sha256()
        for name in ("n", "m", *cls.needs):
            values = np.nan_to_num(totals[name].astype("<f8"), copy=False, nan=-1.0)
            digest.update(np.ascontiguousarray(values).data)
        return {
            "method": cls.method,
            "method_revision": cls.method_revision,
            "counts_digest": digest.hexdigest(),
        }

    def with_attrs(self, **attrs: Any) -> Self:
        return type(self)(self.variables, {**self.attrs, **attrs})

    def record(self) -> dict[str, Any]:
        variables = {name: _to_record(*variable) for name, variable in self.variables.items()}
        return {"attrs": dict(self.attrs), "variables": variables}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        variables = {name: _from_record(entry) for name, entry in record["variables"].items()}
        return cls(variables, record["attrs"])


def _read_only(values: ArrayLike) -> NDArray[Any]:
    array = np.array(values)
    array = array.astype(str) if array.dtype.kind == "O" else array
    array.setflags(write=False)
    return array


def _to_record(dims: tuple[str, ...], values: NDArray[Any]) -> dict[str, Any]:
    data = values.ravel().tolist()
    if values.dtype == np.float32:
        data = [float(str(value)) for value in values.ravel()]  # the shortest exact digits
    if values.dtype.kind == "f":
        data = [value if math.isfinite(value) else None for value in data]
    dtype = "str" if values.dtype.kind == "U" else values.dtype.name
    return {"dims": list(dims), "shape": list(values.shape), "dtype": dtype, "data": data}


def _from_record(entry: Mapping[str, Any]) -> Variable:
    if entry["dtype"] not in _DTYPES:
        raise ValueError(f"unknown data type {entry['dtype']!r}")
    return tuple(entry["dims"]), np.array(entry["data"], entry["dtype"]).reshape(entry["shape"])
