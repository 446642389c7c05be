"""Single values that are large enough to hide any autocorrelation."""

from dataclasses import dataclass

import numpy as np

from portcal.arrays import Floats
from portcal.inference.battery import Battery
from portcal.options import by_caller
from portcal.stats.portmanteau import TESTS, statistics

OVERWHELMING = 0.9  # of the sum of squares
_FAR, _FAR_AT_THE_PERIOD = 5, 4  # standard deviations
_PLAINLY = 0.01  # a p-value
_FEWEST_OTHERS = 20


@dataclass(frozen=True)
class Outlier:
    position: int
    index: int
    share: float  # of the sum of squares


def shares_of(values: Floats, squares: Floats, n: int) -> Floats:
    """Of one value of each centred series, given their sums of squares."""
    return np.minimum(values**2 * (n / (n - 1)) / squares, 1)


def is_outlier(share: Floats, n: int) -> np.ndarray:
    """An outlier holds most of the sum of squares, and lies ten deviations from the rest."""
    return share > max(0.5, 100 / (100 + n - 2))


def is_far(share: Floats, n: int) -> np.ndarray:
    return share > _FAR**2 / (_FAR**2 + n - 2)


def hides_a_misfit(centred: Floats, share: Floats, battery: Battery) -> bool:
    """Whether a far first residual can make a wrong model pass.

    It overwhelms the others, or they are plainly autocorrelated.
    """
    n = len(centred)
    if share > OVERWHELMING and is_outlier(share, n):
        return True
    m = min(max(battery.lags), n - 2)
    rest = statistics(centred[1:], ["ljung_box"], [m]).item()
    return bool(TESTS["ljung_box"].law(m, battery.fitdf).sf(rest) < _PLAINLY)


def start_up_values(series: Floats, period: int) -> list[int]:
    """The numbers of the values that look like a differenced model's start-up residuals.

    Such a model forecasts its first value as 0, and errs again one period later.
    """
    later = series[period + 1 :]
    if len(later) < _FEWEST_OTHERS:
        return []
    distance = np.abs(series[: period + 1] - later.mean())
    limits = {0: _FAR} | dict.fromkeys(range(max(period - 1, 1), period + 1), _FAR_AT_THE_PERIOD)
    return [index + 1 for index, limit in limits.items() if distance[index] > limit * later.std()]


def start_up_advice(period: int | None) -> str:
    season = period or 1
    count = season + 1 if season > 1 else 1
    example = f"{count} for one difference" + (" and one seasonal one" if season > 1 else "")
    how = by_caller(f"x[{count}:]; or pass the fitted model itself", f"--rows {count + 1}:")
    return (
        "A differenced model has d + sD start-up residuals, which are not forecast errors. If the "
        f"series starts with those, drop them: {example} ({how})."
    )
