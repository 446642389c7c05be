import hashlib
import warnings

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from portcal.errors import InputError
from portcal.kernels.arma.fit import fit_arma
from portcal.stats.arma.likelihood import exact_likelihood
from portcal.stats.arma.orders import Orders
from portcal.stats.arma.pseudo_true import pseudo_true
from portcal.stats.processes import Process

ORDERS = [(p, q) for p in range(7) for q in range(7 - p)]
EACH_PATH = [(0, 0), (1, 0), (0, 1), (1, 1), (3, 0), (1, 3)]
AWKWARD = [
    Process(),
    Process((0.995,)),
    Process((-0.98,)),
    Process((), (-1.0,)),
    Process((0.7,), (-0.9,)),
    Process((0.9, -0.4), (1.2, -0.3)),
]


def stream(seed=5):
    return np.random.Generator(np.random.SFC64(seed))


def awkward_series(n, each):
    rng = stream(n)
    return np.vstack([process.draw(rng, n, each) for process in AWKWARD])


def statsmodels(y, p, q, trend="c"):
    with warnings.catch_warnings(action="ignore"):
        return ARIMA(y, order=(p, 0, q), trend=trend).fit(cov_type="none")


def assert_matches_the_kalman_filter(y, fit, i=0, mean=True):
    p, q = fit.ar.shape[1], fit.ma.shape[1]
    model = ARIMA(y, order=(p, 0, q), trend="c" if mean else "n")
    model.ssm.tolerance = 0  # no switch to the steady state
    theirs = model.filter(np.r_[[fit.mean[i]] * mean, fit.ar[i], fit.ma[i], fit.variance[i]])
    assert fit.loglik[i] == pytest.approx(theirs.llf, abs=1e-5)
    standardised = fit.residuals[i] / np.sqrt(fit.variance[i])
    np.testing.assert_allclose(standardised, theirs.standardized_forecasts_error[0], atol=1e-5)


@pytest.mark.parametrize(("p", "q"), ORDERS)
def test_likelihood_and_residuals_are_those_of_the_dense_covariance_matrix(p, q):
    n = 71
    y = Process((0.6,), (0.3,)).draw(stream(), n, 1) * 3 + 10
    fit = fit_arma(y, p, q)
    orders = Orders(tuple(range(1, p + 1)), tuple(range(1, q + 1)))
    oracle = exact_likelihood(y[0], orders, np.r_[fit.ar[0], fit.ma[0]], np.ones((n, 1)))
    np.testing.assert_allclose(fit.residuals[0], oracle.residuals, atol=1e-5)
    expected = oracle.loglik, oracle.variance, *oracle.regression
    assert (fit.loglik[0], fit.variance[0], fit.mean[0]) == pytest.approx(expected, abs=1e-5)
    ar, ma = np.r_[1, -fit.ar[0]], np.r_[1, fit.ma[0]]
    assert (abs(np.r_[np.roots(ar), np.roots(ma)]) < 1 + 1e-6).all()


def assert_at_least_as_good_as_statsmodels(series, p, q):
    fit = fit_arma(series, p, q)
    assert fit.ok.all()
    for i, y in enumerate(series):
        theirs = statsmodels(y, p, q)
        assert fit.loglik[i] > theirs.llf - 1e-5
        if p + q <= 2:  # at higher orders roots on the circle cost the filter its accuracy
            assert_matches_the_kalman_filter(y, fit, i)


@pytest.mark.parametrize("n", [25, 100])
@pytest.mark.parametrize(("p", "q"), [(1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (2, 2)])
def test_the_likelihood_is_at_least_that_of_statsmodels(p, q, n):
    assert_at_least_as_good_as_statsmodels(awkward_series(n, 1), p, q)


@pytest.mark.slow
@pytest.mark.parametrize(("p", "q"), ORDERS)
def test_the_likelihood_is_at_least_that_of_statsmodels_at_every_order(p, q):
    assert_at_least_as_good_as_statsmodels(awkward_series(60, 2), p, q)


@pytest.mark.parametrize("mean", [True, False])
@pytest.mark.parametrize(("ar", "ma"), [((0.7,), ()), ((), (-0.5,)), ((1.2, -0.5), (0.5,))])
def test_a_clear_optimum_is_the_one_statsmodels_finds(ar, ma, mean):
    y = Process(ar, ma).draw(stream(), 300, 1) + 0.2
    fit = fit_arma(y, len(ar), len(ma), mean=mean)
    theirs = statsmodels(y[0], len(ar), len(ma), "c" if mean else "n")
    ours = np.r_[[fit.mean[0]] * mean, fit.ar[0], fit.ma[0], fit.variance]
    np.testing.assert_allclose(ours, theirs.params, atol=1e-3)
    assert_matches_the_kalman_filter(y[0], fit, mean=mean)


@pytest.mark.parametrize("n", [4, 20, 100])
def test_the_ma1_maximum_is_global_and_piles_up_on_the_boundary(n):
    series, theta = awkward_series(n, 300), np.sin(np.linspace(-np.pi / 2, np.pi / 2, 401))
    # Sines diagonalise the covariance matrix of every MA(1).
    angles = np.arange(1, n + 1) * np.pi / (n + 1)
    sines = np.sin(np.outer(angles, np.arange(1, n + 1))) * np.sqrt(2 / (n + 1))
    weights = 1 / (1 + theta**2 + 2 * theta * np.cos(angles)[:, None])
    z, ones = series @ sines, sines.sum(axis=0)
    squares = z**2 @ weights - (z * ones @ weights) ** 2 / (ones**2 @ weights)
    grid = np.log(weights).sum(axis=0) / 2 - n / 2 * np.log(2 * np.pi * np.e * squares / n)
    fit = fit_arma(series, 0, 1)
    np.testing.assert_allclose(fit.loglik, grid.max(axis=1), atol=0.01)
    assert (fit.loglik > grid.max(axis=1) - 1e-9).all()
    assert (fit.ma == -1).mean() > 0.1


def test_a_nearly_flat_likelihood_at_the_boundary_does_not_fail_the_fit():
    # A few of these in a million have one.
    series = Process((), (0.42800673,)).draw(np.random.default_rng(0), 30, 100_000)
    assert fit_arma(series, 0, 1).ok.all()


@pytest.mark.parametrize(("p", "q"), EACH_PATH)
def test_a_fit_depends_on_neither_neighbours_nor_layout_and_leaves_its_input_alone(p, q):
    series = awkward_series(40, 2)
    series[3] = np.nan
    given = series.copy()
    together = fit_arma(series, p, q).residuals
    np.testing.assert_array_equal(series, given)
    alone = [fit_arma(y[None], p, q).residuals[0] for y in np.asfortranarray(series)]
    np.testing.assert_array_equal(together, alone)


@pytest.mark.parametrize(("p", "q"), EACH_PATH)
@pytest.mark.parametrize(("scale", "offset"), [(1e-300, 0), (1e300, 0), (-3, 1e9)])
def test_units_do_not_matter(p, q, scale, offset):
    y = Process((0.6,), (0.5,)).draw(stream(), 200, 1)
    plain, moved = fit_arma(y, p, q), fit_arma(y * scale + offset, p, q)
    np.testing.assert_allclose(moved.residuals / scale, plain.residuals, atol=1e-4)
    np.testing.assert_allclose((moved.mean - offset) / scale, plain.mean, atol=1e-4)
    np.testing.assert_allclose(moved.loglik + 200 * np.log(abs(scale)), plain.loglik, atol=1e-4)


@pytest.mark.parametrize(("p", "q"), EACH_PATH)
def test_unusable_series_are_flagged(p, q):
    series = stream().standard_normal((4, 30))
    series[0], series[1, 7], series[2, 0] = 0.1, np.nan, np.inf
    fit = fit_arma(series, p, q)
    assert fit.ok.tolist() == [False, False, False, True]
    for values in (fit.residuals, fit.ar, fit.ma, fit.mean, fit.variance, fit.loglik):
        assert np.isnan(values[:3]).all() and np.isfinite(values[3]).all()


@pytest.mark.parametrize(("y", "p"), [((-1.0) ** np.arange(60), 1), (np.arange(60.0), 2)])
def test_a_likelihood_without_a_maximum_is_flagged(y, p):
    assert not fit_arma(y[None], p, 0).ok[0]


@pytest.mark.parametrize(
    ("ar", "ma"),
    [((0.99999,), ()), ((), (-1.0,)), ((0.9999,), (-0.9,)), ((1.998, -0.998001), (0.5,))],
)
def test_long_series_near_unit_roots_give_their_parameters(ar, ma):
    n = 100_000
    fit = fit_arma(Process(ar, ma).draw(stream(), n, 1), len(ar), len(ma))
    np.testing.assert_allclose(np.r_[fit.ar[0], fit.ma[0]], ar + ma, atol=4 / np.sqrt(n))
    assert fit.variance[0] == pytest.approx(1, abs=4 * np.sqrt(2 / n))


@pytest.mark.slow
def test_too_high_an_order_converges_on_a_million_values():
    y = Process((0.5,), (0.3,)).draw(stream(), 10**6, 1)
    assert fit_arma(y, 3, 3).loglik[0] > fit_arma(y, 1, 1).loglik[0]


def test_the_wrong_order_converges_to_its_pseudo_true_parameters():
    ar, ma = (0.9, -0.4), (1.2, -0.3)
    fit = fit_arma(Process(ar, ma).draw(stream(), 10_000, 16), 1, 1)
    errors = np.c_[fit.ar, fit.ma] - np.ravel(pseudo_true(ar, ma, 1, 1))
    assert (abs(errors.mean(axis=0)) < 4 * errors.std(axis=0, ddof=1) / np.sqrt(16)).all()


@pytest.mark.parametrize(
    ("order", "digest"),
    [
        ((1, 0), "caa4b865e180"),
        ((0, 1), "4994be6ee5cb"),
        ((1, 1), "dc055e534233"),
        ((2, 3), "9fde3b43fbce"),
    ],
)
def test_residuals_are_the_same_to_the_last_bit_on_every_cpu(order, digest):
    residuals = fit_arma(awkward_series(50, 5), *order).residuals
    assert hashlib.sha256(residuals.astype("<f8").tobytes()).hexdigest()[:12] == digest


@pytest.mark.parametrize(
    ("shape", "p", "q", "message"),
    [
        ((1, 50), 4, 3, "p . q <= 6"),
        ((1, 50), -1, 1, "p, q >= 0"),
        ((1, 50), 1.5, 0, "whole"),
        ((1, 5), 2, 2, "at least 6 values"),
        ((50,), 1, 0, "shape"),
    ],
)
def test_bad_input_is_refused(shape, p, q, message):
    with pytest.raises(InputError, match=message):
        fit_arma(np.ones(shape), p, q)
