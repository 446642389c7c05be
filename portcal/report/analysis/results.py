"""A study's totals at one level, as the plain arrays that tables and figures share."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.errors import InputError, PortcalError
from portcal.report.analysis.stored import stored_totals
from portcal.report.wording import command
from portcal.stats.portmanteau import TESTS
from portcal.stats.processes import Hypothesis, Role
from portcal.storage.format import refuse_newer
from portcal.storage.objects import Objects, StoreSource, open_objects
from portcal.study.schema import Study
from portcal.wording import listed

Source: TypeAlias = "xr.Dataset | StoreSource | Results"
Item = TypeVar("Item")

_DIMS = ("scenario", "test", "n", "m", "alpha")
_METHODS = {
    "asymptotic": "asymptotic",
    "calibrated": "calibrated",
    "monte_carlo": "Monte Carlo",
    "permutation": "permuted",
    "wild": "wild",
}
_NEEDED = ("rate", "replicates", "failures")


class NothingToShow(InputError):
    """The results hold nothing for this figure or table. The page leaves it out."""


class Results:
    """Arrays run over (scenario, test, n, m), by position. NaN marks a cell without a rate."""

    def __init__(self, totals: xr.Dataset, alpha: float | None, objects: Objects | None) -> None:
        if "study" not in totals.attrs or not {*_NEEDED, *_DIMS} <= set(totals.variables):
            raise InputError(
                "This dataset is not a study's totals. Pass a store, or what portcal.run or "
                "xarray.open_zarr returns, with its variables and attributes."
            )
        refuse_newer(totals.attrs.get("portcal_format"))
        totals = totals.expand_dims([dim for dim in _DIMS if dim not in totals.dims])
        for dim in ("n", "m", "alpha"):
            if not totals.indexes[dim].is_monotonic_increasing:
                totals = totals.sortby(dim)
        if not totals.rate.size:
            raise InputError("This dataset is empty. Select at least one cell of it.")
        self.totals, self.objects = totals, objects
        self.study = Study(**json.loads(totals.attrs["study"]))
        defined = dict(zip(self.study.scenario_names, self.study.scenario, strict=True))
        nulls = {scenario.null for scenario in defined.values()}
        self.hypotheses: dict[str, Hypothesis] = {
            name: scenario.hypothesis(named_as_null=name in nulls)
            for name, scenario in defined.items()
        }
        self.names: list[str] = totals.scenario.values.tolist()
        self.scenarios = [defined[name] for name in self.names]
        self.tests: list[str] = totals.test.values.tolist()
        self.n: list[int] = totals.n.values.tolist()
        self.m: NDArray[np.int64] = totals.m.values
        self.levels: list[float] = totals.alpha.values.tolist()
        asked = [level for level in self.study.alpha if level in self.levels] or self.levels
        usual = 0.05 if 0.05 in asked else asked[0]
        self.alpha = self.levels[position("alpha", usual if alpha is None else alpha, self.levels)]

    def read(self, name: str, **positions: Any) -> Floats:
        """A stored variable, cut by position, with its dimensions in the usual order."""
        variable = self.totals[name].isel(positions, missing_dims="ignore")
        order = [variable.dims.index(dim) for dim in (*_DIMS, "tail") if dim in variable.dims]
        try:
            return variable.values.transpose(order).astype(float, copy=False)
        except (ValueError, RuntimeError) as error:
            raise PortcalError(
                f"The store's {name} cannot be read ({error}). If a run is changing the store, "
                f"try again; otherwise {command('resume')} rebuilds the totals."
            ) from None

    @cached_property
    def rate(self) -> Floats:
        return self.read("rate", alpha=self.levels.index(self.alpha))

    @cached_property
    def replicates(self) -> Floats:
        """(scenario, n)"""
        return self.read("replicates", test=0, m=0, alpha=0)

    @cached_property
    def failures(self) -> Floats:
        """(scenario, n)"""
        return self.read("failures", test=0, m=0, alpha=0)

    @cached_property
    def trials(self) -> Floats:
        """(scenario, n): the rates' denominators, NaN where nothing was tested."""
        tested = self.replicates - self.failures
        return np.where(tested > 0, tested, np.nan)

    @cached_property
    def cell_trials(self) -> Floats:
        """Fewer than `trials` where a test had no value for some series, and rejected any."""
        trials = np.broadcast_to(self.trials[:, None, :, None], self.rate.shape)
        if "rejections" not in self.totals:
            return trials
        rejections = self.read("rejections", alpha=self.levels.index(self.alpha))
        return np.divide(rejections, self.rate, out=trials.copy(), where=self.rate > 0).round()

    @cached_property
    def stderr(self) -> Floats:
        return np.sqrt(self.rate * (1 - self.rate) / self.cell_trials)

    def role(self, scenario: int) -> Role:
        return self.hypotheses[self.names[scenario]].role

    def with_role(self, role: Role) -> list[int]:
        """The scenarios of that role that have any rate."""
        has_rates = np.isfinite(self.rate).any(axis=(1, 2, 3))
        return [s for s in np.flatnonzero(has_rates).tolist() if self.role(s) is role]

    def lengths_run(self, scenario: int) -> list[int]:
        run = np.isfinite(self.rate[scenario]).any(axis=(0, 2))
        return [n for n, has_rates in zip(self.n, run, strict=True) if has_rates]

    def find_scenario(self, name: str | None, role: Role | None = None) -> int:
        """By default, the first that has rates. Refuses one whose rates are not of that role."""
        if name is None:
            roles = [role] if role else list(Role)
            if found := [s for each in roles for s in self.with_role(each)]:
                return min(found)
            raise NothingToShow(f"No scenario has a measured {role or 'rate'}.")
        scenario = position("scenario", name, self.names)
        if role and self.role(scenario) is not role:
            raise InputError(
                f"The rates of scenario {name!r} are not a {role}: {self.hypotheses[name].reason}. "
                "Choose another, or use plot_rate_by_lag."
            )
        if not self.lengths_run(scenario):
            raise NothingToShow(f"Scenario {name!r} has no rates yet. Run {command('resume')}.")
        return scenario

    def find_length(self, scenario: int, n: int | None) -> int:
        """By default, the longest that has rates."""
        run = self.lengths_run(scenario)
        row = position("n", run[-1] if n is None and run else n, self.n)
        if self.n[row] not in run:
            raise NothingToShow(f"n = {n} has no rates yet. Run {command('resume')}.")
        return row

    def find_tests(self, tests: str | Sequence[str] | None) -> list[int]:
        names = self.tests if tests is None else [tests] if isinstance(tests, str) else tests
        return [position("test", name, self.tests) for name in names]

    def find_lags(self, m: int | None) -> NDArray[np.intp]:
        """(scenario, n): the position of lag `m`.

        The default is the lag nearest the square root of n, among those that most tests have.
        """
        if m is not None:
            return np.full(self.trials.shape, position("m", m, self.m.tolist()))
        tests = np.isfinite(self.rate).sum(axis=1)
        distance = np.abs(self.m - np.sqrt(self.n)[:, None])
        return np.where(tests == tests.max(axis=-1, keepdims=True), distance, np.inf).argmin(-1)

    def title(self, test: int) -> str:
        name = self.tests[test]
        if name in TESTS:
            return TESTS[name].title
        test_name, _, method = name.partition(":")
        if test_name in TESTS and method in _METHODS:
            return f"{TESTS[test_name].title}, {_METHODS[method]}"
        return f"{name} (user's)" if any(name == t.title for t in TESTS.values()) else name

    def store(self) -> Objects:
        if self.objects is None:
            raise InputError("A dataset holds the totals alone. Pass the store's path instead.")
        return self.objects


def results_of(source: Source, alpha: float | None = None) -> Results:
    if isinstance(source, Results):
        same = alpha in (None, source.alpha)
        return source if same else Results(source.totals, alpha, source.objects)
    if isinstance(source, xr.Dataset):
        return Results(source, alpha, None)
    if isinstance(source, xr.DataArray):
        raise InputError("Pass the whole dataset, not one of its variables.")
    objects = open_objects(source)
    return Results(stored_totals(objects), alpha, objects)


def position(what: str, value: Any, known: list[Any]) -> int:
    value = float(f"{value:.12g}") if isinstance(value, float) else value
    if np.ndim(value) or value not in known:
        raise InputError(f"The results have no {what} = {value!r}. Choose from: {listed(known)}.")
    return known.index(value)


def choose(what: str, value: Item | None, known: list[Item], default: int) -> Item:
    """`value`, checked, or else the one at position `default`."""
    return known[default if value is None else position(what, value, known)]


def at_lags(values: Floats, lags: NDArray[np.intp]) -> Floats:
    """(scenario, test, n), given a lag's position for each (scenario, n)."""
    return np.take_along_axis(values, lags[:, None, :, None], axis=-1)[..., 0]


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most that many, evenly spaced, with both ends; the middle one if there is room for one."""
    if most == 1:
        return list(items[len(items) // 2 :][:1])
    chosen = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[index] for index in chosen]
