"""The stated limits of a plan. They keep every process within about a gigabyte."""

from portcal.errors import InputError
from portcal.study.manifest import Manifest
from portcal.study.schema import Study
from portcal.study.units import Budget

MOST_UNITS = 20_000
MOST_BLOCKS = 1_000_000
MOST_CELLS_A_TEST = 10_000_000
MOST_CELLS_A_SCENARIO = 40_000_000
MOST_CELLS = 500_000_000


def check_units(study: Study) -> None:
    """The first check, cheap enough to come before anything is derived from the study."""
    units = len(study.scenario) * len(study.n)
    _check(units, MOST_UNITS, "(scenario, n) pairs", "Use fewer of n or scenario")


def check_limits(manifest: Manifest) -> None:
    study = manifest.study
    check_units(study)
    cells = len(study.n) * len(manifest.lags) * (len(manifest.levels) + manifest.tail_count)
    _check(cells, MOST_CELLS_A_TEST, "(n, m, level) cells", "Use fewer of n or lags")
    cells *= len(study.tests)
    _check(cells, MOST_CELLS_A_SCENARIO, "cells a scenario", "Use fewer of n, lags or tests")
    _check(cells * len(study.scenario), MOST_CELLS, "cells", "Split the scenarios over stores")
    budget = Budget.of(study)
    blocks = sum(-(-budget.most_replicates(unit) // unit.block_size) for unit in manifest.units())
    less = "a larger precision" if study.precision else "fewer replicates"
    _check(blocks, MOST_BLOCKS, "blocks", f"Ask for {less}, or set a larger block_size")


def _check(count: int, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise InputError(f"The plan has {count:,} {what}; the limit is {limit:,}. {fix}.")
