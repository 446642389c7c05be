"""Calibrations of the robust tests, and of other readings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import portcal
from portcal import InputError, OutOfRange, critical_value, pvalue
from portcal.stats.limits import limit_quantiles
from portcal.stats.portmanteau import Reading, statistics

AUTOMATIC = "escanciano_lobato"


def calibrate(run, store, **fields):
    run({"calibrate": True, "replicates": 10_000, "lags": [2, 3]} | fields, store)
    return portcal.load_coefficients(store)


def assert_uniform(pvalues, trained=np.inf):
    levels = np.array([0.5, 0.2, 0.1, 0.05, 0.01])
    sizes = (pvalues.reshape(-1, 1) < levels).mean(axis=0)
    error = np.sqrt(levels * (1 - levels) * (1 / pvalues.size + 1 / trained))
    assert (np.abs(sizes - levels) < 4 * error).all(), sizes


@pytest.mark.slow
@pytest.mark.parametrize("lags", ["all", [2, 7]])
def test_the_automatic_test_alone_is_calibrated_between_its_lengths(run, store, lags, tmp_path):
    scenario = {"name": "t", "noise": "t", "df": 5}
    fitted = calibrate(run, store, n=[20, 30, 45], lags=lags, tests=[AUTOMATIC], scenario=scenario)
    (file := tmp_path / "set.json").write_text(fitted.to_json())
    values = statistics(np.random.default_rng(0).standard_t(5, (10_000, 37)), [AUTOMATIC], [7])
    assert (stats.chi2.sf(values, 1) < 0.05).mean() > 0.08
    assert_uniform(pvalue(AUTOMATIC, values, 37, 7, calibration=file), 10_000)
    assert fitted.coverage.startswith("n = 20 to 45") and fitted.tables()[0].rows[0][0] == AUTOMATIC
    assert fitted.covers(37, 29) == (lags == "all")
    for test, n, m in (AUTOMATIC, 19, 2), (AUTOMATIC, 46, 2), (AUTOMATIC, 25, 25), ("monti", 30, 2):
        with pytest.raises(OutOfRange):
            pvalue(test, 3, n, m, calibration=fitted)


@pytest.mark.parametrize(
    ("scenario", "reading", "keywords"),
    [
        ({"dimension": 3}, Reading(dimension=3), {"multivariate": True}),
        ({"season": 4}, Reading(season=4), {"season": 4}),
    ],
)
def test_a_set_holds_for_its_own_reading_alone(run, store, scenario, reading, keywords):
    tests = ["li_mcleod", "hosking", "mahdi_mcleod"]
    fitted = calibrate(run, store, n=[20, 28, 40], tests=tests, scenario={"name": "s"} | scenario)
    shape = (3, 33) if reading.dimension else (33,)
    series = np.random.default_rng(1).standard_normal((4000, *shape))
    values = statistics(series, tests, [3], reading=reading)
    for row, test in enumerate(tests):
        assert_uniform(pvalue(test, values[:, row], 33, 3, calibration=fitted), 10_000)

    options = {"tests": "hosking", "lags": 3, "method": "calibrated", "calibration": fitted}
    own = portcal.portmanteau(series[0], **options, **keywords).pvalue.item()
    assert own == pytest.approx(pvalue("hosking", values[0, 1], 33, 3, calibration=fitted).item())
    with pytest.raises(InputError, match="does not hold for one series at consecutive lags"):
        portcal.portmanteau(series[0].ravel()[:33], **options)


@pytest.mark.slow
def test_a_set_of_residuals_counts_the_start_up_in_its_lengths(run, store):
    scenario = {"name": "walk", "differences": 2, "fit": {"order": [0, 2, 0]}}
    fitted = calibrate(run, store, n=[24], lags=[5], tests=["hosking"], scenario=scenario)
    residuals = np.random.default_rng(5).standard_normal((5000, 22))
    values = statistics(residuals, ["hosking", "ljung_box"], [5])
    found = pvalue("hosking", values[:, 0], 24, 5, calibration=fitted)
    assert_uniform(found, 10_000)
    assert_allclose(pvalue("ljung_box", values[:, 1], 24, 5, calibration=fitted), found)


def test_the_limit_law_of_many_components():
    tails, copies = np.array([0.999, 0.5, 0.01, 1e-4]), 2500
    one_lag = limit_quantiles("weighted", 1, tails, copies)
    assert_allclose(one_lag, stats.chi2.isf(tails, copies), rtol=1e-5)
    draws = np.random.default_rng(2).chisquare(9, (40_000, 4)) @ (np.arange(1, 5) / 4)
    beyond = (draws[:, None] > limit_quantiles("weighted", 4, tails, 9)).mean(axis=0)
    assert (np.abs(beyond - tails) < 4 * np.sqrt(tails * (1 - tails) / len(draws))).all()


@pytest.mark.parametrize(("n", "m"), [(10, 9), (41, 1), (41, 13), (190, 15), (190, 189)])
def test_the_shipped_laws_hold_on_fresh_series(n, m):
    tests = ["robust_box_pierce", AUTOMATIC]
    values = statistics(np.random.default_rng(n).standard_normal((10_000, n)), tests, [m])
    for row, test in enumerate(tests):
        assert_uniform(pvalue(test, values[:, row], n, m))


@pytest.mark.parametrize("n", [20_000, 10**6])
def test_past_the_simulated_lengths_the_rule_meets_independent_terms(n):
    size, m = 400_000, 4
    z = np.random.default_rng(3).standard_normal((size, m)) ** 2
    penalty = np.where(z.max(axis=1, keepdims=True) <= 2.4 * np.log(n), np.log(n), 2)
    values = z.cumsum(axis=1)[np.arange(size), (z - penalty).cumsum(axis=1).argmax(axis=1)]
    levels = np.array([0.05, 0.01, 0.001, 0.0001])
    sizes = (values[:, None] > critical_value(AUTOMATIC, n, m, levels)).mean(axis=0)
    assert (np.abs(sizes - levels) < 4 * np.sqrt(levels / size)).all()


@pytest.mark.parametrize("n", [10, 23, 36, 777, 5000, 5001, 10**15])
def test_the_automatic_law_is_monotone_and_inverts(n):
    levels = np.geomspace(0.9999, 1e-12, 200)
    for m in {1, 9, min(n - 1, 499)}:
        critical = critical_value(AUTOMATIC, n, m, levels)
        assert (np.diff(critical) > 0).all()
        assert_allclose(pvalue(AUTOMATIC, critical, n, m), levels, rtol=1e-5)


def test_each_test_keeps_the_name_of_the_first_set_that_holds_it():
    x = np.random.default_rng(4).standard_normal(80)
    old, new = (portcal.portmanteau(x, tests=tests) for tests in ("ljung_box", AUTOMATIC))
    both = portcal.portmanteau(x, tests=["ljung_box", AUTOMATIC])
    names = [result.attrs["calibration"] for result in (old, new, both)]
    assert names == ["gaussian-1", "gaussian-2", "gaussian-2"]
    assert both.pvalue.values.ravel().tolist() == [old.pvalue.item(), new.pvalue.item()]
    assert pvalue("hosking", 20 * 80 / 82, 80, 9) == pytest.approx(pvalue("ljung_box", 20, 80, 9))
    with pytest.raises(OutOfRange, match="not robust_box_pierce"):
        pvalue("robust_box_pierce", 9, 80, 9, calibration="gaussian-1")
