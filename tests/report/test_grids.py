"""Reports on grids, and on method rows, seasonal lags and several series."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import open_quietly

from portcal import InputError, report


@pytest.fixture(scope="module")
def grids(make_store):
    return make_store(
        "grids",
        n=60,
        lags=[2, 4],
        replicates=200,
        size_adjusted=True,
        tests=["ljung_box", {"test": "box_pierce", "method": "permutation", "replicates": 19}],
        scenario=[
            {"name": "a", "grid": {"ar": [0.4, 0, 0.2], "noise": ["normal", "t"]}},
            {"name": "b", "noise": "garch", "grid": {"garch": [[0.1, 0.5], [0.3, 0.5]]}},
            {"name": "seasonal", "seasonal_ar": [0.5], "period": 4, "season": 4},
            {"name": "pair", "dimension": 2},
        ],
    )


def draw(plot, store, **options):
    return plot(store, Figure().subplots(), **options)


@pytest.mark.parametrize(("adjusted", "variable"), [(False, "rate"), (True, "size_adjusted_rate")])
def test_a_curve_holds_the_stored_rates_in_the_parameters_order(grids, adjusted, variable):
    ax = draw(report.plot_rate_by_parameter, grids, at={"noise": "t"}, m=2, adjusted=adjusted)
    names = [f"a[ar={ar},noise=t]" for ar in (0, 0.2, 0.4)]
    stored = open_quietly(grids)[variable].sel(
        scenario=names, test="ljung_box", m=2, n=60, alpha=0.05
    )
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.c_[[0, 0.2, 0.4], stored])
    assert (ax.get_xlabel(), ax.get_title("left")) == ("ar", "a, noise = t, n = 60, m = 2")
    assert ax.get_ylabel().lower().endswith("rejection rate at 5%")  # a size, and then powers


def test_words_are_ticks_and_a_pair_is_drawn_by_the_term_that_varies(grids):
    ax = draw(report.plot_rate_by_parameter, grids, parameter="noise", at={"ar": 0.2})
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["normal", "t"]
    assert ax.get_ylabel() == "Power at 5%"
    ax = draw(report.plot_rate_by_parameter, grids, grid="b")
    assert (ax.get_xlabel(), ax.lines[0].get_xdata().tolist()) == ("garch, term 1", [0.1, 0.3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"grid": "c"}, "Choose from: a, b"),
        ({"grid": "a", "parameter": "ma"}, "Choose from: ar, noise"),
        ({"parameter": "ar", "at": {"noise": "uniform"}}, "Choose from: normal, t"),
        ({"at": {"df": 3}}, "other keys, which are: noise"),
    ],
)
def test_a_curve_that_is_not_there_is_refused(grids, options, words):
    with pytest.raises(InputError, match=words):
        draw(report.plot_rate_by_parameter, grids, **options)


def test_seasonal_lags_are_named_as_such(grids):
    ax = draw(report.plot_rate_by_lag, grids, scenario="seasonal")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Number m of lags, 4 apart", "Power at 5%")


@pytest.mark.slow
def test_the_page_shows_grids_methods_and_what_each_scenario_is(grids, tmp_path):
    (page,) = report.write_report(grids, tmp_path / "page.html")
    text = page.read_text("utf-8")
    for words in (
        "Size-adjusted rate against ar in a",
        "Box-Pierce, permuted",
        "Not ranked, for lack of size-adjusted power: Box-Pierce, permuted.",
        "lags in multiples of 4",
        "2 series; Gaussian noise",
    ):
        assert words in text
