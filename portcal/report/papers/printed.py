"""What the two papers printed, and which of a study's cells are really theirs."""

import csv
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from portcal.report.analysis.results import Results
from portcal.study.files import preset_text
from portcal.study.scenario import Scenario

PAPERS_ALPHA = 0.05
SUN_REPLICATES = 1000
# Table 1 of Danioko et al. (2022), CC BY 4.0. n: (s, p, uncorrected size, corrected size).
DANIOKO_TABLE_1 = {
    45: (0.2, 0.3, 0.04868907, 0.05001953),
    65: (10.0, 1.0, 0.05163921, 0.05002905),
    85: (7.0, 2.0, 0.05305157, 0.05045904),
    100: (1.3, 1.7, 0.05447408, 0.05020469),
    160: (0.8, 0.9, 0.05629981, 0.04987525),
    250: (1.9, 0.8, 0.05813593, 0.05037286),
}


class SunCell(NamedTuple):
    """A printed rate, and its position in a study's results."""

    table: int
    model: str  # the preset's name for the scenario
    printed: float
    at: tuple[int, int, int, int]


def sun_cells(results: Results) -> list[SunCell]:
    """The printed cells that the study measured. Scenarios match by definition, never by name."""
    if results.alpha != PAPERS_ALPHA:
        return []
    ours: dict[str, int] = {}
    for position, scenario in enumerate(results.scenarios):
        model = _sun_models().get(_definition(scenario))
        if model and results.lengths_run(position) and not scenario.name.endswith(":null"):
            ours.setdefault(model, position)
    lags, cells = results.m.tolist(), []
    for row in _sun_rows() if ours else []:
        test, n, m = row["test"], int(row["n"]), int(row["m"])
        if row["scenario"] in ours and test in results.tests and n in results.n and m in lags:
            at = ours[row["scenario"]], results.tests.index(test), results.n.index(n), lags.index(m)
            if np.isfinite(results.rate[at]):
                cells.append(SunCell(int(row["table"]), row["scenario"], float(row["rate"]), at))
    return cells


def differs_from_sun(results: Results, cell: SunCell) -> bool:
    """By more than three standard errors of the difference, from the pooled rate."""
    rate, trials = results.rate[cell.at], results.trials[cell.at[0], cell.at[2]]
    pooled = (rate * trials + cell.printed * SUN_REPLICATES) / (trials + SUN_REPLICATES)
    variance = pooled * (1 - pooled) * (1 / trials + 1 / SUN_REPLICATES)
    return bool((rate - cell.printed) ** 2 > 9 * variance)


def _definition(scenario: Scenario) -> str:
    trimmed = {key: [*np.trim_zeros(getattr(scenario, key), "b")] for key in ("ar", "ma")}
    return repr(scenario.meaning() | trimmed)


@cache
def _sun_models() -> Mapping[str, str]:
    presets = (tomllib.loads(preset_text(name)) for name in ("sun-size", "sun-power"))
    return {_definition(Scenario(**s)): s["name"] for study in presets for s in study["scenario"]}


@cache
def _sun_rows() -> list[dict[str, str]]:
    text = (files("portcal.report") / "data" / "sun_2023.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))
