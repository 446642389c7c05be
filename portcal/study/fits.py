"""A scenario's `fit`: as it is written, as a store records it, and as a model."""

import dataclasses
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NoReturn

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.models.arma import Arma
from portcal.models.catalogue import build_model
from portcal.models.model import Model
from portcal.stats.processes import Process, Removed
from portcal.stats.processes.parameters import plain, shown
from portcal.study.fields import as_list, whole_number
from portcal.study.regressors import WithRegressors


class Table(dict[str, Any]):
    """A table that is never changed, so that a scenario can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def read_fit(fit: Any) -> Any:
    """None, a pair (p, q), a Table, or a model that no table can say."""
    if type(fit) is Arma and fit == Arma(fit.p, fit.q):
        return fit.p, fit.q
    if fit is None or isinstance(fit, Model):
        return fit
    if isinstance(fit, str):
        return Table(model=fit)
    if isinstance(fit, Mapping):
        return _table(fit)
    if len(orders := as_list(fit)) != 2:
        raise ValueError(
            f"write the ARMA order as [p, q], or a table such as {{ order = [0, 1, 1] }}, "
            f"not {fit!r}"
        )
    return tuple(map(whole_number, orders))


def _table(table: Mapping[str, Any]) -> Table:
    def value(key: str, item: Any) -> Any:
        if isinstance(item, Mapping):
            return _table(item)
        if not _is_data(item := plain(item)):
            raise ValueError(f"{key} is not a number, a word or a list. Pass a model as fit itself")
        return item

    return Table({str(key): value(key, table[key]) for key in sorted(table, key=str)})


def _is_data(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_data, value))
    return value is None or isinstance(value, str | int | float)


def model_of(fit: Any, period: int) -> Model | None:
    """`period` is the scenario's, for seasonal dummies."""
    return fit if fit is None or isinstance(fit, Model) else _build(fit, period, repr(fit))


@lru_cache(maxsize=4096)
def _build(fit: Any, period: int, spelling: str) -> Model:
    """`spelling` keeps 1 and true apart, which are equal as keys."""
    if isinstance(fit, Table) and "object" in fit:
        return AbsentModel(fit)
    try:
        if not isinstance(fit, Table) or "regressors" not in fit:
            return build_model(fit)
        table = Table({key: value for key, value in fit.items() if key != "regressors"})
        names = tuple(as_list(fit["regressors"]))
        return WithRegressors(table, names, period) if names else build_model(table)
    except TypeError as error:
        raise InputError(f"a value has the wrong type ({error}).") from None


def record_of(fit: Any) -> Any:
    """Of a model object a store keeps what tells it from another, and what a report needs."""
    if not isinstance(fit, Model):
        return fit
    fields: Any = dataclasses.fields(fit) if dataclasses.is_dataclass(fit) else ()
    return Table(
        description=fit.describe(),
        fitdf=fit.fitdf,
        least_length=fit.least_length,
        object=type(fit).__qualname__,
        parameters=_table({field.name: _stated(getattr(fit, field.name)) for field in fields}),
        seasonal_fitdf=fit.seasonal_fitdf,
    )


def _stated(value: Any) -> Any:
    if _is_data(value := plain(value)):
        return value
    if isinstance(value, Mapping):
        return {key: _stated(item) for key, item in value.items()}
    if isinstance(value, Model):
        return record_of(value)
    return getattr(value, "__qualname__", type(value).__qualname__)


@dataclasses.dataclass(frozen=True)
class AbsentModel(Model):
    """Stands for a user's model object in a study that was read from a store."""

    record: Table

    def __post_init__(self) -> None:
        if not self.record.keys() >= {"description", "fitdf", "least_length", "seasonal_fitdf"}:
            raise InputError("a table cannot name code. Pass your own model from Python.")

    @property
    def fitdf(self) -> int:
        return self.record["fitdf"]

    @property
    def seasonal_fitdf(self) -> int:
        return self.record["seasonal_fitdf"]

    @property
    def least_length(self) -> int:
        return self.record["least_length"]

    def describe(self) -> str:
        return self.record["description"]

    def seconds(self, n: int) -> float:
        return 0.0

    def fit(self, series: Floats) -> NoReturn:
        raise InputError(
            f"Fitting {self.describe()} needs your own code, and a store never holds code. Resume "
            "from Python: portcal.run(study, store)."
        )


def removed_by(model: Model | None) -> Removed | None:
    """What a model takes out of a series, if it says."""
    if model is None:
        return Removed()
    if isinstance(model, Arma):
        ar, ma = (tuple(range(1, order + 1)) for order in (model.p, model.q))
        return Removed(ar, ma, trend=0 if model.mean else -1)
    return getattr(model, "removed", None)


def written(fit: Any) -> str:
    """A fit as a study file has it."""
    if not isinstance(fit, dict):
        return fit.describe() if isinstance(fit, Model) else shown(fit)
    return "{ " + ", ".join(f"{key} = {written(value)}" for key, value in fit.items()) + " }"


def check_model(model: Model | None, process: Process) -> None:
    if model is None or isinstance(model, AbsentModel):
        return
    if process.has_gaps and process.dimension > 1:
        raise InputError("several series cannot be fitted with values missing. Leave one key out.")
    if process.has_gaps and not model.takes_gaps:
        raise InputError(
            "it cannot be fitted with values missing. Write a model that can, such as "
            "fit = { order = [1, 0, 0] }."
        )
    if model.is_vector != (process.dimension > 1):
        raise InputError(
            f"it is a model of one series, and dimension = {process.dimension}. Write "
            'fit = { model = "var", order = 1 }.'
            if process.dimension > 1
            else "it is a model of several series. Add their number, such as dimension = 2."
        )
