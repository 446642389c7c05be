"""A model's rows and regressors belong to the right times, or the user hears of it."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from statsmodels.formula.api import ols
from statsmodels.tsa.api import ARIMA, VAR

from portcal import InputError, PortcalWarning, check, portmanteau
from portcal.stats.processes import Process

MONTHS = pd.date_range("2000", periods=120, freq="MS")
FEW = {"replicates": 19}


def monthly(seed, **keys):
    return pd.Series(Process(**keys).draw(np.random.default_rng(seed), len(MONTHS), 1)[0], MONTHS)


@pytest.fixture
def stores():
    index = pd.MultiIndex.from_product([MONTHS[:40], range(10)], names=["date", "store"])
    errors = Process(ar=(0.7,)).draw(np.random.default_rng(0), 40, 10).T.ravel()
    x = np.random.default_rng(1).normal(size=400)
    return pd.DataFrame({"x": x, "y": x + errors}, index)


@pytest.mark.parametrize("ids", ["index", "column"])
def test_a_regression_on_stacked_series_warns_and_its_advice_works(stores, ids):
    table = stores if ids == "index" else stores.reset_index()
    fitted = ols("y ~ x", table).fit()
    with pytest.warns(PortcalWarning, match="'store' seems to tell several series apart"):
        assert "See the warning" in check(fitted, **FEW).verdict
    residuals = stores.reset_index().assign(e=fitted.resid.to_numpy())
    assert check(residuals, by="store", time="date", value="e").reject.sum() >= 7


def test_years_and_months_are_no_stack():
    index = pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"])
    table = pd.DataFrame({"x": monthly(0).to_numpy(), "y": monthly(1).to_numpy()}, index)
    assert "See the warning" not in check(ols("y ~ x", table).fit(), **FEW).verdict


@pytest.mark.parametrize("key", ["exog", "weights"])
def test_the_columns_of_a_model_are_matched_by_date(key):
    y, column = monthly(0), np.exp(monthly(1) / 2)

    def statistic(given):
        return check(y, model={"model": "regression", key: given}, **FEW).statistic

    assert statistic(column[::-1]) == statistic(column) == statistic(column.to_numpy())
    assert statistic(column.to_numpy()[::-1]) != statistic(column)
    with pytest.raises(InputError, match="lacks"):
        statistic(column.shift(1, freq="MS"))


def test_regressors_may_stand_beside_a_model_or_a_var():
    pair, x = pd.concat([monthly(0), monthly(1)], axis=1), monthly(2)
    inside = check(pair[0], model={"model": "regression", "lags": 1, "exog": x}, **FEW)
    beside = check(pair[0], model={"model": "regression", "lags": 1}, exog=x, **FEW)
    assert inside.statistic == beside.statistic
    options = {"multivariate": True, "order": (1, 0), "exog": x[::-1], "method": "asymptotic"}
    ours = portmanteau(pair, 6, "box_pierce", **options).statistic.item()
    assert ours == pytest.approx(VAR(pair, x).fit(1).test_whiteness(6).test_statistic)


@pytest.mark.parametrize("fits", ["portcal", "statsmodels"])
def test_a_lag_among_fixed_regressors_warns(fits):
    y = monthly(0, ar=(0.5,))
    exog = pd.DataFrame({"other": monthly(1), "past": y.shift(2)})[2:]
    given = (y[2:], {"exog": exog}) if fits == "portcal" else (ARIMA(y[2:], exog).fit(), {})
    with pytest.warns(PortcalWarning, match="holds the series at lag 2"):
        check(given[0], **given[1], **FEW)


@pytest.mark.parametrize("options", [{"multivariate": True}, {"model": "garch"}], ids=str)
def test_a_closed_market_does_not_stop_what_takes_no_gaps(options):
    days = pd.bdate_range("2001", periods=304).delete(range(180, 184))
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), days)
    data = table if "multivariate" in options else table[0]
    result = check(data, **options, **FEW)
    assert result.statistic == check(data.reset_index(drop=True), **options, **FEW).statistic
    assert any("tested as neighbours" in note for note in result.notes)


@pytest.mark.filterwarnings("ignore:::statsmodels")
def test_a_seasonal_fit_over_absent_months_warns_and_its_advice_works():
    y = monthly(0, seasonal_ar=(0.8,), period=12).drop(MONTHS[[30, 70]])
    orders = {"order": (0, 0, 0), "seasonal_order": (1, 0, 0, 12)}
    with pytest.warns(PortcalWarning, match="shifts its seasons.*asfreq"):
        check(ARIMA(y, **orders).fit(), **FEW)
    with pytest.warns(PortcalWarning, match='shifts its seasons.*missing="pairwise"'):
        portmanteau(y, **orders, **FEW)
    theirs, ours = check(ARIMA(y.asfreq("MS"), **orders).fit(), **FEW), check(y, **orders, **FEW)
    assert theirs.statistic == pytest.approx(ours.statistic, rel=0.01)


def test_a_variance_model_that_is_not_refitted_is_judged_too():
    returns = Process(noise="garch").draw(np.random.default_rng(0), 2000, 1)[0]
    fitted = arch_model(returns, vol="HARCH", p=1).fit(disp="off")
    assert "The variance model leaves volatility clustering" in check(fitted).verdict


def test_with_time_across_every_column_of_text_is_named():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(2, 30)))
    table = table.assign(iso=["AW", "AD"], name=["Aruba", "Andorra"])
    with pytest.raises(InputError, match=r"by=\['iso', 'name'\]"):
        check(table, axis=1, by="iso")
    assert len(check(table, axis=1, by=["iso", "name"], **FEW).pvalue) == 2
