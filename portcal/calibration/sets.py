"""A coefficient set: immutable arrays with their provenance. Each method subclasses it."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portcal.calibration.tables import Table
from portcal.calibration.totals import Totals
from portcal.documents import seal

if TYPE_CHECKING:
    import xarray as xr

    from portcal.study.scenario import Scenario
    from portcal.study.schema import Study

FORMAT = 1  # of an exported set, whatever the format of its store

Variable = tuple[tuple[str, ...], NDArray[Any]]
_DTYPES = {"bool", "int16", "int32", "int64", "float32", "float64", "str"}


class CoefficientSet:
    """The result of a fit.

    `attrs` holds the method, the version, a digest of the counts, the valid range and the measured
    error. `variables` maps names to (dimensions, read-only array).
    """

    method: ClassVar[str]
    method_revision: ClassVar[int]  # raise it when the fit changes, so that stores are refitted
    needs: ClassVar[tuple[str, ...]]  # the totals that `fit` reads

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

    # The rest is what the pipeline asks of a method.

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
        raise NotImplementedError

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
