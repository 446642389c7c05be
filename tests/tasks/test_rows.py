"""Every kind of scenario and row, against `portmanteau` on the same series."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import block_files

import portcal
from portcal.inference.battery import Battery
from portcal.inference.method import Problem, Sample
from portcal.inference.simulation import Wild
from portcal.stats.portmanteau import TESTS, statistics
from portcal.stats.transforms import transformed
from portcal.study import units

pytestmark = pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
SIZE = 40


def redraw(scenario, n, size=SIZE):
    seeds = np.random.SeedSequence(0, spawn_key=(n, 0, *scenario["name"].encode()))
    rng = np.random.Generator(np.random.SFC64(seeds))
    return portcal.Scenario(**scenario).process.draw(rng, n, size)


@pytest.mark.parametrize(
    ("keys", "tests", "options"),
    [
        ({"transform": "log_squared"}, ["ljung_box", "monti"], {"transform": "log_squared"}),
        ({"season": 4}, ["li_mcleod", "robust_box_pierce"], {"season": 4}),
        ({"dimension": 2}, ["hosking", "mahdi_mcleod"], {"multivariate": True}),
        (
            {"missing": 0.3},
            ["adjusted_box_pierce", "box_pierce", "li_mcleod", "pena_rodriguez", "li_mak"],
            {"missing": "pairwise"},
        ),
        (
            {"ar": [0.5], "differences": 1, "fit": {"order": [1, 1, 0]}},
            ["ljung_box", "li_mcleod", "adjusted_box_pierce"],
            {"order": (1, 1, 0)},
        ),
        (
            {"ar": [0.5], "fit": [1, 0], "transform": "squared"},
            ["ljung_box"],
            {"order": (1, 0), "transform": "squared"},
        ),
    ],
)
def test_a_study_counts_what_portmanteau_finds(run, store, keys, tests, options):
    scenario, lags = {"name": "s", **keys}, [3, 6]
    rows = [*tests, {"test": tests[0], "method": "asymptotic"}]
    study = {"n": 40, "lags": lags, "replicates": SIZE, "tests": rows, "scenario": scenario}
    ds = run(study | {"tails": True}, store).squeeze(["scenario", "n"])
    options |= {"lags": lags, "tests": tests, "method": "asymptotic"}
    results = [portcal.portmanteau(x, **options).pvalue for x in redraw(scenario, 40)]
    pvalues = np.array([result.transpose("test", "m") for result in results])
    expected = (pvalues[..., None] <= ds.alpha.values).sum(axis=0)
    assert_array_equal(ds.rejections, [*expected, expected[0]])
    assert ds.thresholds[:-1].notnull().all() and ds.thresholds[-1].isnull().all()


def test_an_early_stop_decides_as_all_the_replicates_would(run, store):
    scenario, n, lags = {"name": "s", "ar": [0.2]}, 50, (2, 5)
    row = {"test": "ljung_box", "method": "wild", "replicates": 199}
    study = {"n": n, "lags": lags, "replicates": 120, "tests": [row], "scenario": scenario}
    ds = run(study, store).squeeze()
    key = (n, 0, *b"s", 256, *b"ljung_box:wild")
    words = np.random.SeedSequence(0, spawn_key=key).generate_state(4).tolist()
    series, battery = redraw(scenario, n, 120), Battery((TESTS["ljung_box"],), lags)
    sample = Sample(
        *(n, battery.bases(series), series),
        streams=lambda place: np.random.Generator(np.random.SFC64([*words, place])),
    )
    pvalues = Wild(199).pvalues(Problem(battery, {n: 120}), sample).values[:, 0]
    levels = ds.alpha.values
    expected = (pvalues[..., None] <= levels).sum(axis=0)
    is_decided = (levels >= 1 / 200) & (levels <= 0.1)
    assert_array_equal(ds.rejections, np.where(is_decided, expected, np.nan))


def test_neither_other_rows_nor_the_size_of_slices_change_a_cell(run, tmp_path, monkeypatch):
    scenarios = [{"name": "noise"}, {"name": "ar", "ar": [0.5], "noise": "t", "fit": [1, 0]}]
    study = {"n": 30, "lags": [4], "replicates": 90, "scenario": scenarios}
    row = {"test": "ljung_box", "method": "monte_carlo", "replicates": 39}
    plain = run(study | {"tests": ["monti"]}, tmp_path / "plain")
    alone = run(study | {"tests": [row]}, tmp_path / "alone")
    monkeypatch.setattr(units, "_SLICE_SECONDS", 0.001)
    both = run(study | {"tests": ["check", "monti", row]}, tmp_path / "both")
    assert len(block_files(tmp_path / "both")) > 4 * len(block_files(tmp_path / "alone"))
    assert both.test.values.tolist() == ["check", "monti", "ljung_box:monte_carlo"]
    for other in (plain, alone):
        assert_array_equal(both.rejections.sel(test=other.test), other.rejections)
    assert not portcal.verify(tmp_path / "both", recompute=5).damage


def test_exact_methods_hold_their_size(run, store):
    rows = ["check", "ljung_box:calibrated", {"test": "monti", "method": "permutation"}]
    ds = run({"n": 20, "lags": [8], "replicates": 3000, "tests": rows}, store)
    assert (abs(ds.rate.sel(alpha=0.1) - 0.1) < 3.5 * np.sqrt(0.1 * 0.9 / 3000)).all()


def test_a_row_that_does_not_hold_is_nan_with_a_warning_or_refused(run, tmp_path):
    fitted = {"name": "fitted", "fit": [1, 0]}
    study = {"n": 30, "lags": [4], "replicates": 20, "tests": ["ljung_box:calibrated"]}
    with pytest.warns(portcal.PortcalWarning, match="'ljung_box:calibrated' in 'fitted'"):
        ds = run(study | {"scenario": [fitted, {"name": "noise"}]}, tmp_path / "a")
    assert ds.rate.isnull().all(["n", "m", "alpha", "test"]).values.tolist() == [True, False]
    with pytest.raises(portcal.InputError, match="does not hold for the residuals"):
        run(study | {"scenario": fitted}, tmp_path / "b")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"test": "ljung_box", "method": "wild", "replicates": 9}, "no p-value .* is as small"),
        ({"test": "ljung_box", "method": "permutaton"}, "permutation"),
        ({"method": "wild"}, "needs a test"),
        ({"test": "monti", "method": "check"}, "its own test"),
        ({"test": "monti", "method": "calibrated", "replicates": 99}, "draws no replicates"),
        ({"test": "monti", "replicates": 99}, "method: missing"),
    ],
)
def test_a_bad_row_is_refused(row, message):
    with pytest.raises(portcal.InputError, match=message):
        portcal.estimate({"n": 30, "replicates": 10, "tests": [row]})


def test_constant_series_are_failures(run, store):
    scenario = {"name": "rare", "noise": "bernoulli", "probability": 0.05}
    ds = run({"n": 20, "lags": [2], "replicates": 200, "scenario": scenario}, store)
    assert ds.failures.item() == (np.ptp(redraw(scenario, 20, 200), axis=1) == 0).sum() > 0


def test_a_zero_counts_as_the_smallest_square():
    with warnings.catch_warnings(action="error"):
        values = transformed(np.array([0.0, -2.0, np.nan, 0.5]), "log_squared")
    np.testing.assert_allclose(values, np.log([0.25, 4, np.nan, 0.25]))


@pytest.mark.parametrize(
    ("keys", "options"),
    [({"dimension": 2}, {"multivariate": True}), ({"season": 4}, {"season": 4})],
)
def test_vector_and_seasonal_studies_resume_and_calibrate(run, store, keys, options):
    scenario = {"name": "s", **keys}
    study = {"n": 24, "lags": [3], "tests": ["ljung_box"], "scenario": scenario, "calibrate": True}
    run(study | {"replicates": 5000}, store)
    run(study | {"replicates": 20_000}, store)
    assert not portcal.verify(store, recompute=1).damage
    fresh = redraw({"name": "other", **keys}, 24, 20_000)
    values = statistics(fresh, ["ljung_box"], [3], 0, portcal.Scenario(**scenario).reading)
    pvalues = portcal.pvalue("ljung_box", values.ravel(), 24, 3, calibration=store)
    assert abs((pvalues <= 0.05).mean() - 0.05) < 3.5 * np.sqrt(2 * 0.05 * 0.95 / 20_000)
    options |= {"method": "calibrated", "calibration": store}
    result = portcal.portmanteau(fresh[0], 3, "ljung_box", **options)
    assert result.pvalue.item() == pytest.approx(pvalues[0])


def test_a_lag_that_few_series_reach_is_counted_on_those(run, store):
    scenario = {"name": "s", "missing": 0.5}
    study = {"n": 20, "lags": [2, 10], "tests": ["box_pierce"], "scenario": scenario}
    with pytest.warns(portcal.PortcalWarning) as warned:
        ds = run(study | {"replicates": 200}, store).sel(m=10, alpha=0.5).squeeze()
    reaching = (np.isfinite(redraw(scenario, 20, 200)).sum(axis=1) > 10).sum()
    assert ds.rejections / ds.rate == pytest.approx(reaching)
    share = f"{1 - reaching / (200 - ds.failures.item()):.2%}"
    assert any(share in str(warning.message) for warning in warned)
