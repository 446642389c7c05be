"""pmdarima's models, each of which holds a SARIMAX result of statsmodels."""

from dataclasses import replace
from typing import Any

from portcal.models.adapters import statsmodels
from portcal.models.adapters.adapted import (
    CHOSEN_ORDER,
    Adapted,
    Reading,
    ancestry,
    not_fitted,
    unsupported,
)


def read(x: Any, reading: Reading) -> Adapted:
    notes = [CHOSEN_ORDER]  # auto_arima returns a plain ARIMA, so any may have been chosen
    if "Pipeline" in ancestry(x):
        x = getattr(x, "steps_", x.steps)[-1][1]
        notes.append("The pipeline's transforms are taken as given.")
    if not ancestry(x) & {"ARIMA", "AutoARIMA"}:
        raise unsupported(x)
    results = getattr(getattr(x, "model_", x), "arima_res_", None)
    if results is None:
        raise not_fitted()
    model = statsmodels.read(results, reading)
    return replace(model, notes=(*model.notes, *notes))
