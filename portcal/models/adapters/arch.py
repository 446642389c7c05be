"""Results of the arch package."""

from typing import Any

import numpy as np

from portcal.errors import InputError
from portcal.models.adapters.adapted import Adapted, Reading, ancestry, not_fitted, unsupported
from portcal.models.garch import FittedGarch, Garch

_MEANS = "ConstantMean", "ZeroMean", "ARX", "LS"
_VARIANCES = "GARCH", "ARCH", "ConstantVariance"


def read(results: Any, reading: Reading) -> Adapted:
    if "ARCHModel" in ancestry(results):
        raise not_fitted()
    if "ARCHModelFixedResult" not in ancestry(results):
        raise unsupported(results)
    model, volatility = results.model, results.model.volatility
    first, end = model._fit_indices
    residuals = np.asarray(results.std_resid, float)[first:end]
    fitted = _refittable(results, first, end)
    lags = model._lags.shape[1] if hasattr(model, "_lags") else getattr(model, "lags", 0)
    p, o, q = (getattr(volatility, order, 0) for order in "poq")
    return Adapted(
        *(residuals, lags, None, fitted),
        series=np.asarray(model.y, float)[first:end],
        constant=bool(getattr(model, "constant", False)),
        estimated="ARCHModelResult" in ancestry(results),  # and not one of fix()
        notes=_notes(results, fitted),
        index=results.resid.index[:end] if hasattr(results.resid, "index") else None,
        variance_fitdf=max(p, o) + q,
    )


def _refittable(results: Any, first: int, end: int) -> FittedGarch | None:
    model, volatility = results.model, results.model.volatility
    is_known = type(model).__name__ in _MEANS and type(volatility).__name__ in _VARIANCES
    if not is_known or getattr(volatility, "power", 2) != 2:
        return None
    p, o, q = (getattr(volatility, order, 0) for order in "poq")
    lags = tuple(model._lags[1].tolist()) if model._lags.size else ()
    constant, used = int(model.constant), slice(first - max(lags, default=0), end)
    mean, variance, shape = np.split(
        np.asarray(results.params, float), np.cumsum([model.num_params, volatility.num_params])
    )
    df = float(shape[0]) if ancestry(model.distribution) & {"StudentsT", "SkewStudent"} else None
    try:
        exog = model.regressors[used, constant + len(lags) :]
        garch = Garch((p, q), o, lags, bool(constant), df, exog)
        garch.check_length(end - used.start)
    except InputError:
        return None
    from portcal.kernels.garch.fit import backcast

    of_lags = range(constant, constant + len(lags))
    drift = np.delete(model.regressors[first:end], of_lags, axis=1) @ np.delete(mean, of_lags)
    omega, alpha, gamma, beta = np.split(variance, np.cumsum([1, p, o]))
    # Its optimiser may overstep a bound by a rounding error, and a variance must stay positive.
    alpha, gamma = (np.pad(terms, (0, max(p, o) - len(terms))) for terms in (alpha.clip(0), gamma))
    weights = alpha, np.maximum(gamma, -alpha), beta.clip(0)
    first_variance = float(backcast(np.asarray(results.resid, float)[first:end]))
    start = model._y[used.start : first]  # rescaled, if the model was
    return FittedGarch(garch, omega[0], *weights, first_variance, mean[of_lags], start, drift)


def _notes(results: Any, fitted: FittedGarch | None) -> tuple[str, ...]:
    model = results.model
    if "ARCHModelResult" not in ancestry(results):
        return ()
    if fitted is None:
        return (
            f"This model ({model.name}, {model.volatility.name}) is not refitted, so its "
            "standardised residuals are tested as they are. A test of their variance then rejects "
            "too seldom. ARCH, GARCH and GJR about a constant or an AR mean are refitted.",
        )
    if fitted.model.df:
        return (
            f"Replicates are fitted by a symmetric t likelihood, its {fitted.model.df:.3g} degrees "
            "of freedom taken as given. The monte_carlo method draws its noise from that law.",
        )
    if "Normal" not in ancestry(model.distribution):
        return ("Replicates are fitted by the Gaussian likelihood, in place of the model's own.",)
    return ()
