from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import chi2
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.multitest import multipletests

from portcal import InputError, PortcalWarning, check, portmanteau
from portcal.inference import check as method
from portcal.stats.processes import Process


def draw(n, size=None, seed=0, **keys):
    series = Process(**keys).draw(np.random.default_rng(seed), n, size or 1)
    return series if size else series[0]


def statistic(x, m):
    y = np.asarray(x) - np.mean(x)
    n, total = len(y), 0.0
    for k in range(1, m + 1):
        products, bias = y[k:] * y[:-k], (n - k) * (y @ y) / (n * (n - 1))
        usual = (n - k) * (y @ y / n) ** 2
        variance = max(products @ products, usual / 20)
        variance *= 1 + (variance - usual) / (variance + usual) / (2 * np.sqrt(n))
        total += (products.sum() + bias) ** 2 / variance
    return total


def assert_size(pvalues, level=0.05, slack=0.0):
    error = np.sqrt(level * (1 - level) / len(pvalues))
    assert abs(np.mean(pvalues <= level) - level) < 3.5 * error + slack


def test_the_p_value_is_that_of_all_permutations():
    x = [0.3, 0.1, 0.7, 0.9, 1.9, 2.6, 1.4]
    everything = np.array([statistic(order, 2) for order in permutations(x)])
    exact, result = (everything >= everything[0] - 1e-9).mean(), check(x, 2, replicates=9_999)
    assert result.statistic == pytest.approx(everything[0])
    assert abs(result.pvalue - exact) < 3.5 * np.sqrt(exact * (1 - exact) / 9_999)


def test_one_series_gives_plain_values_and_names_its_lags():
    result = check(draw(400, ma=(0, 0, 0.6)))
    assert (type(result.pvalue), result.reject, result.lags[0]) == (float, True, 3)
    assert "evidence of autocorrelation up to lag 10" in result.verdict
    assert "3" in result.verdict.partition("strongest at")[2]
    assert result.verdict in " ".join(repr(result).split())
    assert len(result.to_dataframe()) == 1


def test_it_holds_where_the_classical_test_fails_and_reports_the_clustering_apart():
    returns = draw(500, 800, noise="t", volatility="garch", garch=(0.12, 0.86))
    result = check(returns, replicates=99)
    assert_size(result.pvalue, slack=0.012)
    assert (result.volatility_pvalue <= 0.05).mean() > 0.8
    with pytest.warns(PortcalWarning):
        assert portmanteau(returns).reject.mean() > 0.2


@pytest.mark.parametrize("keys", [{}, {"ar": (0.9,)}, {"noise": "lognormal"}])
def test_clustering_is_not_found_where_there_is_none(keys):
    pvalues = check(draw(200, 600, **keys), replicates=19).volatility_pvalue
    assert np.mean(pvalues <= 0.05) < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 600)


def test_rare_events_that_cluster_are_found():
    breaches = np.zeros(500)
    breaches[[40, 41, 120, 200, 201, 202, 310, 390, 391, 470]] = 1
    result = check(breaches)
    assert (result.pvalue < 0.005, result.lags[0]) == (True, 1)
    assert result.statistic == pytest.approx(
        portmanteau(breaches, 10, "ljung_box", method="permutation").statistic.item()
    )
    assert "rare events" in " ".join(result.notes)


def test_a_fit_to_rare_events_is_said_to_reject_too_often():
    events = np.zeros(100)
    events[[30, 61, 77]] = 1
    fitted = check(lfilter([1], [1, -0.5], events), order=(1, 0), replicates=19)
    assert "reject too often" in " ".join(fitted.notes)
    for other in check(events, replicates=19), check(draw(100), order=(1, 0), replicates=19):
        assert "reject too often" not in " ".join(other.notes)


def test_the_period_comes_from_the_dates_and_is_reached():
    dates = pd.date_range("2000", periods=48, freq="MS")
    series = pd.Series(draw(48, seasonal_ar=(0.9,), period=12), dates)
    assert (check(series).m, check(series.to_numpy()).m) == (12, 9)
    assert 12 in check(series).lags
    assert "falls short of the period, 12" in " ".join(check(series[:20]).notes)


def test_gaps_and_absent_dates_keep_their_places():
    series = pd.Series(
        draw(240, seasonal_ar=(0.6,), period=12), pd.period_range("2000", periods=240, freq="M")
    )
    holes = series.mask(np.isin(np.arange(240), np.random.default_rng(1).choice(range(1, 239), 40)))
    result = check(holes)
    assert (result.n, result.lags[0]) == (holes.count(), 12)
    assert check(holes.dropna()).pvalue == result.pvalue


def test_each_series_of_a_panel_gets_what_it_would_alone():
    panel = {"short": draw(20), "long": draw(300, ar=(0.4,)), "flat": np.ones(30), "t": draw(90)}
    with pytest.warns(PortcalWarning, match="'flat' is constant"):
        result = check(panel)
    table = result.to_dataframe()
    assert np.isnan(result.pvalue["flat"])
    assert "constant" in table.note["flat"]
    for name in ("short", "long", "t"):
        alone = check(panel[name])
        assert (table.pvalue[name], table.m[name]) == (alone.pvalue, alone.m)
    tested = table.dropna(subset="pvalue")
    assert_allclose(tested.pvalue_fdr, multipletests(tested.pvalue, method="fdr_bh")[1])
    assert "1 of 3 series" in result.verdict
    with pytest.raises(InputError, match="constant"):
        check(panel, errors="raise")


def test_residuals_without_their_model_lose_their_fitdf():
    series = draw(200, 1_500, ar=(0.5,))
    series -= series.mean(axis=1, keepdims=True)
    slopes = np.vecdot(series[:, 1:], series[:, :-1]) / np.vecdot(series[:, :-1], series[:, :-1])
    residuals = series[:, 1:] - slopes[:, None] * series[:, :-1]
    assert_size(check(residuals, 3, fitdf=1).pvalue, 0.1, slack=0.01)


def test_a_long_series_takes_the_law_unless_it_is_too_skewed(monkeypatch):
    monkeypatch.setattr(method, "LONG_SERIES", 20_000)
    x = draw(20_000)
    table = check({"even": x, "rare": (x > 2.5) * 1.0}, replicates=19).to_dataframe()
    assert table.method.tolist() == ["asymptotic", "permutation"]
    assert table.pvalue["even"] == pytest.approx(chi2.sf(statistic(x, 10), 10))


def test_several_series_name_the_pair_and_ignore_a_linear_map():
    frame = pd.DataFrame(draw(200, 3).T, columns=["a", "b", "<c>"])
    frame["<c>"] += 0.6 * frame.a.shift(2).fillna(0)
    result = check(frame, multivariate=True)
    assert "'<c>' on 'a' at lag 2" in result.verdict
    assert "<c>" not in result._repr_html_()
    mixed = check(frame @ np.random.default_rng(1).standard_normal((3, 3)), multivariate=True)
    assert (mixed.statistic, mixed.pvalue) == pytest.approx((result.statistic, result.pvalue))
    assert len(result.plot().axes) == 1 + 9 + 1


def test_the_figure_shows_the_series_its_correlations_and_its_p_values():
    frame = pd.DataFrame({"noise": draw(80), "$\\walk": draw(80, seed=1).cumsum()})
    result = check(frame)
    series, correlations, pvalues = result.plot("noise").axes
    y = frame.noise.to_numpy() - frame.noise.mean()
    assert_allclose(series.lines[0].get_ydata(), frame.noise)
    expected = [y[k:] @ y[:-k] / (y @ y) for k in range(1, 11)]
    assert_allclose([bar.get_height() for bar in correlations.containers[0]], expected)
    assert pvalues.lines[0].get_ydata()[-1] == result.pvalue["noise"]
    worst = result.plot()
    worst.canvas.draw()
    assert "$\\walk" in worst.get_suptitle()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lags": [5, 10]}, "one verdict.*lags=10"),
        ({"lags": 60}, "too few for lag 60"),
        ({"lags": 2, "fitdf": 2}, "at least 3"),
        ({"log": True}, "no logarithm.*diff=1"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        check(draw(50), **options)


@pytest.mark.parametrize("transform", ["squared", "absolute"])
def test_a_transform_gives_the_permuted_mcleod_li_test(transform):
    x = draw(600, seed=5, noise="garch")
    result = check(x, transform=transform, replicates=199)
    sizes = np.abs(x - x.mean()) ** (2 if transform == "squared" else 1)
    assert result.statistic == pytest.approx(acorr_ljungbox(sizes, [10]).lb_stat.item())
    assert result.verdict.startswith("There is evidence of volatility clustering")
    assert result.plot().axes[2].lines[0].get_ydata()[-1] == result.pvalue
