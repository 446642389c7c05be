"""Expand a scenario's `grid` into scenarios, and read their parameters back as coordinates."""

import hashlib
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.errors import InputError, suggest
from portcal.stats import processes
from portcal.stats.processes import Process
from portcal.stats.processes.parameters import plain, shown
from portcal.study.fields import as_list
from portcal.study.fits import record_of
from portcal.study.scenario import Scenario

MOST_SCENARIOS = 20_000
_LONGEST_STEM, _LONGEST_NAME = 70, 95  # which leaves room for ":null"
_OF_THE_SCENARIO = ("fit", "fitdf", "transform", "season")
_UNSET = "none"  # TOML has no word for it

Axes = dict[str, tuple[Any, ...]]


def expand_grids(scenarios: Any) -> list[Any]:
    """The scenarios or tables, with those of each grid in place of the one that holds it."""
    items = [
        Scenario(**item) if isinstance(item, Mapping) and item.get("grid") is not None else item
        for item in as_list(scenarios)
    ]
    axes = [_axes(item) if getattr(item, "grid", None) is not None else None for item in items]
    count = sum(math.prod(map(len, each.values())) for each in axes if each)
    if count > MOST_SCENARIOS:
        raise InputError(
            f"The grids make {count:,} scenarios; the limit is {MOST_SCENARIOS:,}. List fewer."
        )
    return [
        scenario
        for item, each in zip(items, axes, strict=True)
        for scenario in (_members(item, each) if each else [item])
    ]


def _axes(template: Scenario) -> Axes:
    """The values of each key. The keys of a fit's table are written "fit.order"."""
    try:
        if len(template.name) > _LONGEST_STEM:
            raise InputError(
                f"its name starts those of its points. Use at most {_LONGEST_STEM} characters."
            )
        axes = {}
        for key, values in _flattened(template.grid or {}):
            _check_key(key, template)
            axes[key] = _values(key, values)
        if not axes:
            raise InputError("it is empty. Write, say, grid = { ar = [0.1, 0.5] }.")
        return axes
    except InputError as error:
        raise InputError(f"scenario {template.name!r}: grid: {error}") from None


def _flattened(grid: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, values in grid.items():
        if key == "fit" and isinstance(values, Mapping):
            yield from ((f"fit.{inner}", each) for inner, each in values.items())
        else:
            yield key, values


def _check_key(key: str, template: Scenario) -> None:
    known, inner = (*processes.keys(), *_OF_THE_SCENARIO), key.removeprefix("fit.")
    if inner != key:
        if not isinstance(template.fit, Mapping | None):
            raise InputError(
                f"{key} varies a key of the fit. Write fit as a table, or leave it out."
            )
        is_fixed = inner in (template.fit or {})
    elif key in ("n", "lags", "tests", "alpha"):
        raise InputError(f"{key} belongs to the study, where it takes a list. Move it there.")
    elif key not in known:
        raise InputError(f"{key!r} cannot be varied. {suggest(key, known)}")
    else:
        field = Scenario.model_fields.get(key)
        is_fixed = getattr(template, key, None) != (field and field.default)
    if is_fixed:
        raise InputError(f"{key} is set outside the grid too. Keep one of the two.")


def _values(key: str, values: Any) -> tuple[Any, ...]:
    if isinstance(values, Mapping):
        values = _steps(key, values)
    if not isinstance(values := plain(values), tuple) or not values:
        raise InputError(f"{key} = {shown(values)} lists no values. Write them in brackets.")
    text, count = Counter(map(label, values)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{key} lists {text} twice. List each value once.")
    return tuple(None if value == _UNSET else value for value in values)


def _steps(key: str, table: Mapping[str, Any]) -> list[float]:
    """In decimal arithmetic, so that the third step of 0.1 is 0.3."""
    table = {"step": 1, **table} if all(isinstance(end, int) for end in table.values()) else table
    ends = [plain(table.get(part)) for part in ("start", "stop", "step")]
    is_sound = all(type(end) in (int, float) and abs(end) < 1e18 for end in ends)
    if (
        table.keys() - {"start", "stop", "step"}
        or not is_sound
        or ends[2] <= 0
        or ends[1] < ends[0]
    ):
        raise InputError(
            f"{key} is not a range. Write it as {{ start = 0, stop = 0.5, step = 0.1 }}, with "
            "step > 0 and stop >= start."
        )
    start, stop, step = (Decimal(repr(end)) for end in ends)
    if (count := int((stop - start) / step) + 1) > MOST_SCENARIOS:
        raise InputError(f"{key} has over {MOST_SCENARIOS:,} values. Use a larger step.")
    kind = int if all(isinstance(end, int) for end in ends) else float
    return [kind(start + i * step) for i in range(count)]


def _members(template: Scenario, axes: Axes) -> list[Scenario]:
    """A key that a point's noise lacks, as normal noise lacks `df`, is left out of that point."""
    fixed = {key: value for key, value in template if key != "grid"}
    of_processes = set(processes.keys())
    members: dict[str, Scenario] = {}
    never_used: set[str] | None = None
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        fields = _merged(fixed, point)
        try:
            idle = set(Process.idle_keys({k: v for k, v in fields.items() if k in of_processes}))
        except InputError:
            idle = set()  # the scenario says what is wrong, under its name
        never_used = idle if never_used is None else never_used & idle
        name = point_name(template.name, {k: v for k, v in point.items() if k not in idle})
        if name not in members:
            used = {key: value for key, value in fields.items() if key not in idle}
            members[name] = Scenario(**used | {"name": name, "varies": sorted(axes)})
    if never_used:
        Scenario(**fields)  # refuses a key that has no effect
    return list(members.values())


def _merged(fixed: dict[str, Any], point: dict[str, Any]) -> dict[str, Any]:
    given = {key: value for key, value in point.items() if value is not None}
    of_fit = {key[4:]: given.pop(key) for key in point if key.startswith("fit.") and key in given}
    fields = fixed | given
    if of_fit and isinstance(fields["fit"], Mapping | None):
        fields["fit"] = {**(fields["fit"] or {}), **of_fit}
    elif of_fit:
        raise InputError(
            f"scenario {fixed['name']!r}: grid: to vary a fit's keys, write each fit as a table."
        )
    return fields


def point_name(stem: str, point: Mapping[str, Any]) -> str:
    """Frozen: names key the random streams. Neither the keys' order nor 3.0 for 3 changes one."""
    text = ",".join(f"{key}={label(point[key])}" for key in sorted(point))
    if len(stem) + len(text) + 2 > _LONGEST_NAME or "[" in text or not text.isprintable():
        text = "#" + hashlib.sha256(text.encode()).hexdigest()[:12]
    return f"{stem}[{text}]"


def label(value: Any) -> str:
    """Frozen, as part of names. A list of one is written as its item."""
    value = plain(record_of(value))
    if isinstance(value, Mapping):
        return f"({' '.join(f'{key}={label(value[key])}' for key in sorted(value))})"
    if isinstance(value, tuple):
        return label(value[0]) if len(value) == 1 else f"({' '.join(map(label, value))})"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return repr(value + 0.0).removesuffix(".0") if isinstance(value, float) else str(value)


def grid_name(scenario: Scenario) -> str:
    """The name of the grid that made it, or ""."""
    return scenario.name.rpartition("[")[0] if scenario.varies else ""


def parameter(scenario: Scenario, key: str) -> Any:
    """Its value of a key that a grid can vary, or None."""
    if key.startswith("fit."):
        return scenario.fit.get(key[4:]) if isinstance(scenario.fit, Mapping) else None
    if key in _OF_THE_SCENARIO:
        return scenario.lost_freedom if key == "fitdf" else getattr(scenario, key)
    given = scenario.process_keys.get(key)
    return scenario.process.parameters.get(key) if given is None else given


def as_number(value: Any) -> float | None:
    """Of a number or a list of one. No coefficients count as 0, and an unset key as NaN."""
    if isinstance(value, tuple) and len(value) < 2:
        return as_number(value[0]) if value else 0.0
    if value is None:
        return math.nan
    return float(value) if type(value) in (int, float) else None


def grid_coordinates(scenarios: Sequence[Scenario]) -> dict[str, NDArray[Any]]:
    """Along `scenario`: the grid's name, and each key that some grid varies. Empty without grids.

    A key whose values are single numbers gives floats, and any other text. A scenario that no grid
    made has NaN or "".
    """
    keys = sorted({key for scenario in scenarios for key in scenario.varies})
    found = {"grid": np.array([*map(grid_name, scenarios)], dtype=object)} if keys else {}
    for key in keys:
        values = [parameter(scenario, key) if scenario.varies else None for scenario in scenarios]
        numbers = [*map(as_number, values)]
        texts = [label(v) if s.varies else "" for s, v in zip(scenarios, values, strict=True)]
        column = np.array(texts, dtype=object) if None in numbers else np.array(numbers)
        found[key.replace(".", "_")] = column
    return found
