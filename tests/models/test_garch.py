import numpy as np
import pandas as pd
import pytest
from models.sizes import size
from numpy.testing import assert_allclose
from scipy.stats import chi2
from statsmodels.tsa.stattools import acf

from portcal import InputError, check, portmanteau
from portcal.models.adapters import adapt
from portcal.models.catalogue import build_model
from portcal.models.noise import ShuffledNoise
from portcal.stats.processes import Process

arch = pytest.importorskip("arch")

PROCESS = Process(ar=(0.2,), noise="t", df=7, volatility="gjr", garch=(0.05, 0.8), leverage=0.15)
Y = pd.Series(0.1 + PROCESS.draw(np.random.default_rng(1), 800, 1)[0])
Y.index = pd.bdate_range("2010", periods=800)
EXOG = np.random.default_rng(2).standard_normal((800, 1))
MODELS = {
    "GARCH": {},
    "zero mean": {"mean": "zero"},
    "ARCH": {"vol": "ARCH", "p": 3},
    "GJR": {"o": 1},
    "falls alone": {"p": 0, "o": 1},
    "GARCH(2, 2)": {"p": 2, "q": 2},
    "AR": {"mean": "AR", "lags": [1, 3], "o": 1, "hold_back": 5},
    "regressor": {"mean": "ARX", "lags": 1, "x": EXOG},
    "t": {"dist": "t"},
    "constant variance": {"mean": "AR", "lags": 1, "vol": "Constant"},
}


def fit(y=Y, **options):
    return arch.arch_model(y, **options).fit(disp="off")


class Replay(ShuffledNoise):
    def draw_with_spread(self, size, spread):
        return np.tile(self.residuals, (size, 1))


@pytest.mark.parametrize("name", MODELS)
def test_the_fit_and_the_simulation_are_those_of_arch(name):
    theirs = fit(**MODELS[name])
    model = adapt(theirs)
    assert_allclose(model.residuals, theirs.std_resid.dropna())
    data = Y.to_numpy()[None, -len(model.residuals) - model.fitted.model.start_up :]
    assert_allclose(model.fitted.simulate(Replay(model.residuals, None), 1), data, atol=0.02)
    fits = model.fitted.model.fit(data)
    assert_allclose(fits.residuals[0], model.residuals, atol=0.02)
    assert_allclose(fits.fitted(0).simulate(Replay(fits.residuals[0], None), 1), data, atol=1e-9)


def test_the_parameters_are_in_the_units_of_the_data():
    theirs = fit(mean="AR", lags=1, o=1).params * [1e-4, 1, 1e-8, 1, 1, 1]
    model = build_model({"model": "garch", "ar": 1, "leverage": True})
    ours = model.fit(1e-4 * Y.to_numpy()[None]).fitted(0).parameters()
    assert_allclose(np.hstack([*ours.values()]), theirs, rtol=0.02)


def test_a_part_of_a_rescaled_series_is_read():
    model = arch.arch_model(Y / 1000, mean="AR", lags=1, rescale=True)
    adapted = adapt(model.fit(disp="off", first_obs=100, last_obs=700))
    assert adapted.index[-1] == Y.index[699]
    again = adapted.fitted.refit(adapted.fitted.simulate(Replay(adapted.residuals, None), 1))
    assert_allclose(again[0], adapted.residuals, atol=0.02)


def test_check_tells_a_wrong_mean_from_a_wrong_variance():
    def answers(**options):
        row = check(fit(**options), replicates=199).to_dataframe().iloc[0]
        return row.pvalue < 0.05, row.volatility_pvalue < 0.05

    assert answers(mean="AR", lags=1, o=1) == (False, False)
    assert answers(o=1) == (True, False)
    assert answers(mean="AR", lags=1, vol="ARCH") == (False, True)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["li_mak", "robust_box_pierce"])
def test_the_size_holds(test):
    process = Process(noise="t", df=7, volatility="garch", garch=(0.1, 0.85))
    series = process.draw(np.random.default_rng(3), 500, 800)
    rate, error = size(build_model("garch"), series, 10, test, ShuffledNoise)
    assert abs(rate - 0.05) < 3 * error


@pytest.mark.parametrize(
    "options", [{"vol": "EGARCH"}, {"power": 1.0}, {"mean": "HAR", "lags": [1, 5]}]
)
def test_other_models_are_tested_as_they_are(options):
    theirs = fit(**options)
    assert_allclose(adapt(theirs).residuals, theirs.std_resid.dropna())
    assert "not refitted" in " ".join(check(theirs, replicates=19).notes)


def test_li_mak_leaves_out_the_lags_of_the_variance_and_not_of_the_mean():
    theirs = fit(mean="AR", lags=1, vol="ARCH", p=3)
    ours = portmanteau(theirs, 10, "li_mak", method="asymptotic")
    squares = acf(theirs.std_resid.dropna() ** 2, nlags=10)
    assert ours.pvalue.item() == pytest.approx(chi2(7).sf(799 * (squares[4:] ** 2).sum()))


def test_missing_trading_days_can_be_closed():
    traded = Y.drop(Y.index[100:106]).reindex(Y.index)
    with pytest.raises(InputError, match='missing="drop"'):
        check(traded, model="garch")
    assert check(traded, model="garch", missing="drop", replicates=19).pvalue > 0


@pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
def test_fixed_parameters_are_taken_as_given():
    assert "as given" in portmanteau(arch.arch_model(Y).fix([0, 0.1, 0.1, 0.8])).notes
    with pytest.raises(InputError, match="not fitted yet"):
        portmanteau(arch.arch_model(Y))


def test_a_bad_series_fails_alone():
    series = np.array([Y, np.ones(800), np.r_[np.inf, Y[1:]], Y])
    fits = build_model({"model": "garch", "ar": 1}).fit(series)
    assert fits.ok.tolist() == [True, False, False, True]


@pytest.mark.parametrize("keys", [{"order": 1}, {"order": [0, 1]}, {"df": 2}, {"ar": -1}])
def test_bad_keys_are_refused(keys):
    with pytest.raises(InputError):
        build_model({"model": "garch", **keys})
