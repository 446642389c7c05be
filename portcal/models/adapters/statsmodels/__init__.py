"""Results of statsmodels, read without importing it."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from portcal.errors import InputError
from portcal.models.adapters.adapted import Adapted, Reading, ancestry, not_fitted, unsupported
from portcal.models.adapters.lagged_columns import lags_held_fixed

# A model's class, and the "module:function" that reads its results. The first that fits counts.
_READERS = {
    "SARIMAX": "sarimax:read",
    "MLEModel": None,  # one of these is named ExponentialSmoothing too
    "ARDL": None,
    "AutoReg": "regression:read_autoreg",
    "WLS": "regression:read_least_squares",  # OLS derives from it
    "ETSModel": "smoothing:read_ets",
    "ExponentialSmoothing": "smoothing:read_holt_winters",
    "VAR": "vector:read_var",
    "VECM": "vector:read_vecm",
}


def read(x: Any, reading: Reading) -> Adapted:
    model = getattr(x, "model", None)
    if model is None and hasattr(x, "fit"):
        raise not_fitted()
    classes = ancestry(model)
    reader = next((reader for name, reader in _READERS.items() if name in classes), None)
    if model is None or reader is None:
        raise unsupported(x if model is None else model)
    if model.endog is None:
        raise InputError(
            "The result has lost its data to remove_data(), and its residuals with them. Test it "
            "before you remove them, or fit it again."
        )
    module, _, function = reader.partition(":")
    adapted = getattr(import_module(f"{__name__}.{module}"), function)(x, reading)
    cautions = adapted.cautions
    if not adapted.reads_lagged and adapted.residuals.ndim == 1:
        cautions += lags_held_fixed(model.data.endog, model.data.exog)
    table = getattr(model.data, "frame", None)
    return replace(adapted, index=model.data.row_labels, table=table, cautions=cautions)
