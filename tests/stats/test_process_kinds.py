"""Each kind of process against its known law, moments or autocorrelations."""

import numpy as np
import pytest
from process_cases import CASES, stream
from scipy import linalg, special, stats
from statsmodels.tsa.arima_process import arma_acovf

from portcal.errors import InputError
from portcal.stats.processes import KINDS, Process, Removed, Role


class UnitVectors:
    """A generator whose draws make `draw` return its own matrix."""

    def standard_normal(self, shape):
        return np.eye(*shape)


def covariance_of(process, n):
    """Exactly, for a linear process of Gaussian noise."""
    matrix = process.draw(UnitVectors(), n, process.draws_per_series(n))
    return matrix.T @ matrix


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_every_kind_has_a_case():
    used = {
        type(kind)
        for keys in CASES.values()
        for p in [Process(**keys)]
        for kind in (p.law, *p.parts)
    }
    assert used == set(KINDS)


PINNED = {
    "t": (27, 70.02842255745),
    "exponential": (0, 178.9476509779),
    "uniform": (0, -262.1232073649),
    "gamma": (0, -85.33463629618),
    "lognormal": (0, -73.69069187647),
    "bernoulli": (0, 80),
    "skewed_t": (0, -102.0717302143),
    "stable": (0, -204.1982609837),
    "t_garch": (912, 6.541505688289),
    "stable_garch": (450, -65.99134257723),
    "skewed_gjr": (2450, 53.70190386885),
    "arch": (54, 37.79086406492),
    "sv": (0, 77.34875186324),
    "product": (2, -18.7860476363),
    "variance_break": (27, -1240.755951503),
    "variance_trend": (0, -6.561884109167),
    "seasonal": (16, -134.0393666191),
    "integrated": (0, 663.32714386),
    "fractional": (0, 625.9220174307),
    "levels": (0, 7590.167729536),
    "bilinear": (55, -32.97222631524),
    "threshold_ar": (121, 362.5806456202),
    "outliers": (0, -938.694890331),
    "missing": (0, 1163.919097713),
    "varma": (30, 516.5429618398),
    "common_garch": (360, 608.2497960883),
}


@pytest.mark.parametrize("name", CASES)
def test_streams_are_frozen(name):
    process, (burn_in, total) = Process(**CASES[name]), PINNED[name]
    series = process.draw(stream(), 30, 3)
    assert process.burn_in == burn_in
    assert np.nansum(series * np.arange(1, 31)) == pytest.approx(total, rel=1e-10)


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"noise": "gamma"}, stats.gamma(8, -(8**0.5), 8**-0.5)),
        ({"noise": "gamma", "gamma_shape": 4, "mirrored": True}, stats.pearson3(-1)),
        (
            {"noise": "lognormal", "sigma": 0.5},
            stats.lognorm(
                0.5, -stats.lognorm.mean(0.5) / stats.lognorm.std(0.5), 1 / stats.lognorm.std(0.5)
            ),
        ),
        ({"noise": "stable", "stability": 2}, stats.norm(0, 2**0.5)),
        ({"noise": "stable", "stability": 1}, stats.cauchy()),
        ({"noise": "stable", "stability": 0.5, "skew": 1}, stats.levy()),
    ],
)
def test_noise_has_its_law(keys, law):
    assert stats.kstest(Process(**keys).draw(stream(), 100, 500).ravel(), law.cdf)[1] > 0.001


@pytest.mark.parametrize(("a", "b"), [(1.5, 0), (1.7, -0.6), (1, 0.8), (0.8, 0.4)])
def test_stable_noise_has_its_characteristic_function(a, b):
    z = Process(noise="stable", stability=a, skew=b).draw(stream(), 100_000, 1)[0]
    for u in (0.3, 1.5):
        tilt = -2 / np.pi * np.log(u) if a == 1 else np.tan(np.pi * a / 2)
        expected = np.exp(-(u**a) * (1 - 1j * b * tilt))
        assert_mean(np.cos(u * z), expected.real)
        assert_mean(np.sin(u * z), expected.imag)


@pytest.mark.parametrize(("df", "skew"), [(5, 0.5), (3, -0.8)])
def test_skewed_t_noise_has_the_law_that_arch_gives_it(df, skew):
    law = pytest.importorskip("arch.univariate").SkewStudent()
    z = Process(noise="skewed_t", df=df, skew=skew).draw(stream(), 50_000, 1)[0]
    assert stats.kstest(z, lambda x: law.cdf(x, np.array([df, skew])))[1] > 0.001


def test_bernoulli_noise_has_two_values_and_variance_1():
    z = Process(noise="bernoulli", probability=0.02).draw(stream(), 100_000, 1)[0]
    np.testing.assert_allclose(np.unique(z), [-1 / 7, 7])
    assert_mean(z > 0, 0.02)


@pytest.mark.parametrize(
    ("keys", "fourth"),
    [
        ({"noise": "t", "df": 20, "volatility": "garch", "garch": (0.1, 0.4)}, 3 + 6 / 16),
        ({"noise": "uniform", "volatility": "arch", "arch": 0.3}, 1.8),
        ({"noise": "gjr", "garch": (0.03, 0.4), "leverage": 0.15}, 3),
    ],
)
def test_garch_processes_start_with_their_stationary_moments(keys, fourth):
    (alpha, beta), gamma = keys.get("garch", (keys.get("arch"), 0)), keys.get("leverage", 0)
    mean = alpha + gamma / 2  # of the weight of z^2
    square = (alpha**2 + alpha * gamma + gamma**2 / 2) * fourth + 2 * mean * beta + beta**2
    h2 = (1 - (mean + beta) ** 2) / (1 - square)
    first, second = Process(**keys).draw(stream(), 2, 60_000).T
    assert_mean(first**2, 1)
    assert_mean(first**4, fourth * h2)
    assert_mean(first * second, 0)
    assert_mean((first * second) ** 2, 1 - mean - beta + (mean * fourth + beta) * h2)
    assert_mean(np.sign(first) * second**2, -gamma / 2)


def test_the_squares_of_arch_noise_are_an_autoregression():
    squares = (
        Process(noise="uniform", volatility="arch", arch=(0.1, 0.3)).draw(stream(), 3, 60_000) ** 2
    )
    errors = squares[:, 2] - 0.6 - 0.1 * squares[:, 1] - 0.3 * squares[:, 0]
    for instrument in (1, squares[:, 0], squares[:, 1]):
        assert_mean(errors * instrument, 0)


def test_garch_without_a_variance_starts_in_its_stationary_law():
    y = Process(**CASES["stable_garch"]).draw(stream(), 300, 4000)
    assert np.isfinite(y).all()
    assert stats.ks_2samp(y[:, 0], y[:, -1]).pvalue > 0.001


def test_stochastic_volatility_has_its_moments():
    phi, sigma = 0.8, 0.4
    first, second = Process(noise="sv", sv=(phi, sigma)).draw(stream(), 2, 200_000).T
    variance = sigma**2 / (1 - phi**2)
    assert_mean(first**2, 1)
    assert_mean(first**4, 3 * np.exp(variance))
    assert_mean((first * second) ** 2, np.exp(phi * variance))


def test_product_noise_is_the_product_of_neighbours():
    z = stream().standard_normal((4, 11))
    np.testing.assert_array_equal(
        Process(noise="product").draw(stream(), 10, 4), z[:, 1:] * z[:, :-1]
    )


@pytest.mark.parametrize(
    ("keys", "variances"),
    [
        ({"variance_break": 9, "break_at": 0.4}, [1, 1, 9, 9, 9]),
        ({"variance_trend": 3}, [1, 1.5, 2, 2.5, 3]),
    ],
)
def test_the_variance_changes_where_it_is_told_to(keys, variances):
    np.testing.assert_allclose(covariance_of(Process(**keys), 5), np.diag(variances))
    filtered = covariance_of(Process(ma=[1], **keys), 5).diagonal()
    np.testing.assert_allclose(filtered, np.add(variances, [1, *variances[:-1]]))


@pytest.mark.parametrize("ar", [(), (0.6,)])
def test_seasonal_series_have_the_covariance_of_the_multiplied_polynomials(ar):
    process = Process(ar, [-0.4], seasonal_ar=[0.5, 0.2], seasonal_ma=[-0.55], period=4)
    below = np.convolve([1, *np.negative(ar)], [1, 0, 0, 0, -0.5, 0, 0, 0, -0.2])
    expected = arma_acovf(below, np.convolve([1, -0.4], [1, 0, 0, 0, -0.55]), 15)
    np.testing.assert_allclose(covariance_of(process, 15), linalg.toeplitz(expected), atol=1e-9)


@pytest.mark.parametrize("d", [-0.45, 0.2, 0.45])
def test_fractional_noise_has_its_covariance_from_the_first_value(d):
    k, gamma = np.arange(40), special.gamma
    expected = gamma(1 - 2 * d) * gamma(k + d) / (gamma(d) * gamma(1 - d) * gamma(k + 1 - d))
    np.testing.assert_allclose(covariance_of(Process(fractional=d), 40), linalg.toeplitz(expected))


def test_differences_undo_integration():
    keys = {"ma": [-0.4], "seasonal_ma": [-0.55], "period": 12}
    y = np.diff(Process(**keys, differences=1, seasonal_differences=1).draw(stream(), 41, 3))
    np.testing.assert_allclose(
        y[:, 12:] - y[:, :-12], Process(**keys).draw(stream(), 41, 3)[:, 13:]
    )


def test_a_trend_and_seasonal_means_are_added():
    y = Process(trend=[1, 2, 3], seasonal_means=[10, 20]).draw(stream(), 3, 2)
    np.testing.assert_allclose(y - stream().standard_normal((2, 3)), [[16, 37, 44]] * 2)


def test_bilinear_series_have_their_moments():
    y = Process(bilinear=0.5).draw(stream(), 3, 50_000).T
    assert_mean(y[0] ** 2, 1 / 0.75)
    assert_mean(y[0] * y[1], 0)
    assert_mean(y[0] * y[2], 0)
    assert_mean(y[0] * y[1] * y[2], 0.5 / 0.75)


def test_an_absolute_autoregression_is_skew_normal():
    """Andel, Netuka and Zvara's stationary law of y_t = a |y_(t-1)| + e_t."""
    y = Process(threshold_ar=[-0.6, 0.6]).draw(stream(), 1, 20_000)[:, 0]
    assert stats.kstest(y, stats.skewnorm(0.6 / 0.8, scale=1 / 0.8).cdf)[1] > 0.001


def test_outliers_strike_their_share_with_either_sign():
    y = Process(noise="uniform", outliers=0.1, outlier_size=20).draw(stream(), 500, 100).ravel()
    assert_mean(y > 18, 0.05)
    assert_mean(y < -18, 0.05)
    assert_mean(y**2, 1 + 0.1 * 400)


def test_values_are_missing_independently_of_the_series_and_of_each_other():
    first, second = Process([0.6], missing=0.2).draw(stream(), 2, 50_000).T
    assert_mean(np.isnan(first), 0.2)
    assert_mean(np.isnan(first) & np.isnan(second), 0.04)
    assert_mean((first * second)[np.isfinite(first * second)], 0.6 / 0.64)


def test_varma_series_start_with_their_stationary_covariances():
    keys = CASES["varma"]
    a, m, sigma = (np.array(keys[key]) for key in ("vector_ar", "vector_ma", "covariance"))
    same = linalg.solve_discrete_lyapunov(
        a, sigma + m @ sigma @ m.T + a @ sigma @ m.T + m @ sigma @ a.T
    )
    y = Process(**keys).draw(stream(), 2, 40_000)
    assert y.shape == (40_000, 2, 2)
    for i, j in np.ndindex(2, 2):
        assert_mean(y[:, i, 0] * y[:, j, 0], same[i, j])
        assert_mean(y[:, i, 1] * y[:, j, 0], (a @ same + m @ sigma)[i, j])


@pytest.mark.parametrize("common", [False, True])
def test_common_volatility_ties_the_sizes_of_components(common):
    y = Process(noise="sv", sv=(0.6, 0.6), dimension=2, common_volatility=common).draw(
        stream(), 1, 100_000
    )
    assert_mean(y[:, 0, 0] * y[:, 1, 0], 0)
    assert_mean((y[:, 0, 0] * y[:, 1, 0]) ** 2, np.exp(common * 0.36 / 0.64))


AIRLINE = {"ma": [-0.4], "seasonal_ma": [-0.55], "period": 12}
SUMS = {"differences": 1, "seasonal_differences": 1}
AIRLINE_FIT = Removed(ma=(1,), seasonal_ma=(1,), period=12, trend=-1, **SUMS)
VAR = {"dimension": 2, "vector_ar": [[0.5, 0.1], [0, 0.3]]}


@pytest.mark.parametrize(
    ("keys", "removed", "role"),
    [
        (AIRLINE | SUMS, AIRLINE_FIT, Role.SIZE),
        (AIRLINE | SUMS | {"trend": [1, 2], "seasonal_means": range(12)}, AIRLINE_FIT, Role.SIZE),
        (AIRLINE | SUMS | {"trend": [1, 2, 3]}, AIRLINE_FIT, Role.POWER),
        (AIRLINE | SUMS | {"ar": [0.3]}, AIRLINE_FIT, Role.POWER),
        (AIRLINE | SUMS | {"period": 4}, AIRLINE_FIT, Role.POWER),
        (AIRLINE, AIRLINE_FIT, Role.POWER),  # differenced too often
        (AIRLINE, Removed(ma=(1, 12, 13)), Role.SIZE),
        (AIRLINE, Removed(ma=(1, 13)), Role.POWER),
        ({"ar": [0, 0, 0, 0.5]}, Removed(seasonal_ar=(1,), period=4), Role.SIZE),
        ({"differences": 1}, Removed(), Role.POWER),
        ({"differences": 1}, Removed(ar=(1,)), Role.UNKNOWN),
        ({"differences": 1, "trend": [0, 1]}, Removed(differences=1, trend=-1), Role.SIZE),
        ({"trend": [5]}, Removed(ar=(1,), trend=-1), Role.POWER),
        ({"trend": [5, 1], "seasonal_means": [1, 2]}, Removed(trend=1, dummies=4), Role.SIZE),
        ({"seasonal_means": [1, 2, 3]}, Removed(dummies=4), Role.POWER),
        ({"fractional": 0.1}, Removed(ar=(1,)), Role.POWER),
        ({"noise": "stable", "outliers": 0.1, "missing": 0.1}, Removed(sizes=True), Role.SIZE),
        ({"ar": [0.5], "outliers": 0.1}, Removed(ar=(1,)), Role.UNKNOWN),
        ({"noise": "garch"}, Removed(sizes=True), Role.POWER),
        ({"noise": "garch"}, Removed(sizes=True, garch=(1, 1)), Role.SIZE),
        ({"noise": "garch"}, Removed(sizes=True, garch=(3, 0)), Role.POWER),
        ({"noise": "gjr"}, Removed(sizes=True, garch=(1, 1)), Role.POWER),
        ({"variance_break": 9}, Removed(), Role.UNKNOWN),
        ({"variance_break": 1}, Removed(), Role.SIZE),
        ({"bilinear": 0.5}, Removed(), Role.UNKNOWN),
        ({"threshold_ar": [0.1, 0.5]}, Removed(), Role.POWER),
        ({"threshold_ar": [0.5, 0.5]}, Removed(ar=(1,)), Role.SIZE),
        ({"dimension": 3, "correlation": 0.5}, Removed(), Role.SIZE),
        (VAR, Removed(), Role.POWER),
        (VAR, Removed(ar=(1,)), Role.SIZE),
        (VAR | {"ar": [0.2]}, Removed(ar=(1,)), Role.POWER),
    ],
)
def test_a_process_knows_whether_it_is_a_null(keys, removed, role):
    assert Process(**keys).hypothesis(removed).role is role


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seasonal_ar": [0.5]}, "seasonal_ar needs .* period = 12"),
        ({"seasonal_ar": [1], "period": 4}, r"seasonal_ar = \[1.0\] is not stationary"),
        ({"period": 2.5}, "not a whole number"),
        ({"seasonal_means": [1, 2], "period": 4}, "one for each season"),
        ({"seasonal": [0.5]}, "Did you mean 'seasonal_"),
        ({"leverage": 0.1, "noise": "garch"}, 'no effect on garch noise. Set volatility = "gjr"'),
        ({"skew": 0.5}, 'Set noise = "skewed_t" or "stable"'),
        ({"noise": "garch", "volatility": "sv"}, "a volatility already"),
        ({"volatility": "t"}, "is unknown"),
        ({"noise": "gjr", "leverage": 0.3}, "not stationary"),
        ({"noise": "stable", "stability": 1, "volatility": "garch"}, "not stationary with stable"),
        ({"noise": "arch", "arch": []}, "arch"),
        ({"noise": "t", "df": 2, "bilinear": 0.3}, "needs noise with a variance"),
        ({"threshold_ar": [-2, -0.6]}, "not stationary"),
        ({"fractional": 0.5}, "out of range"),
        ({"missing": 20}, "a share from 0 to 0.9"),
        ({"missing": True}, "out of range"),
        ({"dimension": 51}, "from 1 to 50"),
        ({"vector_ar": [[0.5]]}, "needs several series"),
        ({"noise": "garch", "common_volatility": True}, "needs several series"),
        (VAR | {"dimension": 3}, "needs a matrix of 3 rows"),
        ({"dimension": 2, "vector_ar": [[0.9, 0.5], [0.5, 0.9]]}, "not stationary"),
        ({"dimension": 2, "covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"dimension": 3, "correlation": -0.6}, "from -0.499"),
    ],
)
def test_bad_parameters_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Process(**keys)
