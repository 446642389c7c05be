"""Users' own calibrations, through the real graph, store and fitting task."""

import numpy as np
import pytest
from scipy import stats

import portcal
from portcal import InputError, OutOfRange, PortcalWarning, critical_value, pvalue
from portcal.stats.portmanteau import statistics
from portcal.stats.processes import Process
from portcal.storage.objects import open_objects
from portcal.storage.validations import read_validation

STUDY = {"calibrate": True, "replicates": 4000, "tests": ["ljung_box"], "lags": [2, 5]}


def calibrate(run, store, **fields):
    run(STUDY | fields, store)
    return portcal.load_coefficients(store)


def size_error(fitted, series, m, test="ljung_box"):
    """|size - 5%| on these series, in standard errors of the training and of these together."""
    values = statistics(series, [test], [m])
    size = (pvalue(test, values, series.shape[1], m, calibration=fitted) < 0.05).mean()
    return abs(size - 0.05) / np.sqrt(0.0475 * (1 / len(series) + 1 / fitted.attrs["replicates"]))


def test_heavy_tailed_noise_is_calibrated_between_its_lengths(run, store, client, tmp_path):
    scenario = {"name": "t3", "noise": "t", "df": 3}
    fitted = calibrate(run, store, n=[40, 60, 90], lags="all", scenario=scenario, replicates=40_000)
    series = np.random.default_rng(0).standard_t(3, (40_000, 73))
    gaussian = pvalue("ljung_box", statistics(series, ["ljung_box"], [20]), 73, 20)
    assert (gaussian < 0.05).mean() < 0.04
    assert max(size_error(fitted, series, m) for m in (1, 20, 72)) < 4

    assert fitted.attrs["range"] == "n = 40 to 90, with m = 1 to 89 and below n"
    assert 0 < fitted.attrs["worst_error"] < 0.01
    for test, n in (("ljung_box", 39), ("ljung_box", 91), ("monti", 60)):
        with pytest.raises(OutOfRange):
            pvalue(test, 10, n, 5, calibration=fitted)

    (file := tmp_path / "t3.json").write_text(fitted.to_json())
    sources = (fitted, store, str(store), file)
    assert len({critical_value("ljung_box", 50, 5, calibration=s) for s in sources}) == 1
    assert portcal.fit(store).version == 1 and fitted.to_dataset().sizes["base"] == 1

    by_test, by_length = portcal.validate(store, client, replicates=20_000, progress=False)
    assert {row[0] for row in by_length.rows} > {40, 60, 90}
    assert "n = 40, 60, 90: the fit saw" in by_length.notes[0]
    worst = by_test.to_dataframe().set_index("test").loc["all"]
    assert 0 < worst["at 5%"] < 0.009 < worst["uncorrected 5%"]
    assert len(read_validation(open_objects(store), 1)) == 2
    with pytest.raises(OutOfRange, match="n = 200"):
        portcal.validate(store, client, n=[200], progress=False)


@pytest.mark.slow
def test_the_limit_law_is_joined_for_gaussian_noise_alone(run, tmp_path):
    gaussian = calibrate(run, tmp_path / "gaussian", n=[20, 40, 80])
    found = critical_value("ljung_box", 10**8, 5, calibration=gaussian)
    assert found == pytest.approx(stats.chi2.isf(0.05, 5), rel=1e-4)
    assert not gaussian.covers(50, 3)

    scenario = {"name": "garch", "noise": "garch"}
    garch = calibrate(run, tmp_path / "garch", n=[50, 100, 200], scenario=scenario)
    assert not garch.covers(201, 5)
    series = Process(noise="garch").draw(np.random.default_rng(1), 150, 4000)
    assert size_error(garch, series, 5) < 4
    assert critical_value("ljung_box", 150, 5, calibration=garch) > 1.15 * found


@pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
def test_residuals_keep_their_degrees_of_freedom(run, store):
    scenario = {"name": "ar1", "ar": [0.5], "fit": [1, 0]}
    fields = {"n": [60], "lags": [1, 6], "tests": ["adjusted_box_pierce"], "replicates": 20_000}
    totals = run(STUDY | fields | {"scenario": scenario}, store)
    fitted = portcal.load_coefficients(store)
    assert fitted.fitdf == 1 and not fitted.covers(60, 1) and not fitted.covers(61, 6)
    size = pvalue("adjusted_box_pierce", stats.chi2.isf(0.05, 5), 60, 6, calibration=fitted)
    assert size == pytest.approx(totals.rate.sel(m=6, alpha=0.05).item(), abs=0.002)


@pytest.mark.parametrize(
    ("fields", "inside", "outside"),
    [
        ({"n": [40, 80]}, [(40, 2), (80, 5)], [(60, 5)]),
        ({"n": [40, 60, 90, 900]}, [(50, 5), (900, 5)], [(300, 5), (901, 5)]),
        ({"n": [36, 49, 64], "lags": "sqrt"}, [(49, 7)], [(49, 6), (50, 7)]),
        ({"n": [40, 60, 90, 130], "lags": [5, 50]}, [(40, 5), (99, 50)], [(55, 50), (70, 20)]),
        ({"n": [4, 5, 6, 7], "lags": "all"}, [(4, 3), (7, 1)], [(8, 1)]),
        ({"n": [40, 60, 90], "lags": [5], "replicates": 1000}, [(45, 5)], [(45, 4)]),
    ],
)
def test_a_sparse_study_covers_only_what_it_supports(run, store, fields, inside, outside):
    fitted = calibrate(run, store, **fields)
    assert not any(fitted.covers(*cell) for cell in outside)
    for n, m in inside:
        assert size_error(fitted, np.random.default_rng(n).standard_normal((4000, n)), m) < 4


def test_lengths_that_do_not_predict_each_other_are_not_interpolated(run, store, client):
    def erratic(rng, n, size):
        noise = rng.standard_normal((size, n))
        return noise.cumsum(axis=1) if n == 50 else noise

    scenario = portcal.Scenario(name="erratic", generator=erratic, version="1")
    fitted = calibrate(run, store, n=[40, 50, 60, 70], scenario=scenario)
    assert fitted.covers(50, 5) and not fitted.covers(55, 5)
    assert "Nothing is interpolated" in fitted.tables()[0].notes[-1]
    with pytest.raises(InputError, match="your own generator"):
        portcal.validate(store, client, progress=False)


def test_too_few_replicates_fit_nothing_until_the_study_grows(run, store):
    run(STUDY | {"n": [20], "replicates": 500}, store)
    with pytest.warns(PortcalWarning, match="needs 1,000 tested series"):
        assert portcal.fit(store) is None
    assert calibrate(run, store, n=[20]).covers(20, 5)


def test_short_lengths_can_be_given_more_replicates(run, store):
    study = STUDY | {"n": [10, 25, 60], "replicates": 1000, "boost_below": 50}
    assert run(study, store).replicates.values.tolist() == [[5000, 2000, 1000]]
    with pytest.raises(InputError, match="boost_below: the store has 50"):
        run(study | {"boost_below": 60}, store)
