"""The curves in a study's grids: scenarios that differ in one parameter alone."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcal.report.analysis.results import Results
from portcal.study.grid import as_number, grid_name, label, parameter


@dataclass(frozen=True)
class Curve:
    grid: str
    key: str
    others: dict[str, Any]  # the values of the grid's other keys
    scenarios: list[int]
    values: list[Any]

    @property
    def title(self) -> str:
        fixed = (f"{key} = {label(v)}" for key, v in self.others.items() if v is not None)
        return ", ".join([self.grid, *fixed])

    @property
    def axis(self) -> tuple[str, list[float] | None]:
        """The name of what varies, and its values if they are numbers."""
        numbers = [*map(as_number, self.values)]
        if all(number is not None and math.isfinite(number) for number in numbers):
            return self.key, np.array(numbers).tolist()
        if len({len(v) if isinstance(v, tuple) else 0 for v in self.values}) == 1:
            terms = [*zip(*self.values, strict=True)] if isinstance(self.values[0], tuple) else []
            varying = [place for place, term in enumerate(terms) if len(set(term)) > 1]
            if len(varying) == 1 and all(type(v) in (int, float) for v in terms[varying[0]]):
                return f"{self.key}, term {varying[0] + 1}", [*terms[varying[0]]]
        return self.key, None


def curves(results: Results) -> list[Curve]:
    """Grid by grid: those along numbers first, and the longest. Each has two points or more."""
    groups: dict[tuple[str, str, tuple[Any, ...]], list[int]] = defaultdict(list)
    for s, scenario in enumerate(results.scenarios):
        point = {key: parameter(scenario, key) for key in scenario.varies}
        for key in point:
            others = tuple((other, value) for other, value in point.items() if other != key)
            groups[grid_name(scenario), key, others].append(s)
    found = [
        Curve(
            grid,
            key,
            dict(others),
            members,
            [parameter(results.scenarios[s], key) for s in members],
        )
        for (grid, key, others), members in groups.items()
        if len(members) > 1
    ]
    grids = [*dict.fromkeys(curve.grid for curve in found)]
    return sorted(found, key=lambda c: (grids.index(c.grid), c.axis[1] is None, -len(c.values)))
