"""The study that validates a coefficient set."""

from collections.abc import Callable
from functools import partial
from typing import Any

from portcal.arrays import Floats
from portcal.calibration.sets import CoefficientSet
from portcal.study.custom import Thresholds
from portcal.study.schema import Study


def fresh_study(
    fitted: CoefficientSet, critical_values: Callable[..., Floats], count: int, **fields: Any
) -> Study:
    """On another seed, with `count` values of `critical_values(fitted, ...)` as the thresholds."""
    function, version = partial(critical_values, fitted), fitted.attrs["counts_digest"]
    tails = Thresholds(name=fitted.method, version=version, count=count, function=function)
    seed = (fitted.attrs["study"]["seed"] + 1) % 2**63
    return Study(seed=seed, tests=fitted.tests, tails=tails, **fields)
