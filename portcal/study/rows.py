"""The entries of a study's `tests`: a test by its classical law, or by another p-value method."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from portcal.errors import suggest
from portcal.stats.portmanteau import named_tests
from portcal.study.custom import Statistic, as_test
from portcal.study.fields import Record, Whole, as_list
from portcal.study.scenario import Scenario

CHECK = "check"
SIMULATED = (CHECK, "monte_carlo", "permutation", "wild")
_METHODS = ("asymptotic", "calibrated", *SIMULATED)
_USUAL_REPLICATES = 199


class MethodRow(Record):
    """A test judged by a p-value method, or `check`, which brings its own test."""

    test: str | Statistic | None = None
    method: str = Field(examples=['"permutation"'])
    replicates: Annotated[Whole, Field(ge=1, le=999_999)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("method") in SIMULATED:
            return {"replicates": _USUAL_REPLICATES} | {
                key: value for key, value in fields.items() if value is not None
            }
        return fields

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        if method not in _METHODS:
            raise ValueError(f"method = {method!r} is unknown. {suggest(method, _METHODS)}")
        return method

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == CHECK and self.test is not None:
            raise ValueError("check chooses its own test. Leave test out")
        if self.method != CHECK and self.test is None:
            raise ValueError(f'method = {self.method!r} needs a test. Add test = "ljung_box", say')
        if self.replicates and self.method not in SIMULATED:
            raise ValueError(f"the {self.method} method draws no replicates. Leave them out")
        return self

    @property
    def name(self) -> str:
        return CHECK if self.test is None else f"{label(self.test)}:{self.method}"


Entry = str | Statistic | MethodRow


def label(entry: Entry) -> str:
    """Its name along the dataset's `test`."""
    return entry if isinstance(entry, str) else entry.name


def described(entry: Entry) -> str:
    """Its label, with all else that decides its counts."""
    own = own_statistic(entry)
    facts = [f"version {own.version}"] if own else []
    facts += [f"{count:,} replicates"] if (count := inner_replicates(entry)) else []
    return f"{label(entry)} ({', '.join(facts)})" if facts else label(entry)


def own_statistic(entry: Entry) -> Statistic | None:
    test = entry.test if isinstance(entry, MethodRow) else entry
    return test if isinstance(test, Statistic) else None


def inner_replicates(entry: Entry) -> int:
    """The most that it draws for one p-value."""
    return (entry.replicates or 0) if isinstance(entry, MethodRow) else 0


def fitdf_of(entry: Entry, scenario: Scenario) -> int:
    test = entry.test if isinstance(entry, MethodRow) else entry
    if scenario.fit is None or test is None or not as_test(test).of_variance:
        return scenario.lost_freedom
    if inner_replicates(entry):
        return 0  # refits allow for the estimates, so the first lags are kept, as `check` does
    usual = getattr(scenario.model, "variance_fitdf", 0)  # a fitted mean costs the squares none
    return usual if scenario.fitdf is None else scenario.fitdf


def read_entries(tests: Any) -> tuple[Entry, ...]:
    chosen: list[Entry] = []
    for written in as_list(tests):
        for entry in _entries(written):
            if isinstance(entry, Statistic) or entry not in chosen:
                chosen.append(entry)
    return tuple(chosen)


def _entries(written: Any) -> list[Entry]:
    if isinstance(written, MethodRow):
        return [written]
    if isinstance(written, str) and written == CHECK:
        return [MethodRow(method=CHECK)]
    if isinstance(written, str) and ":" in written:  # as the dataset labels it
        written = dict(zip(("test", "method"), written.split(":", 1), strict=True))
    if not isinstance(written, Mapping) or not written.keys() & {"test", "method", "replicates"}:
        return [*_tests(written)]
    if written.keys() == {"test"}:
        return _entries(written["test"])
    tests: list[Any] = [None] if written.get("test") is None else _tests(written["test"])
    return [MethodRow(**{**written, "test": test}) for test in tests]


def _tests(written: Any) -> list[str | Statistic]:
    if isinstance(written, Mapping | Statistic):
        return [Statistic(**dict(written))]
    return [*named_tests(written)]
