"""The example study files, run small."""

from pathlib import Path

import numpy as np
import pytest

from portcal import load_study

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")


@pytest.fixture
def rates(run, store):
    def small(name, **changes):
        totals = run(load_study(EXAMPLES / f"{name}.toml").replace(**changes), store)
        assert not totals.failures.any()
        return totals.sel(alpha=0.05).squeeze(drop=True)

    return small


def assert_holds(rate, replicates):
    assert (abs(rate - 0.05) < 4 * np.sqrt(0.05 * 0.95 / replicates)).all()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_is_short_and_valid(path):
    assert len(path.read_text("utf-8").splitlines()) < 30
    assert len(load_study(path).scenario) > 1


@pytest.mark.slow
def test_power_rises_on_either_side_of_the_null(rates):
    totals = rates("power_curve", replicates=1000, n=50, lags=5)
    power = totals.size_adjusted_rate.sel(scenario=totals.grid == "ar1")
    power = power.set_index(scenario=["ar", "noise"]).unstack()
    assert power.sizes == {"test": 3, "ar": 11, "noise": 2}
    assert_holds(power.sel(ar=0), 1000)
    for side in (-1, 1):
        assert (power.sel(ar=[0, side * 0.3, side * 0.5]).diff("ar") > 0).all()


@pytest.mark.slow
def test_only_the_robust_test_holds_on_weak_noise(rates):
    rate = rates("weak_noise", replicates=600, n=100).rate
    assert_holds(rate.sel(test="robust_box_pierce:permutation"), 600)
    assert rate.sel(test="ljung_box", scenario="variance_break") > 0.15


@pytest.mark.slow
def test_only_monte_carlo_holds_on_every_fit(rates):
    rate = rates("fitted_models", replicates=400, n=72, lags=24).rate
    assert_holds(rate.sel(test="ljung_box:monte_carlo"), 400)
    assert rate.sel(test="ljung_box", scenario="trend_and_dummies") > 0.12
