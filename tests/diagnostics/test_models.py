from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from portcal import InputError, portmanteau
from portcal.models.adapters import adapt
from portcal.models.adapters.statsmodels_refits import StateSpace
from portcal.models.arma import Arma, forecast_spreads
from portcal.models.noise import GaussianNoise
from portcal.stats.processes import Process

pytestmark = pytest.mark.filterwarnings("ignore", "error::portcal.PortcalWarning")

RNG = np.random.default_rng(1)
X = Process(ar=(0.6,)).draw(RNG, 80, 1)[0]
WALK = pd.Series(500 + X.cumsum(), pd.date_range("2000", periods=80, freq="QS"))
EXOG = RNG.standard_normal(80)

# The model, its start-up residuals, its fitdf, and what refits it.
STATE_SPACE = {
    "ARMA": (lambda: ARIMA(X + 9, order=(1, 0, 1)), 0, 2, Arma),
    "ARIMA": (lambda: ARIMA(WALK, order=(1, 1, 0)), 1, 1, Arma),
    "drift": (lambda: ARIMA(WALK, order=(0, 1, 1), trend="t"), 1, 1, Arma),
    "random walk": (lambda: ARIMA(WALK, order=(0, 1, 0)), 1, 0, Arma),
    "intercept": (lambda: SARIMAX(X, order=(2, 0, 0), trend="c"), 0, 2, Arma),
    "exact diffuse": (lambda: SARIMAX(WALK, order=(1, 1, 0), use_exact_diffuse=True), 1, 1, Arma),
    "differenced first": (
        lambda: SARIMAX(WALK, order=(1, 1, 0), simple_differencing=True),
        *(0, 1, Arma),
    ),
    "seasonal": (
        lambda: SARIMAX(WALK, order=(1, 1, 0), seasonal_order=(0, 1, 1, 4)),
        *(5, 2, StateSpace),
    ),
    "subset": (lambda: ARIMA(X, order=([1, 3], 0, 0)), 0, 2, StateSpace),
    "regression": (
        lambda: ARIMA(X + 50 * EXOG, EXOG, order=(1, 0, 0), trend="ct"),
        0,
        1,
        StateSpace,
    ),
}


def fit(model):
    return model.fit() if isinstance(model, ARIMA) else model.fit(disp=False)


@pytest.mark.parametrize("name", STATE_SPACE)
def test_a_state_space_result_gives_its_residuals_and_fitdf(name):
    build, start, fitdf, refitter = STATE_SPACE[name]
    fitted = fit(build())
    residuals = np.asarray(fitted.resid)[start:]
    result = portmanteau(fitted, 8, "ljung_box", method="asymptotic")
    assert (result.n, result.fitdf) == (len(residuals), fitdf)
    assert result.pvalue == pytest.approx(
        acorr_ljungbox(residuals, [8], model_df=fitdf).lb_pvalue.item()
    )
    assert type(adapt(fitted).fitted.model) is refitter
    method = "asymptotic" if refitter is StateSpace else "monte_carlo"
    assert portmanteau(fitted, replicates=19).method == method
    with pytest.raises(InputError, match="residuals of a fitted model"):
        portmanteau(fitted, method="calibrated")


@dataclass
class Replay:
    """Noise that is the same known series every time."""

    shocks: np.ndarray
    method = "replay"

    @property
    def n(self):
        return len(self.shocks)

    def draw_with_spread(self, size, spread):
        return np.tile(self.shocks, (size, 1))


def replicate(fitted, noise, size):
    return fitted.refit(fitted.simulate(noise, size))


@pytest.mark.parametrize("name", ["seasonal", "subset", "regression"])
def test_statsmodels_refits_recover_the_shocks(name):
    model = adapt(fit(STATE_SPACE[name][0]()))
    shocks = np.random.default_rng(2).standard_normal(len(model.residuals))
    residuals = replicate(model.fitted, Replay(shocks), 1)[0]
    assert 0.85 < np.corrcoef(residuals, shocks)[0, 1] < 0.9999  # close, yet estimated anew
    assert residuals.std() == pytest.approx(shocks.std(), rel=0.2)


@pytest.mark.parametrize("trend", ["c", "n"])
def test_compiled_refits_give_the_residuals_of_statsmodels(trend):
    refitter = adapt(ARIMA(X, order=(1, 0, 1), trend=trend).fit()).fitted
    series = Process(refitter.ar, refitter.ma).draw(np.random.default_rng(3), 80, 2)
    expected = [ARIMA(y, order=(1, 0, 1), trend=trend).fit().resid for y in series]
    assert_allclose(
        replicate(refitter, GaussianNoise(X, np.random.default_rng(3)), 2), expected, atol=2e-3
    )


@pytest.mark.parametrize(("ar", "ma"), [([0.99], []), ([], [-1.0]), ([0.5, 0.3], [0.4, -0.2, 0.1])])
def test_forecast_spreads_equal_the_kalman_filter(ar, ma):
    model = SARIMAX(X, order=(len(ar), 0, len(ma)), enforce_invertibility=False)
    variances = model.filter([*ar, *ma, 1]).forecasts_error_cov[0, 0]
    assert_allclose(forecast_spreads(np.array([ar]), np.array([ma]), 80)[0] ** 2, variances, 1e-5)


@pytest.mark.parametrize(
    ("options", "fitdf"),
    [
        ({"lags": 2}, 2),
        ({"lags": 0}, 0),
        ({"lags": 1, "trend": "n", "hold_back": 4}, 1),
        ({"lags": [1, 4], "trend": "ct", "seasonal": True, "period": 4, "exog": EXOG}, 2),
    ],
)
def test_autoreg_is_refitted_as_statsmodels_would(options, fitdf):
    fitted = AutoReg(X, **options).fit()
    result = portmanteau(fitted, 8, "ljung_box", replicates=19)
    assert (result.method, result.fitdf, result.n) == ("monte_carlo", fitdf, fitted.nobs)
    assert result.statistic == pytest.approx(acorr_ljungbox(fitted.resid, [8]).lb_stat.item())

    shocks, series = np.random.default_rng(4).standard_normal(fitted.nobs), X.copy()
    for step, shock in enumerate(shocks):
        forecasts = AutoReg(series, **options).predict(fitted.params)[-fitted.nobs :]
        series[step - fitted.nobs] = forecasts[step] + shock
    ours = replicate(adapt(fitted).fitted, Replay(shocks), 1)[0]
    assert_allclose(ours, AutoReg(series, **options).fit().resid, atol=1e-10)


def test_a_seasonal_model_sets_the_default_lag():
    assert portmanteau(fit(STATE_SPACE["seasonal"][0]())).m == 8


def test_start_up_follows_leading_missing_values():
    late = np.append([np.nan] * 3, WALK)
    result = portmanteau(ARIMA(late, order=(1, 1, 0)).fit(), method="asymptotic")
    assert result.n == 79


def test_fixed_coefficients_are_not_counted():
    fitted = ARIMA(X, order=(2, 0, 0), enforce_stationarity=False).fit_constrained({"ar.L2": 0})
    assert portmanteau(fitted).fitdf == 1


def test_other_statsmodels_objects_are_refused():
    with pytest.raises(InputError, match="not fitted yet"):
        portmanteau(ARIMA(X))
    with pytest.raises(InputError, match="Pass its residuals"):
        portmanteau(OLS(X, EXOG).fit())
    with pytest.raises(InputError, match="fitted already"):
        portmanteau(AutoReg(X, 1).fit(), order=(1, 0))


HOLDOUT = Process(ar=(0.6,)).draw(RNG, 60, 1)[0]


@pytest.mark.parametrize("build", [ARIMA, SARIMAX, AutoReg])
def test_coefficients_from_elsewhere_cost_no_degrees_of_freedom(build):
    fitted = AutoReg(X, 1).fit() if build is AutoReg else fit(build(X, order=(1, 0, 0)))
    results = [fitted.apply(HOLDOUT), fitted.append(HOLDOUT)]
    if build is not AutoReg:
        model, params = fitted.model, fitted.params
        results += [fitted.extend(HOLDOUT), model.filter(params), model.smooth(params)]
    for given in results:
        result = portmanteau(given)
        assert (result.fitdf, result.method) == (0, "calibrated")
        assert "as given" in result.notes
        classical = portmanteau(given, 8, "ljung_box", method="asymptotic").pvalue
        assert classical == pytest.approx(acorr_ljungbox(given.resid, [8]).lb_pvalue.item())
        assert portmanteau(given, fitdf=1, replicates=19).method == "monte_carlo"
    assert portmanteau(fitted.apply(HOLDOUT, refit=True), replicates=19).fitdf == 1
    assert portmanteau(fitted, fitdf=0).method == "calibrated"
    with pytest.raises(InputError, match=r"has 1 ARMA coefficient\."):
        portmanteau(fitted, fitdf=2)


def test_true_coefficients_give_back_the_noise():
    shocks = np.random.default_rng(5).standard_normal(50)
    series = [shocks[0] / np.sqrt(1 - 0.95**2)]
    for shock in shocks[1:]:
        series.append(0.95 * series[-1] + shock)
    given = SARIMAX(series, order=(1, 0, 0)).filter([0.95, 1])
    assert portmanteau(given).pvalue.item() == pytest.approx(portmanteau(shocks).pvalue.item())


@pytest.mark.parametrize("method", ["burg", "yule_walker", "innovations_mle", "hannan_rissanen"])
def test_other_estimators_count_as_fits(method):
    fitted = ARIMA(X, order=(1, 0, 0)).fit(method=method)
    assert portmanteau(fitted, replicates=19).fitdf == 1
    assert portmanteau(fitted.apply(HOLDOUT)).fitdf == 0


@pytest.mark.parametrize("method", ["auto", "asymptotic", "permutation"])
@pytest.mark.parametrize("level", [30, 100])
def test_a_missing_constant_is_refused_and_named(method, level):
    series = level + np.random.default_rng(1).standard_normal(120)
    options = {"method": method, "replicates": 99}
    with pytest.raises(InputError, match=r"first residual.*no constant"):
        portmanteau(fit(SARIMAX(series, order=(1, 0, 0))), **options)
    assert portmanteau(ARIMA(series, order=(1, 0, 0)).fit(), **options).n == 120
