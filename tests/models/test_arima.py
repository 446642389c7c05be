import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

from portcal import InputError, check
from portcal.models.arima.model import Arima, FittedArima
from portcal.models.arima.roots import spare_roots_notes
from portcal.models.catalogue import build_model
from portcal.models.noise import GaussianNoise, ShuffledNoise, SignedNoise

PEERS = json.loads((Path(__file__).parents[1] / "data/peer_values.json").read_text())
R_CASES = [case for case in PEERS if case["kind"] == "sarima"]
AIRLINE = Arima((0, 1, 1), (0, 1, 1, 12))


def normals(*shape, seed=3):
    return np.random.default_rng(seed).standard_normal(shape)


def airline_series(n, size=1):
    noise = GaussianNoise(normals(n - 13), np.random.default_rng(n))
    return FittedArima(AIRLINE, ma=(-0.4,), seasonal_ma=(-0.55,)).simulate(noise, size)


def ljung_box(residuals, lag):
    e = residuals - residuals.mean(axis=-1, keepdims=True)
    n, lags = e.shape[-1], range(1, lag + 1)
    total = sum((e[..., k:] * e[..., :-k]).sum(axis=-1) ** 2 / (n - k) for k in lags)
    return n * (n + 2) * total / (e * e).sum(axis=-1) ** 2


@pytest.mark.parametrize("search", ["global", "local"])
@pytest.mark.parametrize("case", R_CASES)
def test_fits_are_those_of_r(case, search):
    y, options = np.array(case["x"], float), case["options"]
    exog = np.c_[1 : len(y) + 1, options["z"]] if "z" in options else None
    seasonal = (*options["seasonal_order"], options["period"])
    fits = Arima(options["order"], seasonal, exog=exog, search=search).fit(y[None])
    ours, theirs = fits.fitted(0).parameters(), case["fit"].get("differenced", case["fit"])
    # R starts a differenced model approximately, and only a series without gaps can avoid that.
    is_exact = "differenced" in case["fit"] or not options["drop"]
    assert ours.pop("loglik") == pytest.approx(theirs["loglik"], abs=1e-7 if is_exact else 2e-3)
    assert ours.pop("variance") == pytest.approx(theirs["sigma2"], rel=1e-4)
    expected = list(theirs["coefficients"].values())
    np.testing.assert_allclose(np.hstack(list(ours.values())), expected, atol=5e-5)
    assert np.isfinite(fits.residuals).sum() == theirs["nobs"]
    test = "ljung_box_differenced" if options["drop"] else "ljung_box"
    for result in case["results"]:
        if result["test"] == test and not np.isnan(y).any():
            statistic = ljung_box(fits.residuals[0], result["lag"])
            assert statistic == pytest.approx(result["statistic"], rel=1e-4)


@pytest.mark.parametrize("noise", [GaussianNoise, ShuffledNoise, SignedNoise])
@pytest.mark.parametrize("gaps", [[], [0, 3, 4, 40, 41, 99]])
def test_replicates_keep_the_gaps_and_have_the_noise_for_innovations(noise, gaps):
    y = airline_series(100)
    y[0, gaps] = np.nan
    fits = AIRLINE.fit(y)
    fitted, residuals = fits.fitted(0), fits.residuals[0]
    series = fitted.simulate(noise(residuals, np.random.default_rng(1)), 5)
    assert (np.isnan(series) == np.isnan(y)).all()
    given = AIRLINE.with_coefficients(series[4], ma=fitted.ma, seasonal_ma=fitted.seasonal_ma)
    drawn = noise(residuals, np.random.default_rng(1)).draw(5)
    np.testing.assert_allclose(given.residuals[0], drawn[4], atol=1e-9)
    refitted = fitted.refit(series)
    assert refitted.shape == (5, 87) and (np.isnan(refitted) == np.isnan(residuals)).all()


def test_series_with_different_gaps_are_each_fitted_on_their_own():
    series = airline_series(60, 4)
    series[1, 20], series[2, 5:] = np.nan, np.nan
    together = AIRLINE.fit(series)
    assert together.ok.tolist() == [True, True, False, True]
    alone = [AIRLINE.fit(y[None]).residuals[0] for y in series]
    np.testing.assert_array_equal(together.residuals, alone)


def test_a_drift_is_the_mean_of_the_differences():
    y = np.cumsum(0.7 + lfilter([1], [1, -0.5], normals(1, 120)), axis=1)
    drifting, plain = Arima((1, 1, 0), drift=True).fit(y), Arima((1, 0, 0)).fit(np.diff(y))
    np.testing.assert_allclose(drifting.residuals, plain.residuals, atol=1e-6)
    drift, mean = drifting.fitted(0).parameters()["drift"], plain.fitted(0).parameters()["mean"]
    assert drift == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("lags", [[1], [1, 2, 3], [1, 4]])
def test_least_squares_of_an_autoregression_is_ordinary(lags):
    y = 5 + lfilter([1], [1, -0.6, 0.2], normals(90))
    fits = Arima((lags, 0, 0), method="least_squares").fit(y[None])
    theirs = AutoReg(y, lags).fit()
    np.testing.assert_allclose(fits.residuals[0], theirs.resid, atol=1e-5)
    fitted = fits.fitted(0)
    np.testing.assert_allclose(fitted.ar, theirs.params[1:], atol=1e-5)
    series = fitted.simulate(ShuffledNoise(fits.residuals[0], np.random.default_rng(1)), 3)
    assert series.shape == (3, 90) and fitted.refit(series).shape == (3, 90 - lags[-1])


def test_least_squares_of_an_arma_model_minimises_the_conditional_sum():
    from scipy.optimize import least_squares

    y = 2 + lfilter([1, 0.4], [1, -0.6], normals(150))

    def errors(x):
        return lfilter([1], [1, x[1]], (y[1:] - x[2]) - x[0] * (y[:-1] - x[2]))

    best = least_squares(errors, [0, 0, 0], ftol=1e-14)
    fits = Arima((1, 1), method="least_squares").fit(y[None])
    np.testing.assert_allclose(fits.residuals[0], best.fun, atol=1e-4)


def test_a_table_builds_the_same_model_and_its_fit_prints():
    model = build_model({"order": [0, 1, [1]], "seasonal_order": [0, 1, 1, 12], "mean": False})
    assert model == AIRLINE and hash(model) == hash(AIRLINE)
    assert Arima(exog=[1, 2, 4]) != Arima(exog=[1, 2, 5])
    assert (model.fitdf, model.seasonal_fitdf, model.start_up) == (2, 1, 13)
    text = model.fit(airline_series(144)).fitted(0).describe()
    assert text.startswith("ARIMA(0, 1, 1)(0, 1, 1)[12]: ma = -0.") and "loglik = " in text
    holes = Arima(([3, 1], 0, 0), exog=[1, 2])
    assert holes.describe() == "ARIMA([1, 3], 0, 0) with a mean and 1 regressor"


def test_coefficients_that_are_not_stationary_give_no_fit():
    assert not Arima((1, 0, 0)).with_coefficients(normals(50), ar=[1.01]).ok[0]
    assert not Arima(([1, 3], 0, 0)).with_coefficients(normals(50), ar=[0.7, 0.4]).ok[0]


def test_spare_roots_are_noted_on_white_noise_and_not_on_a_true_arma():
    def share_noted(model, series):
        fits = model.fit(series)
        return np.mean([bool(fits.fitted(i).notes()) for i in np.flatnonzero(fits.ok)])

    noise = normals(200, 120)
    assert share_noted(Arima((1, 0, 1)), noise) > 0.8
    assert share_noted(Arima((0, 0, 0), (1, 0, 1, 4)), noise) > 0.8
    assert share_noted(Arima((1, 0, 1)), lfilter([1, 0.3], [1, -0.5], noise)) < 0.02
    assert spare_roots_notes((0.0, -0.5), (0.05, 0.5), 100) and not spare_roots_notes((0.0,), (), 9)


X = normals(60, 2, seed=8)
SEASONAL = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": (1,)}, r"not \(p, d, q\)"),
        ({"order": "011"}, r"not \(p, d, q\)"),
        ({"order": (1.5, 0, 0)}, "p is '1.5'"),
        ({"order": (1, -1, 0)}, "d is '-1'"),
        ({"order": ([1, 0, 1], 0, 0)}, "List the lags themselves"),
        ({"order": (10**12, 0, 0)}, "limit is 20"),
        ({"order": (11, 0, 10)}, "limit is 20"),
        ({"order": (0, 10**9, 0)}, r"d \+ D <= 4"),
        ({"seasonal_order": (0, 1, 1)}, r"not \(P, D, Q, period\)"),
        ({"seasonal_order": (0, 1, 1, 1)}, "period of at least 2"),
        ({"seasonal_order": (1, 0, 0, 8760)}, "reaches back 8,760"),
        ({"seasonal_order": (0, 1, 1, 52)}, "Too few seasons.* at least 106 values"),
        ({"search": "locl"}, "Did you mean 'local'"),
        ({"mean": "no"}, "true or false"),
        ({**SEASONAL, "drift": True}, "remove a drift"),
        ({"exog": X[:59]}, "59 rows, and the series has 60"),
        ({"exog": [["a"]] * 60}, "table of numbers"),
        ({"exog": np.ones((60, 201))}, "limit is 200"),
        ({"exog": np.where(np.arange(60) == 6, np.nan, X[:, 0])}, "Column 1 .* row 7"),
        ({"exog": np.c_[X, X @ [2, 3]]}, "Column 3 .* collinear with the mean and the columns"),
        ({"exog": np.c_[X, np.zeros(60)]}, "Column 3 .* is zero"),
        ({"exog": np.ones(60)}, "Column 1 .* collinear with the mean"),
        ({**SEASONAL, "exog": np.c_[X, np.arange(60) % 12 == 3]}, "Column 3 .* differences away"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Arima(**arguments).fit(normals(1, 60))


@pytest.mark.slow
def test_refitting_holds_its_size_on_a_short_airline_series():
    # With 19 replicates, p <= 0.05 when none reaches the statistic.
    size, rng = 2_500, np.random.default_rng(5)
    fits, rejections = AIRLINE.fit(airline_series(48, size)), 0
    assert fits.ok.all()
    for row, residuals in enumerate(fits.residuals):
        fitted = fits.fitted(row)
        replicates = fitted.refit(fitted.simulate(GaussianNoise(residuals, rng), 19))
        rejections += (ljung_box(replicates, 12) < ljung_box(residuals, 12)).all()
    assert rejections / size == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / size))


def test_a_series_that_differences_to_a_constant_is_refused():
    curve = 0.1 * np.arange(60.0) ** 2
    with pytest.raises(InputError, match="constant once it is differenced"):
        check(curve, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
