import numpy as np
import pytest
from scipy.signal import lfilter

from portcal import InputError, portmanteau
from portcal.models.custom import CustomModel
from portcal.study.scenario import Scenario

Y = lfilter([1], [1, -0.5], np.random.default_rng(2).standard_normal(60))


def fit(y):
    slope = (y[1:] @ y[:-1]) / (y[:-1] @ y[:-1])
    return y[1:] - slope * y[:-1], slope


def simulate(slope, noise):
    return lfilter([1], [1, -slope], noise)


def ar1(fit=fit, simulate=simulate, **options):
    return CustomModel(fit, simulate, **{"fitdf": 1, "start_up": 1, "burn_in": 70} | options)


@pytest.mark.parametrize("method", ["auto", "permutation", "wild"])
def test_it_agrees_with_the_same_model_built_in(method):
    options = {"lags": 3, "method": method, "replicates": 1999}
    own = portmanteau(Y, model=ar1(), **options)
    built_in = portmanteau(Y, model={"model": "regression", "lags": 1, "mean": False}, **options)
    assert own.method == built_in.method != "asymptotic"
    assert own.statistic.item() == pytest.approx(built_in.statistic.item())
    assert own.pvalue.item() == pytest.approx(built_in.pvalue.item(), abs=3.5 * (0.5 / 1999) ** 0.5)


def test_failed_refits_are_counted():
    fussy = ar1(lambda y: None if y[0] > Y[0] + 1.5 else fit(y))
    with pytest.warns(match="of 99 replicates, whose fit failed"):
        portmanteau(Y, model=fussy, replicates=99)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ar1(lambda y: 1 / 0), "fit of 'custom' raised ZeroDivisionError"),
        (ar1(lambda y: y), r"not the pair \(residuals, parameters\)"),
        (ar1(start_up=0), r"start_up=0, returned shape \(59,\)"),
        (ar1(simulate=lambda slope, noise: noise[1:]), "simulation of 'custom' returned shape"),
    ],
)
def test_faults_are_the_users(model, message):
    with pytest.raises(InputError, match=f"Your code failed.*{message}"):
        portmanteau(Y, model=model)


def test_a_scenario_records_its_version_and_not_its_speed():
    def meaning(**options):
        return Scenario(name="own", ar=[0.5], fit=ar1(**options)).meaning()

    assert meaning() == meaning(seconds=1) != meaning(version="2")
