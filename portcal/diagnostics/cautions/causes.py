"""Why a model leaves a huge first residual, judged from the series that it was fitted to."""

import numpy as np

from portcal.arrays import Floats
from portcal.options import by_caller, option

_MOST = 0.5  # of the sum of squares


def first_residual_advice(series: Floats, constant: bool = True) -> str:
    """`series` is after any differencing. `constant` tells whether the model has one."""
    series = series[np.isfinite(series)]
    series = series / (np.abs(series).max() or 1)
    centred = series - series.mean()
    squares = centred @ centred
    if centred[0] ** 2 > _MOST * squares:
        return (
            "The first value of the data is itself an outlier: correct it or drop it "
            f"({by_caller('x[1:]', '--rows 2:')}), and fit again."
        )
    time = np.arange(len(series)) - (len(series) - 1) / 2
    if (time @ centred) ** 2 > _MOST * squares * (time @ time):
        return (
            "The series has a trend, which the model lacks: remove the trend, add it to the model "
            f'(trend="ct" in statsmodels), or difference the series ({option("diff", 1)}).'
        )
    if not constant and squares < _MOST * (series @ series):
        return (
            "The model has no constant, and the series lies far from 0: fit it with one "
            '(trend="c"; for a differenced ARIMA, trend="t"), or subtract the mean.'
        )
    return (
        f"The fit is close to a unit root: difference the series ({option('diff', 1)}), and fit "
        "again."
    )
