"""Finite-sample p-values and critical values from a quantile surface.

Here `calibration` is a loaded set or a shipped one's name. The public functions of the same names,
in `portcal.inference.calibrated`, also take a store or a file.
"""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from portcal.calibration.sets import CoefficientSet
from portcal.calibration.shipped import shipped
from portcal.calibration.surface.model import QuantileSurface
from portcal.errors import InputError
from portcal.stats.portmanteau import Test, find_test

DEFAULT = "gaussian-1"
_GAUSSIAN = (DEFAULT, "gaussian-2")  # each also holds the tests of the one before, unchanged

Calibration = CoefficientSet | str | None


def pvalue(
    test: str, statistic: ArrayLike, n: ArrayLike, m: ArrayLike, *, calibration: Calibration = None
) -> Any:
    """The probability of a larger statistic. NaN gives NaN."""
    return _surface_for(test, calibration).pvalues(test, statistic, n, m)


def critical_value(
    test: str,
    n: ArrayLike,
    m: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    calibration: Calibration = None,
) -> Any:
    """The statistic whose p-value is `alpha`."""
    return _surface_for(test, calibration).critical_values(test, n, m, alpha)


def covers(n: int, m: int, calibration: Calibration = None) -> bool:
    """Whether the calibration holds this length and lag."""
    return find_surface(calibration).covers(n, m)


def default_name(tests: Sequence[Test]) -> str:
    """The first shipped set that holds these tests, so that a result keeps its set's name."""
    holding = (name for name in _GAUSSIAN if all(map(find_surface(name).holds, tests)))
    return next(holding, _GAUSSIAN[-1])


def _surface_for(test: str, calibration: Calibration) -> QuantileSurface:
    return find_surface(default_name([find_test(test)]) if calibration is None else calibration)


def find_surface(calibration: Calibration) -> QuantileSurface:
    found = DEFAULT if calibration is None else calibration
    found = shipped(found) if isinstance(found, str) else found
    if isinstance(found, QuantileSurface):
        return found
    if isinstance(found, CoefficientSet):
        raise InputError(
            f"This coefficient set is of the method {found.method!r}, which gives no p-values. "
            "Use its `level(n, m)`, or fit a study that has calibrate = true."
        )
    raise InputError(
        "calibration must be a shipped set's name, a store, a JSON file or a loaded set, "
        f"not {type(found).__name__}."
    )
