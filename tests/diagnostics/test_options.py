"""What `portmanteau` does with gaps, bad series, a user's statistic and prepared values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA

import portcal
from portcal import InputError, PortcalWarning, Statistic, portmanteau
from portcal.diagnostics import engine, progress
from portcal.stats.processes import Process

X = np.random.default_rng(3).standard_normal(80)
CLASSICAL = {"tests": "ljung_box", "method": "asymptotic"}


def turning_points(series, lags):
    above = series > 5
    return np.stack([(above[:, k:] == above[:, :-k]).sum(axis=1) for k in lags], axis=1)


RUNS = Statistic(
    name="runs", version="1", function=turning_points, law=lambda n, m, d: stats.binom(n - m, 0.5)
)


def test_a_statistic_sees_the_values_in_their_own_units():
    x = 5 + 3 * X
    agreements = ((x[1:] > 5) == (x[:-1] > 5)).sum()
    result = portmanteau(x, 1, [RUNS, "ljung_box"], method="asymptotic").sel(test="runs")
    assert (result.statistic, result.pvalue) == (agreements, stats.binom.sf(agreements, 79, 0.5))


@pytest.mark.parametrize("method", ["auto", "permutation", "wild"])
def test_a_statistic_takes_the_simulated_methods(method):
    x = 5 + 3 * (X - X.mean())
    result = portmanteau(x, 1, RUNS, method=method, replicates=1_999)
    binomial = stats.binom.sf(result.statistic.item() - 1, 79, 0.5)
    assert result.pvalue.item() == pytest.approx(binomial, abs=0.08)  # given the signs, nearly so
    trending = portmanteau(np.sort(x), 1, RUNS, method=method, replicates=99)
    assert trending.pvalue == 0.01


def test_a_faulty_statistic_is_blamed():
    faulty = Statistic(name="bad", version="1", function=lambda s, m: 1 / 0, law=stats.chi2)
    with pytest.raises(InputError, match="'bad' raised ZeroDivisionError"):
        portmanteau(X, tests=faulty)
    with pytest.raises(InputError, match="built-in tests"):
        portmanteau(X, tests=RUNS, method="calibrated")


def test_differences_and_logarithms_equal_numpys():
    prices = np.exp(X.cumsum() / 10)
    changes = np.diff(np.log(prices))
    for options, values in (
        ({"log_returns": True}, changes),
        ({"log": True, "diff": 1, "seasonal_diff": 1, "period": 4}, changes[4:] - changes[:-4]),
        ({"diff": 2}, np.diff(prices, 2)),
    ):
        result = portmanteau(prices, 5, **CLASSICAL, **options)
        assert_allclose(result.pvalue.item(), acorr_ljungbox(values, [5]).lb_pvalue.item())


def test_windows_are_labelled_by_their_dates_and_can_be_drawn():
    series = pd.Series(X, pd.date_range("2020", periods=80))
    result = portmanteau(series, 3, window=50, diff=1, **CLASSICAL)
    assert result.sizes["window"] == 30
    assert (result.start[0], result.end[-1]) == (series.index[1], series.index[-1])
    assert_allclose(
        result.pvalue[-1].item(), acorr_ljungbox(np.diff(X)[-50:], [3]).lb_pvalue.item()
    )
    figure = portcal.plot(series, lags=3, window=50, diff=1, **CLASSICAL)
    assert_allclose(figure.axes[0].lines[0].get_ydata(), result.pvalue.squeeze())


def test_python_is_advised_in_keywords():
    with pytest.raises(InputError, match=r"difference the series \(diff=1\)"):
        portmanteau(
            np.arange(200.0) + X.repeat(3)[:200] / 100, order=(1, 0), replicates=19, alpha=0.05
        )


def test_pairwise_is_stoffer_and_tolois_statistic_and_changes_nothing_without_gaps():
    x = np.where(np.isin(np.arange(80), [5, 6, 30, 61]), np.nan, X)
    y, seen = np.nan_to_num(x - np.nanmean(x)), ~np.isnan(x)
    terms = [(y[k:] @ y[:-k] / (y @ y)) ** 2 / (seen[k:] & seen[:-k]).sum() for k in range(1, 6)]
    result = portmanteau({"gaps": x, "whole": X}, 5, "ljung_box", missing="pairwise")
    assert_allclose(result.statistic[0], 76 * 78 * sum(terms))
    assert result.n.values.tolist() == [76, 80]
    assert result["method"].values.tolist() == ["monte_carlo", "calibrated"]
    assert result.pvalue[1] == portmanteau(X, 5, "ljung_box").pvalue


def test_pairwise_keeps_the_power_that_dropping_loses():
    rng = np.random.default_rng(0)
    series = Process(seasonal_ar=(0.4,), period=12).draw(rng, 240, 150)
    series[rng.random(series.shape) < 0.1] = np.nan
    kept = portmanteau(series, 24, missing="pairwise", replicates=39)
    dropped = portmanteau(series, 24, missing="drop")
    assert kept.reject.mean() > 0.75 > 0.5 > dropped.reject.mean()
    assert 'missing="pairwise"' in dropped.notes


def test_bad_series_get_nan_and_a_reason_and_do_not_lower_the_lag():
    panel = {"good": X, "flat": np.ones(20), "empty": [np.nan] * 9, "huge": [*X[:9], np.inf]}
    with pytest.raises(InputError, match='errors="nan"'):
        portmanteau(panel)
    with pytest.warns(PortcalWarning, match="NaN for"):
        result = portmanteau(panel, errors="nan")
    assert result.pvalue.sel(series="good") == portmanteau(X).pvalue
    assert result.pvalue.isnull().sum() == 3
    for name, reason in {"flat": "constant", "empty": "0 values", "huge": "infinite"}.items():
        assert reason in result.note.sel(series=name).item()


def test_a_lowered_lag_is_noted_and_the_advice_works():
    panel = {"long": X, "new": X[:9]}
    assert "'new' has only 9 values, which lowers the lag" in portmanteau(panel).notes
    with pytest.warns(PortcalWarning, match="too few for lag 10"):
        assert portmanteau(panel, lags=10, errors="nan").pvalue[0] == portmanteau(X).pvalue
    assert "falls short of the period, 12" in portmanteau(X[:48], period=12).notes


def test_fitdf_and_models_go_by_series():
    result = portmanteau({"a": X, "b": X}, 8, fitdf={"b": 3, "a": 1}, **CLASSICAL)
    expected = [acorr_ljungbox(X, [8], model_df=d).lb_pvalue.item() for d in (1, 3)]
    assert_allclose(result.pvalue.squeeze(), expected)
    models = {"ar": ARIMA(X, order=(1, 0, 0)).fit(), "ma": ARIMA(X[:60], order=(0, 0, 2)).fit()}
    together = portmanteau(models, 8, replicates=19)
    assert together["fitdf"].values.tolist() == [1, 2]
    for name, model in models.items():
        assert together.pvalue.sel(series=name) == portmanteau(model, 8, replicates=19).pvalue


def test_seasonal_lags_are_counted_in_seasons():
    y = X - X.mean()
    expected = 80 * 82 * sum((y[k:] @ y[:-k] / (y @ y)) ** 2 / (80 - k) for k in (12, 24))
    result = portmanteau(X, 2, "ljung_box", season=12, method="asymptotic")
    assert_allclose(result.pvalue.item(), stats.chi2.sf(expected, 2))
    assert portmanteau(X, 2, season=12, order=(1, 0), replicates=19).fitdf == 0
    with pytest.raises(InputError, match="Lag 84 needs"):
        portmanteau(X, 7, season=12)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (2 * X + 1, "'a', Series 'b' are collinear"),
        (0 * X, "'b' is constant"),
        (np.where(X > 1, np.nan, X**2), "'b' is missing"),
    ],
)
def test_bad_components_are_named(other, cause):
    with pytest.raises(InputError, match=cause):
        portmanteau(pd.DataFrame({"a": X, "b": other, "c": X[::-1]}), 2, multivariate=True)


def test_threads_change_no_p_value_and_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(engine, "usable_cores", lambda threads=threads: threads)
        inputs = X, X.reshape(2, 40)
        results.append([portmanteau(x, order=(1, 1), replicates=1_499).pvalue for x in inputs])
    for one, other in zip(*results, strict=True):
        assert_allclose(one, other, rtol=0)
    assert "%" in capsys.readouterr().err


def test_a_mistyped_option_of_plot_is_named():
    with pytest.raises(portcal.InputError, match=r"no option 'lag'.*lags"):
        portcal.plot(range(30), lag=3)
