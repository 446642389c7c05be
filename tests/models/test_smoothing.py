import numpy as np
import pytest
from models.sizes import size
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.holtwinters import ExponentialSmoothing, Holt, SimpleExpSmoothing

from portcal import InputError, check, portmanteau
from portcal.models.adapters import adapt
from portcal.models.catalogue import build_model
from portcal.models.noise import GaussianNoise

pytestmark = pytest.mark.filterwarnings("ignore")

TIME, NOISE = np.arange(60), np.random.default_rng(1).standard_normal((3, 60))
SEASONS = 8 * np.sin(TIME * np.pi / 2 + 1) + 0.7 * NOISE[2].reshape(-1, 4).cumsum(0).ravel()
Y = 100 + 0.5 * TIME + NOISE[0].cumsum() + SEASONS + NOISE[1]


def ets(**options):
    return ETSModel(Y, seasonal_periods=4, **options)


def holt_winters(**options):
    return ExponentialSmoothing(Y, seasonal_periods=4, **options)


FULL = {"trend": "add", "seasonal": "add"}
KNOWN = {"initialization_method": "known", "initial_level": 99}
FITS = {
    "ANN": (lambda: ets().fit(disp=False), 1),
    "AAdA": (lambda: ets(**FULL, damped_trend=True).fit(disp=False), 4),
    "MAM": (lambda: ets(error="mul", trend="add", seasonal="mul").fit(disp=False), 3),
    "MMdA": (
        lambda: ets(error="mul", trend="mul", damped_trend=True, seasonal="add").fit(disp=False),
        4,
    ),
    "heuristic ETS": (lambda: ets(**FULL, initialization_method="heuristic").fit(disp=False), 3),
    "fixed beta": (lambda: ets(**FULL).fit_constrained({"smoothing_trend": 0.01}, disp=False), 2),
    "additive": (lambda: holt_winters(**FULL).fit(), 3),
    "multiplicative": (
        lambda: holt_winters(trend="mul", damped_trend=True, seasonal="mul").fit(),
        4,
    ),
    "legacy": (lambda: holt_winters(**FULL, initialization_method="legacy-heuristic").fit(), 3),
    "fixed weights": (lambda: holt_winters(**FULL).fit(None, 0.1, 0.3), 1),
    "not optimised": (lambda: holt_winters(**FULL).fit(0.4, 0.1, 0.3, optimized=False), 0),
    "Box-Cox": (lambda: holt_winters(**FULL, use_boxcox=0.5).fit(), 3),
    "Holt": (lambda: Holt(Y, damped_trend=True, initialization_method="estimated").fit(), 3),
    "known start": (lambda: SimpleExpSmoothing(Y, **KNOWN).fit(), 1),
}


class Replay(GaussianNoise):
    def draw(self, size):
        return np.tile(self.residuals, (size, 1))


@pytest.mark.parametrize("name", FITS)
def test_the_recursions_are_those_of_statsmodels_and_the_fit_is_as_good(name):
    build, fitdf = FITS[name]
    model = adapt(build(), classical=True)
    assert model.fitdf == fitdf
    assert_allclose(model.fitted.simulate(Replay(model.residuals, None), 1)[0], model.series, 1e-7)
    ours, form = model.fitted.refit(model.series[None])[0], model.fitted.model
    gain = form.loglik(model.series, ours) - form.loglik(model.series, model.residuals)
    # With free starting states the criterion has several optima, and either search may miss one.
    assert gain > -1 if form.estimator.estimates_start else abs(gain) < 0.01


def test_auto_refits_the_statistic_of_statsmodels():
    fitted = FITS["additive"][0]()
    result = portmanteau(fitted)
    assert (result.method, result.m, result.fitdf) == ("monte_carlo", 8, 3)
    assert result.statistic == pytest.approx(acorr_ljungbox(fitted.resid, [8]).lb_stat.item())
    assert "own search" in result.notes


def test_a_fit_that_stopped_short_is_replaced_and_named():
    model = ets(error="mul", trend="add", seasonal="mul")
    short, whole = model.fit(maxiter=3, disp=False), model.fit(disp=False)
    assert f"stopped {whole.llf - short.llf:.1f} short" in adapt(short).cautions[0]
    assert_allclose(adapt(short).residuals, whole.resid, atol=1e-3)
    assert_allclose(adapt(short, classical=True).residuals, short.resid)
    assert not adapt(whole).cautions


def test_given_parameters_are_not_refitted():
    assert "as given" in portmanteau(ets().smooth([0.5, 100])).notes


def test_the_fit_follows_a_shift_and_a_scale():
    model = build_model({"model": "smoothing", **FULL, "period": 4})
    residuals = model.fit(np.array([Y, 1e9 + Y, 1e-150 * Y])).residuals
    assert_allclose(residuals / [[1], [1], [1e-150]], np.tile(residuals[0], (3, 1)), atol=1e-3)


@pytest.mark.slow
def test_the_size_holds():
    noise = np.random.default_rng(2).standard_normal((1500, 72))
    series = 0.3 * noise.cumsum(axis=1) + 0.7 * noise + 5 * np.sin(np.arange(72) * np.pi / 6)
    rate, error = size(
        build_model({"model": "smoothing", "seasonal": "add", "period": 12}), series, 14
    )
    assert abs(rate - 0.05) < 3 * error


def test_bad_input_is_named():
    with pytest.raises(InputError, match="needs positive values"):
        portmanteau(Y - 110, model={"model": "smoothing", "error": "mul"})
    with pytest.raises(InputError, match="seasonal and period together"):
        build_model({"model": "smoothing", "seasonal": "add"})
    with pytest.raises(InputError, match="gaps"):
        portmanteau(SimpleExpSmoothing(np.r_[Y, np.nan, Y], **KNOWN).fit(0.5, optimized=False))


@pytest.mark.parametrize(("drift", "noted"), [(0, True), (1, False)])
def test_a_seasonal_weight_of_zero_is_noted(drift, noted):
    steps, noise = np.random.default_rng(0).normal(size=(2, 40, 4))
    y = (drift * steps.cumsum(axis=0) + noise).ravel()
    model = {"model": "smoothing", "seasonal": "add", "period": 4}
    notes = check(y, model=model, replicates=19).notes
    assert any("seasonal weight" in note for note in notes) is noted
