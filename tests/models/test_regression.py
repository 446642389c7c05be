import numpy as np
import pandas as pd
import pytest
from models.sizes import size
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS, WLS
from statsmodels.stats.diagnostic import acorr_ljungbox

from portcal import InputError, portmanteau
from portcal.models.adapters import adapt
from portcal.models.catalogue import build_model
from portcal.models.noise import GaussianNoise

RNG = np.random.default_rng(3)
TIME = np.arange(60)
SEASONS = np.c_[TIME, np.eye(12)[TIME % 12]]
X = RNG.standard_normal(104)
Y = pd.Series(lfilter([1], [1, -0.5], 3 * X + RNG.standard_normal(104)) + 20, name="y")
TABLE = pd.DataFrame({"const": 1.0, "x": X, "y1": Y.shift(1), "y4": Y.shift(4)})[4:]
LAGGED = {"y1": 1, "y4": 4}


@pytest.mark.parametrize("weights", [1.0, RNG.uniform(0.1, 9, 100)])
@pytest.mark.parametrize("columns", [["const", "x"], ["x", "y4"], [*TABLE]])
def test_replicates_are_what_statsmodels_would_fit(columns, weights):
    fitted = WLS(Y[4:], TABLE[columns], weights).fit()
    model = adapt(fitted)
    assert_allclose(model.residuals, fitted.wresid)
    shocks = GaussianNoise(model.residuals, np.random.default_rng(1)).draw(1)[0]
    y, table = Y.to_numpy(copy=True), TABLE[columns].to_numpy(copy=True)
    for row, shock in enumerate(shocks / np.sqrt(weights)):
        for name in LAGGED.keys() & columns:
            table[row, columns.index(name)] = y[4 + row - LAGGED[name]]
        y[4 + row] = table[row] @ fitted.params + shock
    noise = GaussianNoise(model.residuals, np.random.default_rng(1))
    ours = model.fitted.refit(model.fitted.simulate(noise, 1))[0]
    assert_allclose(ours, WLS(y[4:], table, weights).fit().wresid, atol=1e-9)


def test_ols_gets_a_refitted_pvalue_for_the_statistic_of_statsmodels():
    fitted = OLS(RNG.standard_normal(60), SEASONS).fit()
    result = portmanteau(fitted, 12, "ljung_box")
    assert (result.method, result.fitdf) == ("monte_carlo", 0)
    assert result.statistic == pytest.approx(acorr_ljungbox(fitted.resid, [12]).lb_stat.item())


def test_the_size_holds_for_a_trend_with_dummies():
    model = build_model({"model": "regression", "exog": SEASONS})
    rate, error = size(model, np.random.default_rng(1).standard_normal((1000, 60)) + TIME, 12)
    assert abs(rate - 0.05) < 3 * error


@pytest.mark.parametrize(
    "change", [lambda t: t, lambda t: t.astype("f4"), lambda t: t.assign(y4=(9 - t.y4) / 7)]
)
def test_lagged_columns_are_found_and_named(change):
    fitted = OLS(Y[4:], change(TABLE)).fit()
    found, named = adapt(fitted), adapt(fitted, lagged=LAGGED)
    assert f"lagged={LAGGED}" in found.cautions[0] and not named.cautions
    assert found.fitdf == named.fitdf == adapt(fitted, lagged={2: 1, 3: 4}).fitdf == 2
    assert_allclose(found.fitted.series, Y, atol=1e-4)


def test_a_rounded_lag_can_be_named():
    fitted = OLS(Y[4:], TABLE[["const", "y1"]].round(1)).fit()
    assert adapt(fitted, lagged={"y1": 1}).fitdf == 1


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
def test_other_columns_are_not_taken_for_lags():
    wave = np.sin(TIME * np.pi / 6)
    design = np.c_[SEASONS, wave, TIME > 30, RNG.random(60) < 0.1]
    smooth = 1000 * (TIME + wave) + RNG.standard_normal(60)
    for y in smooth, smooth.round(), 1.0 * (RNG.random(60) < 0.1):
        assert adapt(OLS(y, design).fit()).fitdf == 0


@pytest.mark.parametrize(
    ("lagged", "message"),
    [
        ({"y_1": 1}, "Did you mean 'y1'"),
        ({"y1": 2}, "Its lag is 1"),
        ({"x": 2}, "not the response"),
        ({"y1": 0}, "whole number"),
        (["y1"], "maps columns"),
    ],
)
def test_bad_lags_are_refused(lagged, message):
    with pytest.raises(InputError, match=message):
        adapt(OLS(Y[4:], TABLE).fit(), lagged=lagged)


def test_what_is_not_least_squares_is_refused():
    with pytest.raises(InputError, match="Pass its residuals"):
        adapt(OLS(Y[4:], TABLE).fit_regularized(alpha=1))
    with pytest.raises(InputError, match="regularised"):
        adapt(OLS(Y[4:], TABLE).fit_regularized(alpha=30, refit=True))


def test_dropped_rows_are_noted():
    fitted = OLS(Y[4:].mask(Y[4:].index.isin([4, 50])), TABLE[["x"]], missing="drop").fit()
    assert "dropped 1 row inside" in adapt(fitted).notes[0]
