"""Where a study cannot give a right rate it gives NaN and says why, and the other cells go on."""

import numpy as np
import pytest

import portcal
from portcal import InputError, PortcalWarning, report

SMALL = {"n": 100, "lags": 5, "replicates": 2000}
ADJUSTED = SMALL | {"size_adjusted": True}


def at(ds, name, **labels):
    return ds[name].sel(alpha=0.05, **labels).item()


def test_a_test_of_the_variance_needs_a_null_without_volatility(run, tmp_path):
    study, arch = ADJUSTED | {"tests": ["li_mak", "ljung_box"]}, {"name": "a", "noise": "arch"}
    with pytest.warns(PortcalWarning, match="rate of 'li_mak' is NaN in 'a'.*null = "):
        ds = run(study | {"scenario": arch}, tmp_path / "derived")
    assert np.isnan(at(ds, "size_adjusted_rate", test="li_mak"))
    assert at(ds, "size_adjusted_rate", test="ljung_box") == pytest.approx(0.05)
    ds = run(study | {"scenario": [arch | {"null": "b"}, {"name": "b"}]}, tmp_path / "named")

    def statistics(process):
        squares = process.draw(np.random.default_rng(0), 100, 20_000) ** 2
        return portcal.portmanteau(squares, 5, "box_pierce", method="asymptotic").statistic

    with pytest.warns(PortcalWarning):
        null, other = (statistics(portcal.Scenario(**s).process) for s in ({"name": "b"}, arch))
    power = (other > null.quantile(0.95)).mean().item()
    # The rate's own error is 0.011, and that of the critical value adds as much.
    found = at(ds, "size_adjusted_rate", test="li_mak", scenario="a")
    assert found == pytest.approx(power, abs=4 * 0.011 * 2**0.5)


def test_discrete_noise_has_no_size_adjusted_rate(run, store):
    events = {"name": "events", "ar": 0.3, "noise": "bernoulli", "probability": 0.1}
    study = ADJUSTED | {"tests": "ljung_box", "scenario": [events, {"name": "ar", "ar": 0.3}]}
    with pytest.warns(PortcalWarning, match="takes few values"):
        ds = run(study, store)
    assert np.isnan(at(ds, "size_adjusted_rate", scenario="events"))
    assert at(ds, "rate", scenario="events") > 0.3
    assert f"{at(ds, 'size_adjusted_rate', scenario='ar'):.4f}" in report.power_table(ds).to_csv()


def test_squares_are_not_squared_again(run, store):
    scenario = {"name": "a", "transform": "squared"}
    with pytest.warns(PortcalWarning, match="squares the values itself"):
        ds = run(SMALL | {"tests": ["li_mak", "ljung_box"], "scenario": scenario}, store)
    assert np.isnan(at(ds, "rate", test="li_mak")) and at(ds, "rate", test="ljung_box") > 0
    with pytest.raises(InputError, match="squares the values itself"):
        portcal.portmanteau(np.sin(np.arange(50.0) ** 2), tests="li_mak", transform="squared")


def test_several_series_with_gaps_keep_the_methods_that_take_them(run, store):
    tests = [f"hosking:{method}" for method in ("permutation", "wild", "monte_carlo")]
    scenario = {"name": "a", "dimension": 2, "missing": 0.1}
    with pytest.warns(PortcalWarning, match="cannot keep gaps in several series"):
        ds = run(SMALL | {"replicates": 20, "tests": tests, "scenario": scenario}, store)
    assert ds.rate.sel(alpha=0.05).isnull().values.ravel().tolist() == [False, True, True]
    for fit in ({"model": "var", "order": 1}, {"order": [1, 0, 0]}):
        with pytest.raises(InputError, match="several series cannot be fitted with values missing"):
            portcal.load_study(SMALL | {"scenario": scenario | {"fit": fit}})


def test_a_calibration_of_squares_serves_squares_alone(run, store):
    scenario = {"name": "a", "transform": "squared"}
    run(SMALL | {"tests": "ljung_box", "calibrate": True, "scenario": scenario}, store)
    x, options = np.random.default_rng(1).normal(size=100), {"lags": 5, "tests": "ljung_box"}
    with pytest.raises(InputError, match="is for squared values"):
        portcal.portmanteau(x, **options, calibration=store)
    ours = portcal.portmanteau(x, **options, calibration=store, transform="squared").pvalue.item()
    simulated = portcal.portmanteau(x, **options, method="monte_carlo", transform="squared")
    assert ours == pytest.approx(simulated.pvalue.item(), abs=4 * 0.5 / np.sqrt(2000))
