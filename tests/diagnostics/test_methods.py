from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import trim_mean
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA

import portcal
from portcal import InputError, OutOfRange, PortcalWarning, portmanteau
from portcal.inference import simulation
from portcal.stats.portmanteau import ALL, statistics
from portcal.stats.processes import Process

X = np.random.default_rng(1).standard_normal(60)


def stream(seed):
    return np.random.Generator(np.random.SFC64(seed))


def assert_rate(observed, expected, count):
    assert abs(observed - expected) < 4 * np.sqrt(expected * (1 - expected) / count)


@pytest.mark.parametrize(
    ("n", "options", "method"),
    [
        (60, {}, "calibrated"),
        (9, {}, "monte_carlo"),
        (600, {"lags": 599, "tests": "ljung_box", "replicates": 19}, "monte_carlo"),
        (600_000, {"lags": 2_000, "tests": "ljung_box"}, "asymptotic"),
        (60, {"fitdf": 1}, "asymptotic"),
        (60, {"order": (1, 0), "replicates": 19}, "monte_carlo"),
        (60, {"order": (0, 0), "replicates": 19}, "monte_carlo"),
        (60, {"transform": "squared"}, "permutation"),
        (60, {"transform": "absolute", "order": (1, 0)}, "permutation"),
        (60, {"coefficients": "danioko-1"}, "corrected"),
    ],
)
def test_auto_picks_a_method_that_holds_and_names_it(n, options, method):
    result = portmanteau(stream(n).standard_normal(n), **options)
    assert result.method == method
    assert 0 < result.pvalue.item() <= 1


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        *product(["calibrated", "corrected"], [{"fitdf": 1}, {"order": (1, 0)}], ["residuals"]),
        *product(["calibrated", "corrected", "wild"], [{"transform": "squared"}], ["permutation"]),
        *product(["monte_carlo", "permutation", "wild"], [{"fitdf": 1}], ["ARMA order"]),
        ("corrected", {"tests": "ljung_box"}, "adjusted_box_pierce alone"),
        ("corrected", {"alpha": 0.01}, "0.05 alone"),
        ("wild", {"calibration": "gaussian-1"}, "Leave one out"),
        ("auto", {"order": (1, 0), "fitdf": 2}, "has 1 ARMA"),
        ("wild", {"replicates": 9}, "Ask for 199"),
        ("monte_carlo", {"order": (3, 3), "replicates": 10**7}, "one hour"),
    ],
)
def test_a_method_is_refused_where_it_does_not_hold(method, options, cause):
    with pytest.raises(InputError, match=cause):
        portmanteau(X, method=method, **options)


@pytest.mark.parametrize(("method", "n"), [("calibrated", 9), ("corrected", 39)])
def test_a_fitted_method_is_refused_outside_its_range(method, n):
    with pytest.raises(OutOfRange):
        portmanteau(X[:n], method=method)


def test_calibrated_agrees_with_monte_carlo_for_every_test():
    options = {"lags": [25, 3], "tests": "all"}
    calibrated = portmanteau(X[:30], method="calibrated", **options)
    simulated = portmanteau(X[:30], method="monte_carlo", replicates=39_999, **options)
    assert_array_equal(calibrated.statistic, simulated.statistic)
    assert_allclose(calibrated.pvalue, simulated.pvalue, atol=4 * 0.5 / 200)


def test_corrected_moves_the_decision_to_a_true_size_of_five_percent(tmp_path):
    many = stream(3).standard_normal((100_000, 50))
    corrected = portmanteau(many, 40, method="corrected")
    assert_array_equal(corrected.pvalue, portmanteau(many, 40, method="asymptotic").pvalue)
    assert_rate(corrected.reject.mean(), 0.05, len(many))
    assert (corrected.reject != (corrected.pvalue <= 0.05)).any()
    shipped = portcal.load_coefficients("danioko-1")
    (tmp_path / "set.json").write_text(shipped.to_json())
    assert portmanteau(many[0], 40, coefficients=tmp_path / "set.json").level == shipped.level(
        50, 40
    )


@pytest.mark.parametrize("compiled", [False, True])
def test_monte_carlo_is_one_plus_the_count_over_b_plus_one(monkeypatch, compiled):
    monkeypatch.setattr(simulation, "_WORTH_COMPILING", 0 if compiled else np.inf)
    monkeypatch.setattr(simulation, "_VALUES_IN_BATCH", 1_000)
    result = portmanteau(X, [9, 2], "all", method="monte_carlo", replicates=99, seed=5)
    replicates = statistics(stream(5).standard_normal((99, 60)), ALL, [9, 2])
    assert_allclose(result.pvalue, (1 + (replicates >= result.statistic.values).sum(0)) / 100)
    assert (result.replicates, result.seed) == (99, 5)


def test_monte_carlo_refits_as_a_loop_over_statsmodels_does():
    def fit(x):
        fitted = ARIMA(x, order=(1, 0, 0)).fit()
        errors = fitted.standardized_forecasts_error[0]
        return fitted.arparams, acorr_ljungbox(errors, [2, 5, 10]).lb_stat.to_numpy()

    x = Process(ar=(0.6,)).draw(stream(2), 60, 1)[0]
    ar, observed = fit(x)
    replicates = np.array([fit(y)[1] for y in Process(ar=ar).draw(stream(0), 60, 19)])
    result = portmanteau(x, [2, 5, 10], order=(1, 0), replicates=19)
    assert_allclose(result.statistic[0], observed, rtol=1e-2)
    assert_allclose(result.pvalue[0], (1 + (replicates >= observed).sum(0)) / 20)


@pytest.mark.parametrize("x", [[0.1, 0.1, 0.1, 0.7, 0.7, 0.7], [0.3, 0.1, 0.7, 0.2, 1.9, 0.6]])
@pytest.mark.parametrize("transform", [None, "absolute"])
def test_permutation_counts_ties_as_full_enumeration_does(x, transform):
    x = [*x, 0.1]
    values = x if transform is None else np.abs(x - np.mean(x))
    everything = statistics(list(permutations(values)), ["ljung_box"], [2]).ravel().round(9)
    assert (everything == everything[0]).sum() > 1
    result = portmanteau(x, 2, "ljung_box", method="permutation", transform=transform)
    assert_rate(result.pvalue.item(), (everything >= everything[0]).mean(), 9_999)


def test_wild_equals_full_enumeration_of_signs():
    x = [*X[:9], 6]
    centred = x - trim_mean(x, 0.25)
    everything = statistics(centred * list(product([1, -1], repeat=10)), ["monti"], [3]).ravel()
    result = portmanteau(x, 3, "monti", method="wild")
    assert_rate(result.pvalue.item(), (everything >= everything[0] - 1e-9).mean(), 9_999)


def test_mcleod_li_is_ljung_box_on_squares_with_all_its_freedom():
    raw = portmanteau(X + 3, 5, transform="squared", method="asymptotic")
    assert raw.pvalue == pytest.approx(acorr_ljungbox((X - X.mean()) ** 2, [5]).lb_pvalue.item())
    fitted = ARIMA(X, order=(1, 0, 0)).fit()
    residual = portmanteau(fitted, 5, transform="squared", method="asymptotic")
    assert residual.pvalue == pytest.approx(acorr_ljungbox(fitted.resid**2, [5]).lb_pvalue.item())


@pytest.mark.parametrize("options", [{"method": m} for m in ("monte_carlo", "permutation", "wild")])
def test_a_pvalue_does_not_depend_on_the_other_series(options):
    many = stream(4).standard_normal((3, 40))
    together = portmanteau(many, [2, 6], replicates=199, **options).pvalue
    assert_array_equal(
        together, [portmanteau(x, [2, 6], replicates=199, **options).pvalue for x in many]
    )


def rejection_rate(process, n, count, **options):
    series = process.draw(stream(6), n, count)
    return np.mean(
        [portmanteau(x, replicates=19, seed=i, **options).reject for i, x in enumerate(series)]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
def test_wild_alone_holds_under_volatility_clustering():
    garch = Process(noise="garch", garch=(0.25, 0.7))
    assert_rate(rejection_rate(garch, 100, 1_500, method="wild"), 0.05, 1_500)
    assert rejection_rate(garch, 100, 600, method="permutation") > 0.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
def test_wild_holds_on_short_series_with_heavy_tails():
    calls = Process(noise="t", df=2).draw(stream(7), 20, 8_000).reshape(200, 40, 20)
    rates = [
        portmanteau(x, method="wild", replicates=19, seed=i).reject for i, x in enumerate(calls)
    ]
    assert_rate(np.mean(rates), 0.05, 8_000)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["monte_carlo", "permutation", "wild"])
def test_refitting_holds_the_size_and_finds_a_wrong_model(method):
    options = {"order": (1, 0), "lags": 2, "method": method}
    assert_rate(rejection_rate(Process(ar=(0.3,)), 50, 1_000, **options), 0.05, 1_000)
    assert rejection_rate(Process(ma=(0.9,)), 100, 40, **options) > 0.7


@pytest.mark.parametrize("method", ["auto", "asymptotic", "permutation"])
def test_a_trend_does_not_pass_for_an_autoregression(method):
    options = {"order": (1, 0), "method": method, "replicates": 19}
    with pytest.raises(InputError, match=r"first residual.*has a trend"):
        portmanteau(np.arange(50.0), **options)
    with pytest.warns(PortcalWarning, match="Series 0 .*has a trend.*NaN"):
        result = portmanteau([np.arange(60) + X / 1000, X], **options)
    assert result.pvalue.isnull().values.ravel().tolist() == [True, False]
    with pytest.raises(InputError, match="first value of the data"):
        portmanteau([1000, *X], **options)


@pytest.mark.parametrize(
    ("option", "name"), [("calibration", "gaussian-1"), ("coefficients", "danioko-1")]
)
def test_a_loaded_set_is_identified(option, name):
    loaded = portcal.load_coefficients(name)
    digest = loaded.attrs["counts_digest"][:12]
    label = portmanteau(X, **{option: loaded}).attrs[option]
    assert label == f"white_noise, version {loaded.version}, counts {digest}"


def test_a_failed_fit_is_an_error_alone_and_nan_among_others():
    exact = [1.0, -1.0] * 30
    with pytest.raises(InputError, match="fit failed"):
        portmanteau(exact, order=(1, 0))
    with pytest.warns(PortcalWarning, match="fit failed.*Series 0"):
        result = portmanteau([exact, X], order=(1, 0), replicates=19)
    assert result.pvalue.isnull().values.ravel().tolist() == [True, False]
