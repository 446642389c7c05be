"""VAR and VECM results."""

from typing import Any

import numpy as np

from portcal.errors import InputError
from portcal.models.adapters.adapted import Adapted, Reading
from portcal.models.var import FittedVar, Var
from portcal.options import classical_test


def read_var(results: Any, reading: Reading) -> Adapted:
    series = np.array(results.endog, float).T.copy()
    residuals = np.array(results.resid, float).T.copy()
    order, dimension = int(results.k_ar), len(series)
    # Its trend and regressors precede the lags.
    terms = np.asarray(results.endog_lagged, float)[:, : results.k_exog]
    model = Var(order, dimension, mean=False, exog=np.pad(terms, ((order, 0), (0, 0))))
    ar = np.array(results.coefs, float).reshape(order, dimension, dimension)
    fitted = FittedVar(model, ar, series, residuals)
    fault = fitted.fault("and fit it again")
    if fault and not reading.classical:
        raise InputError(f"{fault} For the classical p-value, use {classical_test()}.")
    return Adapted(
        *(residuals, order, None, None if fault else fitted),
        series=series,
        constant=bool(results.k_trend),
        cautions=(f"{fault} The classical law assumes that it is stationary.",) if fault else (),
        components=tuple(map(str, results.names)),
    )


def read_vecm(results: Any, reading: Reading) -> Adapted:
    """Its laws lose K^2 (lagged differences) + K rank degrees of freedom, as in its own test."""
    dimension, differences, rank = results.neqs, results.k_ar - 1, results.coint_rank
    lost = dimension**2 * differences + dimension * rank
    fitdf: Any = lost / dimension**2
    return Adapted(
        *(np.real(results.resid).T.copy(), fitdf if fitdf % 1 else int(fitdf)),
        *(results.seasons or None, None),
        series=np.asarray(results.y_all, float),
        constant="c" in results.deterministic,
        notes=(
            f"A VECM is not refitted, so its p-value rests on the law for long series, less {lost} "
            f"degrees of freedom. The rank of cointegration, {rank}, is taken as given.",
        ),
        components=tuple(map(str, results.names)),
    )
