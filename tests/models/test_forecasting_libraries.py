"""pmdarima and statsforecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

from portcal import InputError, portmanteau
from portcal.models.adapters import adapt
from portcal.stats.processes import Process

pmdarima = pytest.importorskip("pmdarima")
statsforecast = pytest.importorskip("statsforecast")
models = pytest.importorskip("statsforecast.models")
pytestmark = pytest.mark.filterwarnings("ignore")

RNG = np.random.default_rng(4)
X = Process(ar=(0.6,)).draw(RNG, 80, 1)[0]
WALK, EXOG = 50 + (X + 0.3).cumsum(), RNG.standard_normal((80, 2))
SEASONAL = {"order": (1, 0, 0), "seasonal_order": (0, 1, 1), "season_length": 4}


def test_pmdarima_gives_what_its_statsmodels_result_gives():
    from pmdarima.pipeline import Pipeline
    from pmdarima.preprocessing import LogEndogTransformer

    search = {"seasonal": False, "d": 1, "start_p": 1, "max_p": 1, "start_q": 0, "max_q": 0}
    fixed = pmdarima.ARIMA((1, 1, 0), (0, 0, 1, 4)).fit(WALK, EXOG)
    chosen = pmdarima.AutoARIMA(**search).fit(WALK)
    piped = Pipeline([("log", LogEndogTransformer()), ("arima", pmdarima.ARIMA((1, 1, 0)))])
    for model, inner in (
        (fixed, fixed),
        (chosen, chosen.model_),
        (piped.fit(WALK), piped.steps_[-1][1]),
    ):
        ours, theirs = (portmanteau(x, replicates=19) for x in (model, inner.arima_res_))
        assert ours.equals(theirs) and ours.method == "monte_carlo"
        assert "taken as given" in ours.notes
    with pytest.raises(InputError, match="not fitted yet"):
        portmanteau(pmdarima.AutoARIMA())


@pytest.mark.parametrize(
    ("model", "y", "exog", "start_up", "fitdf"),
    [
        (models.ARIMA(order=(1, 0, 0)), X + 9, None, 0, 1),
        (models.ARIMA(order=(1, 1, 0), include_drift=True), WALK, EXOG, 1, 1),
        (models.ARIMA(**SEASONAL), X, None, 4, 2),
        (models.ARIMA(**SEASONAL), np.where(np.arange(80) == 30, np.nan, X), None, 4, 2),
        (models.ARIMA(order=(2, 1, 0), method="CSS"), WALK, None, 3, 2),
        (models.AutoRegressive([1, 3]), X, None, 0, 2),
    ],
)
def test_statsforecast_is_refitted_to_its_own_residuals(model, y, exog, start_up, fitdf):
    theirs = model.fit(y, exog).model_["residuals"][start_up:]
    adapted = adapt(model)
    assert adapted.fitdf == fitdf
    assert_allclose(adapted.residuals, np.where(np.isnan(y[start_up:]), np.nan, theirs))
    assert_allclose(adapted.fitted.refit(y[None])[0], adapted.residuals, atol=0.06)


def test_a_panel_gives_each_series_its_own_model():
    months = pd.date_range("2001", periods=80, freq="MS")
    parts = {"walk": WALK, "short": X[:50]}
    table = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": months[: len(y)], "y": y})
        for name, y in parts.items()
    )
    search = models.AutoARIMA(max_p=1, max_q=0)
    panel = statsforecast.StatsForecast([models.Naive(), search], "MS")
    with pytest.raises(InputError, match="keeps no models"):
        portmanteau(panel)
    result = portmanteau(panel.fit(table[::-1]), 8, "ljung_box", replicates=19)
    assert "Naive" in result.notes and "taken as given" in result.notes
    for name, model in zip(panel.uids, panel.fitted_[:, 1], strict=True):
        residuals = model.model_["residuals"][model.model_["arma"][5] :]
        expected = acorr_ljungbox(residuals, [8]).lb_stat.item()
        assert result.statistic.sel(series=name).item() == pytest.approx(expected)

    panel.fitted_[0, 1] = panel.fitted_[0, 0]  # what its fallback_model leaves
    result = portmanteau(panel, errors="nan", replicates=19)
    assert np.isnan(result.pvalue).values.ravel().tolist() == [True, False]
    assert "fell back to Naive" in result.notes


def test_other_models_are_told_what_to_pass():
    from sklearn.linear_model import LinearRegression

    for model in models.Naive().fit(X), LinearRegression().fit(EXOG, X):
        with pytest.raises(InputError, match=r"Pass its residuals.*a quarter.*CustomModel"):
            portmanteau(model)
