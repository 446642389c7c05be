from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import GLSAR
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from portcal import InputError, portmanteau
from portcal.models.adapters import adapt
from portcal.models.arima.model import Arima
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
        *(5, 2, Arima),
    ),
    "subset": (lambda: ARIMA(X, order=([1, 3], 0, 0)), 0, 2, Arima),
    "regression": (
        lambda: ARIMA(X + 50 * EXOG, EXOG, order=(1, 0, 0), trend="ct"),
        0,
        1,
        Arima,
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
    assert portmanteau(fitted, replicates=19).method == "monte_carlo"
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


GAPPY = WALK.mask(np.isin(np.arange(80), [0, 2, 40, 79]))
SEASONAL = {"order": (1, 1, 0), "seasonal_order": (0, 1, 1, 4)}
REFITTED = {
    **{name: STATE_SPACE[name][0] for name in ("seasonal", "subset", "regression")},
    "gaps": lambda: ARIMA(GAPPY, **SEASONAL),
    "gap after the start-up": lambda: ARIMA(WALK.mask(np.arange(80) == 5), **SEASONAL),
    "seasonal drift": lambda: SARIMAX(X, order=(0, 0, 0), seasonal_order=(1, 1, 0, 4), trend="c"),
    "collinear": lambda: SARIMAX(WALK, np.c_[EXOG, 2 * EXOG, np.ones(80)], order=(1, 1, 0)),
    "numbered columns": lambda: ARIMA(pd.Series(X), pd.DataFrame(EXOG), order=(1, 0, 0)),
}


@pytest.mark.parametrize("name", REFITTED)
def test_the_compiled_refit_of_the_data_gives_the_residuals_of_statsmodels(name):
    fitted = fit(REFITTED[name]())
    model, series = adapt(fitted), fitted.model.endog.T
    ours = model.fitted.refit(series[:, np.isnan(series[0]).argmin() :])[0]
    assert_allclose(ours / np.nanstd(ours), model.residuals / np.nanstd(model.residuals), atol=0.03)
    replicates = replicate(
        model.fitted, GaussianNoise(model.residuals, np.random.default_rng(0)), 3
    )
    assert (np.isnan(replicates) == np.isnan(model.residuals)).all()
    assert portmanteau(fitted, missing="pairwise", replicates=19).method == "monte_carlo"


def test_a_gap_in_the_start_up_passes_its_part_to_the_next_year():
    fitted = ARIMA(WALK.mask(np.arange(80) == 2), **SEASONAL).fit()
    residuals, theirs = adapt(fitted).residuals, fitted.standardized_forecasts_error[0, 5:]
    assert fitted.forecasts_error_cov[0, 0, 6] > 1e5
    assert np.flatnonzero(np.isnan(residuals)).tolist() == [1]
    assert np.nanstd(residuals / theirs) < 1e-9


@pytest.mark.parametrize("invertible", [True, False])
def test_a_fit_without_constraints_is_refitted_after_its_longer_start_up(invertible):
    free = {"enforce_stationarity": False, "enforce_invertibility": False}
    model = SARIMAX(WALK, **SEASONAL, **free)
    fitted = model.smooth([0.6, -0.8 if invertible else -1.25, 1])
    result = portmanteau(fitted, fitdf=2, replicates=19)
    assert (result.method, result.n) == ("monte_carlo", 80 - fitted.loglikelihood_burn)
    assert "failed" not in result.notes


@pytest.mark.parametrize("build", [ARIMA, SARIMAX])
def test_low_memory_changes_nothing(build):
    quiet = {"disp": False} if build is SARIMAX else {}
    small = build(WALK.values, EXOG, **SEASONAL).fit(low_memory=True, **quiet)
    assert_allclose(adapt(small).residuals, adapt(fit(small.model)).residuals, atol=1e-6)


def test_removed_data_are_named():
    fitted = ARIMA(X, order=(1, 0, 0)).fit()
    fitted.remove_data()
    with pytest.raises(InputError, match="remove_data"):
        portmanteau(fitted)


def test_a_series_too_large_for_the_start_of_statsmodels_is_named():
    assert not adapt(ARIMA(WALK, **SEASONAL).fit()).cautions
    assert "power of ten" in adapt(ARIMA(1000 * WALK, **SEASONAL).fit()).cautions[0]


def test_statsmodels_itself_refits_what_is_not_stationary():
    explosive = 1.05 ** np.arange(80) * 10 + X
    fitted = fit(SARIMAX(explosive, order=(1, 0, 0), enforce_stationarity=False))
    assert fitted.params[0] > 1 and portmanteau(fitted).method == "asymptotic"
    model = adapt(fitted)
    shocks = np.random.default_rng(2).standard_normal(len(model.residuals))
    residuals = replicate(model.fitted, Replay(shocks), 1)[0]
    assert 0.85 < np.corrcoef(residuals, shocks)[0, 1] < 1 - 1e-9  # close, yet estimated anew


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
    assert portmanteau(fit(STATE_SPACE["seasonal"][0]()), replicates=19).m == 8


def test_start_up_follows_leading_missing_values():
    late = np.append([np.nan] * 3, WALK)
    result = portmanteau(ARIMA(late, order=(1, 1, 0)).fit(), method="asymptotic")
    assert result.n == 79


def test_fixed_coefficients_are_not_counted():
    fitted = ARIMA(X, order=(2, 0, 0), enforce_stationarity=False).fit_constrained({"ar.L2": 0})
    result = portmanteau(fitted, replicates=19)
    assert (result.fitdf, result.method) == (1, "monte_carlo")


def test_other_statsmodels_objects_are_refused():
    with pytest.raises(InputError, match="not fitted yet"):
        portmanteau(ARIMA(X))
    with pytest.raises(InputError, match="Pass its residuals"):
        portmanteau(GLSAR(X, EXOG).fit())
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
