"""`portmanteau` gives the release's statistics and seeded p-values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from release.answers import EXACT, SEARCHED, arma, noise, refusal

import portcal

pytestmark = pytest.mark.filterwarnings("ignore")

X, PANEL = noise(1, 80), noise(2, 3, 40)
Y = arma(3, 70, [0.6], [0.3])
GAPPY = np.where(np.isin(np.arange(80), [0, 30, 31, 79]), np.nan, X)
MONTHS = pd.date_range("2001-01-01", periods=40, freq="MS")
CUBE = xr.DataArray(
    noise(4, 2, 40, 2), {"site": ["a", "b"], "time": MONTHS}, ["site", "time", "depth"]
)
RAGGED = {"long": X, "short": X[:50], "other": X[30:]}
SIMULATED = "monte_carlo", "permutation", "wild"
FEW = {"replicates": 199, "seed": 5}

CALLS = {
    "defaults": (X, {}),
    "list": (X.round(1).tolist(), {"lags": range(2, 5), "alpha": 0.5}),
    "asymptotic": (X, {"lags": [1, 5, 79], "tests": "all", "method": "asymptotic"}),
    "calibrated": (X, {"lags": [1, 5, 79], "tests": "all", "method": "calibrated"}),
    "named calibration": (X, {"tests": ["monti", "box_pierce"], "calibration": "gaussian-1"}),
    "corrected": (X, {"lags": [2, 20], "method": "corrected"}),
    "named coefficients": (X, {"method": "corrected", "coefficients": "danioko-1"}),
    "lags out of order": (X, {"lags": [9, 2], "method": "wild", **FEW}),
    "fitdf": (X, {"fitdf": 2}),
    "fitdf, all tests": (X, {"lags": [4, 12], "tests": "all", "fitdf": 2}),
    "fitdf, squared": (X, {"fitdf": 1, "transform": "squared", **FEW}),
    "period": (X, {"period": 7}),
    "dropped gaps": (GAPPY, {"missing": "drop"}),
    "dropped gaps, permutation": (GAPPY, {"missing": "drop", "method": "permutation", **FEW}),
    "trimmed ends": (GAPPY[32:], {}),
    "too short to calibrate": (X[:8], {"lags": 2}),
    "lag too large to calibrate": (noise(5, 600), {"lags": 520, **FEW}),
    "ties": (X > 1, {"method": "permutation", **FEW}),
    "rejecting": (Y, {}),
    "rejecting, permutation": (Y, {"method": "permutation"}),
    "several batches": (noise(6, 900), {"method": "wild", "replicates": 999}),
    "array": (PANEL, {}),
    "array by column": (PANEL.T, {"axis": 0, "lags": [2, 4]}),
    "pandas": (pd.Series(PANEL[0], MONTHS, name="sales"), {}),
    "frame": (pd.DataFrame(PANEL.T, MONTHS, ["a", "b", "c"]), {}),
    "xarray": (CUBE, {}),
    "xarray by name": (CUBE.rename(time="t"), {"axis": "t"}),
    "dictionary": (RAGGED, {"lags": 5}),
    "order, asymptotic": (Y, {"order": (1, 1), "tests": "all", "method": "asymptotic"}),
    "order, default replicates": (Y, {"order": (1, 0)}),
    "order, default replicates, MA": (Y, {"order": (0, 1), "seed": 2}),
    "order, 999 by default": (arma(7, 130, [0.5, -0.4], [0.4, 0.5]), {"order": (2, 2)}),
    "order, long": (arma(8, 1500, [0.5, -0.4], [0.4, 0.5]), {"order": (2, 2)}),
    "order, squared": (Y, {"order": (1, 0), "transform": "squared", **FEW}),
    "order, absolute": (
        Y,
        {"order": (1, 0), "transform": "absolute", "method": "monte_carlo", **FEW},
    ),
}
for method in SIMULATED:
    chosen = {"method": method, **FEW}
    CALLS[f"{method}, all tests"] = X, {"lags": [1, 6, 20], "tests": "all", **chosen}
    CALLS[f"{method}, default replicates"] = X, {"method": method}
    CALLS[f"{method}, array"] = PANEL, chosen
    CALLS[f"{method}, array, default replicates"] = PANEL, {"method": method, "seed": 1}
    CALLS[f"{method}, dictionary"] = RAGGED, {"lags": 5, **chosen}
    CALLS[f"{method}, order"] = Y, {"order": (1, 1), "lags": [5, 9], "tests": "all", **chosen}
    CALLS[f"{method}, order, array"] = PANEL, {"order": (1, 0), **chosen}
for order in (0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (2, 1), (1, 2), (6, 0), (3, 3):
    CALLS[f"order {order}"] = Y, {"order": order, "replicates": 39 if order == (3, 3) else 199}
for transform in "squared", "absolute":
    CALLS[transform] = X, {"transform": transform}
    for method in "asymptotic", "monte_carlo", "permutation":
        CALLS[f"{transform}, {method}"] = PANEL, {"transform": transform, "method": method, **FEW}

COSTLY = {
    "ARMA(1, 1), default replicates": (Y, {"order": (1, 1)}),
    "ARMA(2, 1), 999 by default": (arma(9, 300, [0.5, -0.4], [0.4]), {"order": (2, 1)}),
    "ARMA(3, 3), 199 by default": (arma(10, 380, [0.5, -0.4], [0.4]), {"order": (3, 3)}),
    "many, 999 by default": (noise(11, 40, 60), {"order": (1, 1), "lags": 5}),
    "many permuted, 999 by default": (noise(12, 60, 2500), {"method": "permutation"}),
    "compiled statistics": (noise(13, 3000), {"method": "wild", "tests": "all", "lags": [5, 60]}),
}

REFUSED = {
    "a gap": (GAPPY, {}),
    "constant": (np.ones(30), {}),
    "too short": (X[:3], {}),
    "text": (["a"] * 30, {}),
    "lag past the end": (X, {"lags": 80}),
    "unknown test": (X, {"tests": "ljung"}),
    "unknown method": (X, {"method": "exact"}),
    "calibrated residuals": (X, {"fitdf": 1, "method": "calibrated"}),
    "calibrated out of range": (X[:8], {"lags": 2, "method": "calibrated"}),
    "corrected out of range": (X[:30], {"method": "corrected"}),
    "nothing to refit": (X, {"fitdf": 1, "method": "monte_carlo"}),
    "wild squares": (X, {"transform": "squared", "method": "wild"}),
    "too few replicates": (X, {"method": "wild", "replicates": 5}),
}


def arima(order, y=Y, **options):
    from statsmodels.tsa.arima.model import ARIMA

    return ARIMA(y, order=order, **options)


def sarimax(order, **options):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    return SARIMAX(Y, order=order, **options).fit(disp=False)


def autoreg(lags, **options):
    from statsmodels.tsa.ar_model import AutoReg

    return AutoReg(Y, lags, **options).fit()


MODELS = {
    "ARIMA(1, 0, 0)": lambda: arima((1, 0, 0)).fit(),
    "ARIMA(1, 0, 1)": lambda: arima((1, 0, 1)).fit(),
    "ARIMA(0, 0, 2), no mean": lambda: arima((0, 0, 2), Y - 3, trend="n").fit(),
    "ARIMA(1, 1, 0)": lambda: arima((1, 1, 0), (Y - 3).cumsum()).fit(),
    "SARIMAX(2, 0, 0)": lambda: sarimax((2, 0, 0), trend="c"),
    "AutoReg(2)": lambda: autoreg(2),
    "AutoReg([1, 3]), trend": lambda: autoreg([1, 3], trend="ct"),
}


@pytest.mark.parametrize(
    "name", [*CALLS, *(pytest.param(name, marks=pytest.mark.slow) for name in COSTLY)]
)
def test_values(name, answers):
    x, options = (CALLS | COSTLY)[name]
    result = portcal.portmanteau(x, **options)
    answers.hold(name, result, SEARCHED if "order" in options else EXACT)


@pytest.mark.parametrize("name", MODELS)
def test_statsmodels(name, answers):
    fitted = MODELS[name]()
    calls = {method: {"method": method, **FEW} for method in ("auto", "asymptotic", *SIMULATED)}
    calls["squared"] = {"transform": "squared", **FEW}
    if name in ("ARIMA(1, 0, 0)", "AutoReg(2)"):
        calls["defaults"] = {}
    results = {key: portcal.portmanteau(fitted, **options) for key, options in calls.items()}
    answers.hold(name, results, SEARCHED)


def test_given_coefficients(answers):
    given = arima((1, 0, 1)).filter([3, 0.6, 0.3, 1])
    results = {fitdf: portcal.portmanteau(given, fitdf=fitdf, **FEW) for fitdf in (None, 0, 2)}
    answers.hold("given coefficients", results, SEARCHED)


def test_positional_arguments(answers):
    answers.hold("positional", portcal.portmanteau(X, 6, "box_pierce", 1, "asymptotic"))


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name, answers):
    x, options = REFUSED[name]
    answers.hold(f"refused: {name}", refusal(lambda: portcal.portmanteau(x, **options)))
