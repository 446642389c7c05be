import hashlib
import os
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from portcal.kernels.arma.fit import fit_arma
from portcal.kernels.sarima.fit import Sarima
from portcal.stats.arma.likelihood import exact_likelihood
from portcal.stats.arma.orders import Orders

AIRLINE = Orders(ma=(1,), seasonal_ma=(1,), differences=1, seasonal_differences=1, period=12)
MIXED = Orders((1, 2), (1,), (1,), (1, 2), period=4)
MODELS = {
    "airline": (AIRLINE, [-0.4, -0.55]),
    "on the MA boundary": (AIRLINE, [-1.0, -1.0]),
    "mixed": (MIXED, [0.5, 0.2, 0.3, 0.6, -0.4, 0.2]),
    "near unit roots": (Orders((1,), (1,), (1,), period=4), [0.999, 0.3, 0.99]),
    "holes, not invertible": (
        Orders((1, 3), (2, 5), (2,), (), 2, 0, 4),
        [0.5, 0.2, 0.3, 1.6, -0.4],
    ),
    "evenly spaced": (Orders((3, 6), (2, 4)), [0.9, -0.4, 0.5, 0.3]),
    "weekly": (Orders((1,), (), (1,), (1,), 0, 1, 52), [0.5, 0.3, -0.6]),
    "random walk": (Orders(differences=1), []),
}
N = 130
GAPS = {
    "none": [],
    "at the ends": [0, 1, N - 1],
    "in the start-up": [0, 2, 3, 6, 30, 31, 50],
    "a whole season": list(range(2, N, 4)),
}


def normals(*shape, seed=7):
    return np.random.Generator(np.random.SFC64(seed)).standard_normal(shape)


def mask(times=(), n=N):
    return np.isin(np.arange(n), times)


def awkward_series(n, period):
    """White noise, unit roots, a fixed season, roots near the circle, and MA roots on it."""
    e, time = normals(7, n + 200, seed=n), np.arange(n + 200)

    def both(plain, seasonal):
        return np.convolve([1, plain], np.r_[1, np.zeros(period - 1), seasonal])

    rows = [
        e[0],
        e[1].cumsum(),
        e[2].cumsum().cumsum(),
        e[3] + 5 * np.sin(2 * np.pi * time / period) + time / 20,
        lfilter(both(-0.4, -0.55), both(-1, -1), e[4]),
        lfilter([1, 0.3], both(-0.99, -0.98), e[5]),
        lfilter(both(-1, -1), [1], e[6]),
    ]
    return np.array(rows)[:, -n:]


@pytest.mark.parametrize("gaps", [[], [1, 5, 6, 40]])
def test_the_oracle_is_statsmodels_exact_diffuse_filter(gaps):
    orders, coefficients = Orders((1,), (1,), (), (1,), 1, 1, 4), [0.5, 0.3, -0.6]
    y, exog = awkward_series(60, 4)[4], normals(60, 2)
    y[gaps] = np.nan
    ours = exact_likelihood(y, orders, coefficients, exog)
    model = SARIMAX(y, exog, (1, 1, 1), (0, 1, 1, 4), use_exact_diffuse=True)
    theirs = model.filter([*ours.regression, *coefficients, ours.variance]).filter_results
    kept = ~np.isnan(y) & (theirs.forecasts_error_diffuse_cov[0, 0] < 1e-9)
    assert (kept == np.isfinite(ours.residuals)).all() and kept.sum() == 55 - len(gaps)
    errors = theirs.forecasts_error[0, kept] / np.sqrt(theirs.forecasts_error_cov[0, 0, kept])
    np.testing.assert_allclose(ours.residuals[kept] / np.sqrt(ours.variance), errors, atol=1e-7)
    assert ours.loglik == pytest.approx(theirs.llf_obs[kept].sum(), abs=1e-7)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("model", MODELS)
def test_the_filter_and_its_inverse_are_those_of_the_dense_covariance_matrix(model, gaps):
    (orders, coefficients), missing = MODELS[model], mask(GAPS[gaps])
    noise, exog = normals(1, N), normals(N, 2, seed=1)
    series = Sarima(orders, missing).simulate(np.array(coefficients), noise)
    assert (np.isnan(series[0]) == missing).all()
    recovered = exact_likelihood(series[0], orders, coefficients).residuals
    np.testing.assert_allclose(recovered, noise[0] + 0 * recovered, atol=1e-5)

    series += exog @ [1, -2]
    ours = Sarima(orders, missing, exog).filter(series, np.array(coefficients))
    oracle = exact_likelihood(series[0], orders, coefficients, exog)
    np.testing.assert_allclose(ours.residuals[0], oracle.residuals, atol=1e-5)
    np.testing.assert_allclose(ours.regression[0], oracle.regression, atol=1e-6)
    assert (ours.loglik[0], ours.variance[0]) == pytest.approx((oracle.loglik, oracle.variance))


def assert_at_least_as_good_as_statsmodels(order, seasonal, n):
    p, q, sp, sq = (tuple(range(1, k + 1)) for k in (*order[::2], *seasonal[:3:2]))
    orders = Orders(p, q, sp, sq, order[1], seasonal[1], seasonal[3])
    series = awkward_series(n, orders.period)
    fit = Sarima(orders, mask(n=n), None if orders.start_up else np.ones((n, 1))).fit(series)
    assert fit.ok.all()
    for y, loglik in zip(series, fit.loglik, strict=True):
        with warnings.catch_warnings(record=True):
            theirs = ARIMA(
                np.convolve(y, orders.differencing(), "valid"),
                order=(len(p), 0, len(q)),
                seasonal_order=(len(sp), 0, len(sq), orders.period),
                trend="n" if orders.start_up else "c",
            ).fit(cov_type="none")
        assert loglik > theirs.llf - 1e-5


@pytest.mark.parametrize(
    ("order", "seasonal", "n"),
    [
        ((0, 1, 1), (0, 1, 1, 12), 72),
        ((1, 0, 0), (1, 0, 0, 4), 80),
        pytest.param((1, 0, 1), (1, 0, 1, 4), 80, marks=pytest.mark.slow),
        pytest.param((2, 1, 2), (0, 1, 1, 4), 100, marks=pytest.mark.slow),
        pytest.param((0, 1, 2), (2, 1, 2, 4), 70, marks=pytest.mark.slow),
    ],
)
def test_the_likelihood_is_at_least_that_of_statsmodels(order, seasonal, n):
    assert_at_least_as_good_as_statsmodels(order, seasonal, n)


@pytest.mark.parametrize("gaps", [[], [3, 40, 41]])
def test_no_neighbouring_point_is_better_by_the_oracle(gaps):
    orders, coefficients = MODELS["mixed"]
    missing, ones = mask(gaps), np.ones((N, 1))
    y = Sarima(orders, missing).simulate(np.array(coefficients), normals(1, N))
    fit = Sarima(orders, missing, ones).fit(y, np.array(coefficients))
    for step in np.vstack([np.eye(6), -np.eye(6)]) * 1e-4:
        assert exact_likelihood(y[0], orders, fit.coefficients[0] + step, ones).loglik < fit.loglik


@pytest.mark.slow
@pytest.mark.parametrize(("p", "q"), [(1, 0), (0, 1), (1, 1), (2, 0)])
def test_the_global_search_agrees_with_that_of_plain_arma(p, q):
    series = awkward_series(80, 4)
    orders = Orders(tuple(range(1, p + 1)), tuple(range(1, q + 1)))
    ours = Sarima(orders, mask(n=80), np.ones((80, 1))).fit(series)
    np.testing.assert_allclose(ours.loglik, fit_arma(series, p, q).loglik, atol=1e-5)


@pytest.mark.parametrize("gaps", [[], [4, 50]])
@pytest.mark.parametrize("orders", [AIRLINE, Orders((1,), (1, 2), period=4)])
def test_a_fit_depends_on_its_own_series_alone(orders, gaps):
    series = np.vstack([awkward_series(N, 12), np.full((2, N), [[np.inf], [0.0]]), normals(2, N)])
    given, kernel = series.copy(), Sarima(orders, mask(gaps))
    together = kernel.fit(series)
    np.testing.assert_array_equal(series, given)
    assert together.ok.tolist() == [True] * 7 + [False, False, True, True]
    alone = [kernel.fit(y[None]).residuals[0] for y in np.asfortranarray(series)]
    np.testing.assert_array_equal(together.residuals, alone)


@pytest.mark.parametrize("gaps", [[], [4, 50]])
@pytest.mark.parametrize(("scale", "offset"), [(1e-300, 0), (1e300, 0), (-3, 1e9)])
def test_units_do_not_matter(scale, offset, gaps):
    y = awkward_series(N, 12)[4:5]
    for orders, exog in (AIRLINE, None), (Orders((1,), (1,)), np.ones((N, 1))):
        kernel = Sarima(orders, mask(gaps), exog)
        moved = kernel.fit(y * scale + offset).residuals / scale
        np.testing.assert_allclose(moved, kernel.fit(y).residuals, atol=1e-4)


@pytest.mark.parametrize(
    ("y", "orders"),
    [
        (np.arange(N) % 12 + 0.1 * np.arange(N), AIRLINE),
        (np.arange(N) % 4.0, Orders(seasonal_ar=(1,), period=4)),
        (np.arange(N) * 1.0, Orders((1, 2))),
    ],
)
def test_a_series_that_the_model_reproduces_has_no_fit(y, orders):
    fit = Sarima(orders, mask()).fit(y[None])
    assert not fit.ok[0] and np.isnan(fit.residuals).all() and np.isnan(fit.coefficients).all()


def test_a_long_series_gives_its_parameters():
    n, coefficients = 50_000, np.array([-0.4, -0.55])
    kernel = Sarima(AIRLINE, mask(n=n))
    fit = kernel.fit(kernel.simulate(coefficients, normals(1, n)), np.zeros(2))
    np.testing.assert_allclose(fit.coefficients[0], coefficients, atol=4 / np.sqrt(n))


def test_working_memory_does_not_grow_with_the_number_of_series():
    def peak(size):
        series = normals(size, 12)
        tracemalloc.start()
        Sarima(Orders((1, 2, 3, 4, 5)), mask(n=12)).fit(series, np.zeros(5))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used - 8 * series.nbytes  # copies of the series, and the result

    assert peak(10_000) < 1.1 * peak(2_500)


def digest():
    total = hashlib.sha256()
    for orders, coefficients in MODELS["airline"], MODELS["mixed"]:
        for gaps in [], [2, 40]:
            series = Sarima(orders, mask(gaps)).simulate(np.array(coefficients), normals(2, N))
            fit = Sarima(orders, mask(gaps), normals(N, 1, seed=2)).fit(series)
            total.update(np.nan_to_num(fit.residuals).astype("<f8").tobytes())
    return total.hexdigest()[:12]


DIGEST = "0c45a03db051"


def test_residuals_are_the_same_to_the_last_bit_on_every_cpu():
    assert digest() == DIGEST


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_bits():
    code = f"import runpy; print(runpy.run_path({__file__!r})['digest']())"
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=generic, text=True).strip()
        == DIGEST
    )
