"""The shipped calibration, against oracles that share nothing with its fit."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import portcal
from portcal import InputError, OutOfRange, critical_value, pvalue
from portcal.calibration.pvalues import covers
from portcal.stats.limits import limit_quantiles
from portcal.stats.moments import box_pierce_moments
from portcal.stats.portmanteau import ALL, BASES, TESTS, statistics

LEVELS = np.array([0.999, 0.9, 0.5, 0.05, 0.01, 0.001])
PROMISED = np.array([0.002, 0.002, 0.002, 0.0005, 0.00025, 0.0001])


@st.composite
def cells(draw, most_lags=499):
    n = draw(st.integers(10, 40) | st.integers(10, 600) | st.integers(10, 10**7))
    last = min(n - 1, most_lags)
    return n, draw(st.integers(1, last) | st.just(last))


def first_autocorrelation_exceeds(n, bound):
    """P(|r_1| > bound), exactly: r_1 is a ratio of quadratic forms, so Imhof's integral applies."""
    basis = np.linalg.qr(np.eye(n) - 1 / n)[0][:, :-1]
    eigenvalues = np.linalg.eigvalsh(basis.T @ (np.eye(n, k=1) + np.eye(n, k=-1)) @ basis / 2)

    def positive(weights):
        def integrand(u):
            size = np.exp(-np.log1p((weights * u) ** 2).sum() / 4)
            return np.sin(np.arctan(weights * u).sum() / 2) * size / u

        return 0.5 + integrate.quad(integrand, 0, np.inf)[0] / np.pi

    return positive(eigenvalues - bound) + positive(-eigenvalues - bound)


@pytest.mark.parametrize("n", [10, 13, 31, 47, 211, 611])
def test_the_first_lag_has_its_exact_law(n):
    squares = {
        "box_pierce": lambda q: q / n,
        "weighted_monti": lambda q: q * (n - 1) / (n * (n + 2)),
        "pena_rodriguez": lambda q: q / n,
    }
    for test, square in squares.items():
        bounds = np.sqrt(square(critical_value(test, n, 1, LEVELS)))
        sizes = np.array([first_autocorrelation_exceeds(n, bound) for bound in bounds])
        assert (np.abs(sizes - LEVELS) < PROMISED).all(), test


@pytest.mark.parametrize("n", [10, 23, 31, 77, 333, 499, 2500, 10_000])
def test_box_pierce_has_its_exact_moments(n):
    scores = np.linspace(-6, 6, 1201)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    lags = np.unique(np.geomspace(1, min(n - 1, 499), 25).round().astype(int))
    values = critical_value("box_pierce", n, lags[:, None], stats.norm.sf(scores))
    mean, variance = (moment[lags - 1] for moment in box_pierce_moments(n, int(lags[-1])))
    assert np.abs((values @ weights - mean) / np.sqrt(variance)).max() < 0.002
    assert_allclose((values - mean[:, None]) ** 2 @ weights, variance, rtol=0.006)


def test_it_gives_the_reference_sizes_of_the_uncorrected_test():
    reference = pd.read_csv(Path(__file__).parents[1] / "data/adjusted_box_pierce_size.csv")
    n, m = reference.n.to_numpy(), reference.m.to_numpy()
    sizes = pvalue("adjusted_box_pierce", stats.chi2.isf(0.05, m), n, m)
    assert np.abs(sizes - reference.iloc[:, -1]).max() < 0.0005
    level = portcal.load_coefficients("gaussian-1").level(100, 50)
    critical = stats.chi2.isf(level, 50)
    assert pvalue("adjusted_box_pierce", critical, 100, 50) == pytest.approx(0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "size"), [(10, 100_000), (39, 60_000), (131, 10_000)])
def test_p_values_of_fresh_series_are_uniform(n, size):
    lags = np.array([1, 2, 5, n // 2, n - 2, n - 1])
    values = statistics(np.random.default_rng(n).standard_normal((size, n)), ALL, lags)
    allowed = 4 * np.sqrt(LEVELS * (1 - LEVELS) / size) + PROMISED
    for row, test in enumerate(ALL):
        sizes = (pvalue(test, values[:, row], n, lags)[..., None] < LEVELS).mean(axis=0)
        assert (np.abs(sizes - LEVELS) < allowed).all(), test


@pytest.mark.parametrize("m", [1, 2, 20, 499])
def test_it_joins_the_limit_laws(m):
    for test in ("box_pierce", "ljung_box", "li_mcleod", "monti", "adjusted_box_pierce"):
        tails = np.append(LEVELS, 1e-8)
        assert_allclose(pvalue(test, stats.chi2.isf(tails, m), 10**12, m), tails, rtol=3e-4)
    weighted = limit_quantiles("weighted", m, LEVELS)
    for test in ("weighted_ljung_box", "weighted_monti", "pena_rodriguez", "mahdi_mcleod"):
        scale = 3 * m / (2 * m + 1) if test == "mahdi_mcleod" else 1
        assert_allclose(pvalue(test, scale * weighted, 10**12, m), LEVELS, rtol=3e-4)


def test_the_surface_takes_over_from_the_table_smoothly():
    for test in BASES:
        statistic = critical_value(test, 35, 5)
        assert np.abs(np.diff(pvalue(test, statistic, np.arange(31, 41), 5), 2)).max() < 0.0005


@given(st.sampled_from(BASES), cells())
def test_p_values_fall_continuously_and_critical_values_invert_them(test, cell):
    scores = np.linspace(-5, 9, 4000)
    critical = critical_value(test, *cell, stats.norm.sf(scores))
    assert_allclose(pvalue(test, critical, *cell), stats.norm.sf(scores), rtol=1e-7)
    # No step is far from its neighbour: the law has no jump, no flat part and no sharp corner.
    steps = np.diff(critical)
    assert (steps > 0).all() and np.abs(np.diff(np.log(steps))).max() < 0.5


@given(cells(most_lags=40), st.floats(1e-6, 0.999))
def test_equivalent_tests_agree(cell, alpha):
    for test in map(TESTS.get, ALL):
        critical = test.from_base(critical_value(test.base, *cell, alpha), *cell)
        assert pvalue(test.name, critical, *cell) == pytest.approx(alpha, rel=1e-6)


def test_arguments_broadcast():
    n, m, statistic = np.array([20, 400])[:, None, None], np.array([[3], [19], [3]]), [14.0, 25.0]
    for test in ("monti", "adjusted_box_pierce"):
        one_by_one = np.vectorize(lambda *cell, test=test: pvalue(test, *cell))(statistic, n, m)
        assert_allclose(pvalue(test, statistic, n, m), one_by_one, rtol=1e-12)
        assert_allclose(critical_value(test, n, m, one_by_one), 0 * one_by_one + statistic)
    assert isinstance(pvalue("monti", 3, 50.0, np.int32(5)), float)
    assert pvalue("monti", [], 50, 5).shape == pvalue("monti", 1, [], 5).shape == (0,)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", ALL)
def test_extreme_and_missing_statistics(test):
    found = pvalue(test, [-np.inf, -1e300, 1e308, np.inf, np.nan], 50, 5)
    np.testing.assert_array_equal(found, [1, 1, 0, 0, np.nan])
    assert np.isnan(pvalue(test, np.ma.masked_array([1, 2], [True, False]), 50, 5)[0])


@pytest.mark.parametrize(("n", "m"), [(9, 3), (20, 20), (50, 50), (50, 0), (-5, 1), (9000, 500)])
def test_nothing_is_guessed_outside_the_range(n, m):
    assert not covers(n, m)
    with pytest.raises(OutOfRange, match=f"n = {n}, m = {m} .* n = 10 and up, with m = 1 to 499"):
        pvalue("adjusted_box_pierce", 1.0, [100, n], [5, m])
    with pytest.raises(OutOfRange):
        critical_value("monti", n, m)


def test_the_whole_promised_range_is_covered():
    assert all(covers(n, m) for n in [*range(10, 510), 10**9] for m in range(1, min(n, 500)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pvalue("ljungbox", 1, 50, 5), "Did you mean 'ljung_box'"),
        (lambda: pvalue("monti", "3", 50, 5), "statistic must be a real number"),
        (lambda: pvalue("monti", 1j, 50, 5), "statistic must be a real number"),
        (lambda: pvalue("monti", None, 50, 5), "statistic must be a real number"),
        (lambda: pvalue("monti", 1, 50.5, 5), "n must be a whole number"),
        (lambda: pvalue("monti", 1, np.inf, 5), "n must be a whole number"),
        (lambda: pvalue("monti", 1, 50, np.nan), "m must be a whole number"),
        (lambda: pvalue("monti", 1, 50, True), "m must be a real number"),
        (lambda: pvalue("monti", [1, 2], 50, [1, 2, 3]), "do not broadcast"),
        (lambda: critical_value("monti", 50, 5, 5), "Write 5% as 0.05"),
        (lambda: critical_value("monti", 50, 5, [0.1, np.nan]), "not a level"),
        (lambda: pvalue("monti", 1, 50, 5, calibration="gausian-1"), "Did you mean 'gaussian-1'"),
        (lambda: pvalue("monti", 1, 50, 5, calibration="danioko-1"), "gives no p-values"),
        (lambda: pvalue("monti", 1, 50, 5, calibration=3), "not int"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_shipped_set_is_small_and_comes_from_the_preset():
    shipped = portcal.load_coefficients("gaussian-1")
    assert portcal.Study(**shipped.attrs["study"]) == portcal.load_study("calibration")
    file = Path(portcal.__file__).parent / "calibration/data/gaussian-1.json"
    assert file.stat().st_size < 2_000_000
    expected = pvalue("monti", 9, 50, 5, calibration=shipped)
    for source in (None, "gaussian-1", file, pickle.loads(pickle.dumps(shipped))):
        assert pvalue("monti", 9, 50, 5, calibration=source) == expected


def test_a_p_value_loads_no_heavy_library():
    code = (
        "import sys, portcal; portcal.pvalue('adjusted_box_pierce', 9, 50, 5);"
        "portcal.critical_value('monti', 50, 5);"
        "print(*{'dask', 'numba', 'xarray', 'pandas', 'zarr'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_shipped_name_keeps_its_numbers():
    # Not an oracle: these guard published p-values against a change to the data or its reader.
    released = [
        ("ljung_box", 31.41, 50, 20, 0.08812745386),
        ("monti", 25, 12, 11, 0.03568476525),
        ("weighted_monti", 30, 333, 40, 0.05039885961),
        ("pena_rodriguez", 2, 5000, 1, 0.1572329008),
        ("box_pierce", 400, 497, 496, 4.612523593e-05),
        ("weighted_ljung_box", 150, 100, 10, 1.095689467e-22),
    ]
    for *arguments, expected in released:
        found = pvalue(*arguments, calibration="gaussian-1")
        assert found == pytest.approx(expected, rel=1e-7, abs=0)
