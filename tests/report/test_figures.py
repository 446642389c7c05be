"""What the figures draw is what the store holds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.stats import binomtest

import portcal
from portcal import report
from portcal.report.figures.labels import short_labels
from portcal.stats.portmanteau import TESTS, statistics


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xdata(), line.get_ydata()


def test_rate_by_lag_has_the_rates_and_wilson_bands(corrected, totals, ax):
    assert report.plot_rate_by_lag(corrected, ax, n=45, tests="ljung_box", alpha=0.01) is ax
    cells = totals(corrected).sel(test="ljung_box", n=45, alpha=0.01).squeeze().dropna("m")
    np.testing.assert_array_equal(drawn(ax, "Ljung-Box"), [cells.m, cells.rate])
    x, y = ax.collections[0].get_paths()[0].vertices.T
    wilson = binomtest(int(cells.rejections.sel(m=9)), 100_000).proportion_ci(method="wilson")
    assert sorted(set(y[x == 9])) == pytest.approx(wilson, abs=1e-7)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Largest lag m", "True size at 1%")


def test_rate_by_length_takes_the_lag_nearest_the_root(corrected, totals, ax):
    report.plot_rate_by_length(totals(corrected), ax)
    rate = totals(corrected).rate.sel(test="box_pierce", alpha=0.05).squeeze()
    expected = [float(rate.sel(n=n, m=m)) for n, m in ((40, 6), (45, 7), (50, 7))]
    assert drawn(ax, "Box-Pierce")[1].tolist() == expected


def test_axes_say_size_power_or_neither(hostile, hostile_names):
    labels = [
        report.plot_rate_by_lag(hostile, Figure().add_subplot(), scenario=name).get_ylabel()
        for name in hostile_names.values()
    ]
    assert labels == ["True size at 5%", "Power at 5%", "Power at 5%", "Rejection rate at 5%"]


def test_the_map_shows_errors_and_hides_noise(corrected, totals, ax):
    report.plot_size_map(corrected, ax, test="adjusted_box_pierce")
    error = totals(corrected).rate.sel(test="adjusted_box_pierce", alpha=0.05).values[0] - 0.05
    is_noise = np.abs(error) < 2 * np.sqrt(0.05 * 0.95 / 100_000)
    assert 0 < is_noise.sum() < is_noise.size / 2
    np.testing.assert_allclose(ax.images[0].get_array().filled(np.nan), error * ~is_noise)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["40", "45", "50"]


def test_discrepancy_is_size_minus_level(corrected, totals, ax):
    report.plot_discrepancy(corrected, ax, n=40, m=20)
    rate = totals(corrected).rate.sel(test="ljung_box", n=40, m=20, alpha=slice(0, 0.2)).squeeze()
    np.testing.assert_allclose(drawn(ax, "Ljung-Box"), [rate.alpha, rate - rate.alpha])


@pytest.mark.parametrize(("adjusted", "variable"), [(None, "size_adjusted_rate"), (False, "rate")])
def test_gain_is_the_mean_ratio_over_alternatives(powered, totals, ax, adjusted, variable):
    report.plot_power_gain(powered, ax, adjusted=adjusted, printed=True)
    power = totals(powered)[variable].sel(scenario=["weak", "strong"], alpha=0.05).max("m")
    gain = (power.sel(test="monti") / power.sel(test="ljung_box") - 1).mean("scenario")
    np.testing.assert_allclose(drawn(ax, "Monti")[1], gain)
    hollow = [line.get_ydata() for line in ax.lines if line.get_label() == "_"]
    printed = (0.167 / 0.118 + 0.381 / 0.228) / 2 - 1
    assert [y[0] for y in hollow] == ([pytest.approx(printed)] if adjusted is False else [])


def test_power_is_drawn_beside_its_scenarios_name(powered, totals, ax):
    report.plot_power(powered, ax, n=30)
    names = [label.get_text() for label in ax.get_yticklabels()]
    power = totals(powered).size_adjusted_rate.sel(test="monti", n=30, m=5, alpha=0.05)
    assert names == ["weak", "strong"]
    np.testing.assert_array_equal(drawn(ax, "Monti")[0], power.sel(scenario=names))


def redrawn(seed, n, size):
    """The first block of a study's white noise."""
    stream = np.random.SeedSequence(seed, spawn_key=(n, 0, *b"white_noise"))
    return np.random.Generator(np.random.SFC64(stream)).standard_normal((size, n))


def test_the_corrected_size_matches_a_direct_count(corrected, ax):
    report.plot_correction(corrected, ax, n=40)
    fitted, (lags, size) = portcal.load_coefficients(corrected), drawn(ax, "Corrected")
    values = statistics(redrawn(1, 40, 100_000), ["adjusted_box_pierce"], lags)[:, 0]
    counted = (TESTS["adjusted_box_pierce"].law(lags).isf(fitted.level(40, lags)) < values).mean(0)
    # Interpolation misses only the noise between two stored levels: sqrt(0.01 / 4 / 1e5) at most.
    np.testing.assert_allclose(size, counted, atol=3.5 * 0.00016)
    np.testing.assert_allclose(drawn(ax, "Equation 10")[1], fitted.rate(40, lags))


def test_a_calibrations_size_matches_a_direct_count(make_store, ax, tmp_path):
    study = {"n": [12], "lags": [3, 11], "tests": ["box_pierce"], "calibrate": True}
    store = make_store("calibrated", seed=5, replicates=100_000, **study)
    lags, size = drawn(report.plot_correction(store, ax), "Corrected")
    critical = portcal.critical_value("box_pierce", 12, lags, calibration=store)
    counted = (statistics(redrawn(5, 12, 100_000), ["box_pierce"], lags)[:, 0] > critical).mean(0)
    np.testing.assert_allclose(size, counted, atol=3.5 * np.sqrt(0.025 / 4 / 1e5))
    assert drawn(ax, "Uncorrected")[1][1] < 0.01
    page = report.write_report(store, tmp_path / "page.html")[0].read_text()
    assert "fitted, but not yet validated" in page


def test_validation_draws_the_samples_behind_its_table(corrected, ax):
    report.plot_validation(corrected, ax, n=42)
    row = report.coefficient_tables(corrected)[-1].to_dataframe().set_index("n").loc[42]
    for label, column in (("Corrected", "corrected size"), ("The paper's rule", "paper size")):
        assert drawn(ax, label)[1].mean() == pytest.approx(row[column])


def test_residuals_are_the_rate_minus_the_fit(corrected, totals, ax):
    ds, fitted = totals(corrected), portcal.load_coefficients(corrected, 1)
    report.plot_residuals(ds, ax, corrected=False, coefficients=fitted)
    rate = ds.rate.sel(test="adjusted_box_pierce", n=50, m=slice(2, 49), alpha=0.05).values[0]
    np.testing.assert_allclose(ax.images[0].get_array()[-1], rate - fitted.rate(50, range(2, 50)))


@pytest.mark.parametrize(
    ("plot", "options", "words"),
    [
        (report.plot_size_map, {"scenario": "weak"}, "not a size: the fitted order misses"),
        (report.plot_discrepancy, {"m": 5, "n": 20}, "no rates there"),
        (report.plot_rate_by_lag, {"n": 25}, "no n = 25. Choose from: 20, 30"),
        (report.plot_rate_by_lag, {"tests": ["box_pierce"]}, "Choose from: ljung_box, monti"),
        (report.plot_correction, {}, "no coefficient set"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(powered, ax, plot, options, words):
    with pytest.raises(portcal.InputError, match=words):
        plot(powered, ax, **options)
    assert not ax.has_data()


def test_long_names_show_where_they_differ(make_store, ax):
    names = [f"arma11_phi0.{digit}_theta0.2" for digit in (1, 3, 5)]
    scenarios = [{"name": name, "ar": [0.2 * at + 0.1]} for at, name in enumerate(names)]
    store = make_store("long", replicates=200, n=[50], lags=[5], scenario=scenarios)
    assert [label.get_text() for label in report.plot_power(store, ax).get_yticklabels()] == names
    longer = [f"a_long_family_of_models_{name}_with_student_noise" for name in names]
    longer += [f"{name}:null" for name in longer]
    assert "phi0.3_thet" in short_labels(longer, 18)[1]


@given(st.lists(st.lists(st.sampled_from(["a" * 12, "b", "1. ", "…"]), max_size=9).map("".join)))
def test_labels_are_short_and_distinct(names):
    labels = short_labels(names, 18)
    assert len(set(labels)) == len(names)
    assert all(len(label) <= 28 for label in labels)
