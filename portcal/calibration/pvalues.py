"""Finite-sample p-values and critical values from a quantile surface.

Here `calibration` is a loaded set or a shipped one's name. The public functions of the same names,
in `portcal.inference.calibrated`, also take a store or a file.
"""

from typing import Any

from numpy.typing import ArrayLike

from portcal.calibration.sets import CoefficientSet
from portcal.calibration.shipped import shipped
from portcal.calibration.surface.model import QuantileSurface
from portcal.errors import InputError

DEFAULT = "gaussian-1"

Calibration = CoefficientSet | str | None


def pvalue(
    test: str, statistic: ArrayLike, n: ArrayLike, m: ArrayLike, *, calibration: Calibration = None
) -> Any:
    """The probability of a larger statistic. NaN gives NaN."""
    return find_surface(calibration).pvalues(test, statistic, n, m)


def critical_value(
    test: str,
    n: ArrayLike,
    m: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    calibration: Calibration = None,
) -> Any:
    """The statistic whose p-value is `alpha`."""
    return find_surface(calibration).critical_values(test, n, m, alpha)


def covers(n: int, m: int, calibration: Calibration = None) -> bool:
    """Whether the calibration holds this length and lag."""
    return find_surface(calibration).covers(n, m)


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
