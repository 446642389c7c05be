import numpy as np
import pytest
from scipy import linalg, signal, stats
from statsmodels.tsa.arima_process import arma_acovf

from portcal.errors import InputError
from portcal.stats.arma.pseudo_true import pseudo_true
from portcal.stats.processes import Process

NOISES = ("normal", "t", "exponential", "uniform", "garch")


def stream(seed=1):
    return np.random.Generator(np.random.SFC64(seed))


def autocovariances(ar, ma, count):
    return arma_acovf(np.r_[1, np.negative(ar)], np.r_[1, ma], count)


class UnitVectors:
    """A generator whose draws make `draw` return its own matrix."""

    def standard_normal(self, shape):
        return np.eye(*shape)


def test_the_default_process_is_numpys_normal_stream():
    assert (Process().draw(stream(), 7, 5) == stream().standard_normal((5, 7))).all()


@pytest.mark.parametrize("n", [2, 12])
@pytest.mark.parametrize(
    ("ar", "ma"),
    [((0.9999,), ()), ((), (1.2, -0.3)), ((1.3, -0.35), (0.5,)), ((0.5, 0, 0, -0.4), (2, 1, 3))],
)
def test_gaussian_series_have_the_stationary_covariance_from_the_first_value(ar, ma, n):
    matrix = Process(ar, ma).draw(UnitVectors(), n, n + len(ma))
    expected = linalg.toeplitz(autocovariances(ar, ma, n))
    np.testing.assert_allclose(matrix.T @ matrix, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ("t", stats.t(5)),
        ("exponential", stats.expon(-1)),
        ("uniform", stats.uniform(-(3**0.5), 12**0.5)),
    ],
)
def test_noise_has_its_law(noise, law):
    assert stats.kstest(Process(noise=noise).draw(stream(), 100, 500).ravel(), law.cdf)[1] > 0.001


def test_garch_starts_with_its_stationary_moments():
    alpha, beta = 0.1, 0.5
    first, second = Process(noise="garch", garch=(alpha, beta)).draw(stream(), 2, 200_000).T
    kurtosis = 3 / (1 - 2 * alpha**2 / (1 - (alpha + beta) ** 2))
    correlation = alpha * (1 - alpha * beta - beta**2) / (1 - 2 * alpha * beta - beta**2)
    for values, expected in [
        (first**2, 1),
        (first**4, kurtosis),
        (first * second, 0),
        ((first * second) ** 2, 1 + correlation * (kurtosis - 1)),
    ]:
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_skewed_series_start_with_their_stationary_skewness():
    cubes = Process((0.8,), noise="exponential").draw(stream(), 1, 100_000)[:, 0] ** 3
    assert abs(cubes.mean() - 2 / (1 - 0.8**3)) < 4 * stats.sem(cubes)


@pytest.mark.parametrize("ar", [(0.5,), (-0.99,), (1.9, -0.9025), (0, 0, 0, 0.9)])
def test_the_burn_in_forgets_the_start(ar):
    burn_in = Process(ar, noise="t").burn_in
    response = signal.lfilter([1], np.r_[1, np.negative(ar)], signal.unit_impulse(5 * burn_in))
    assert 1e-12 < linalg.norm(response[burn_in:]) / linalg.norm(response) < 1e-8


FROZEN = {
    "normal": (0, 2.0830269636655223),
    "t": (70, 4.405926646788342),
    "exponential": (70, -0.9650963535785655),
    "uniform": (70, 0.15057635372354233),
    "garch": (430, 3.729111423925466),
}


@pytest.mark.parametrize("noise", NOISES)
def test_streams_are_frozen(noise):
    process = Process((0.5, 0.2), (0.4,), noise)
    burn_in, last = FROZEN[noise]
    assert process.burn_in == burn_in
    assert process.draw(stream(), 10, 3)[-1, -1] == pytest.approx(last, rel=1e-13)


def test_equal_processes_are_equal_however_they_were_written():
    assert {Process([np.float64(0.5)], [1], "t"), Process((0.5,), (1.0,), "t", 5)} == {
        Process((0.5,), (1.0,), "t", 5.0)
    }


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"ar": (1,)}, "not stationary"),
        ({"ar": (0.7, 0.3)}, "not stationary"),
        ({"ar": (0.1,) * 10}, "not stationary"),
        ({"ar": (0, -1.1)}, "not stationary"),
        ({"ar": (0.99999,), "noise": "t"}, "burn-in"),
        ({"ar": "0.5"}, "not a list"),
        ({"ar": ("0.5",)}, "Use numbers"),
        ({"ma": (np.nan,)}, "Use numbers"),
        ({"ma": (1e300,)}, "Use numbers"),
        ({"ma": (0,) * 101}, "at most 100"),
        ({"noise": "unifrom"}, "Did you mean 'uniform'"),
        ({"df": 5}, "no effect"),
        ({"garch": (0.1, 0.8)}, "no effect"),
        ({"noise": "t", "df": 0}, "out of range"),
        ({"noise": "garch", "garch": (0.2, 0.8)}, "not stationary"),
        ({"noise": "garch", "garch": (-0.1, 0.8)}, "not stationary"),
        ({"noise": "garch", "garch": (0.1, 0.89999)}, "burn-in"),
        ({"noise": "garch", "garch": (0.1,)}, "not a pair"),
    ],
)
def test_bad_parameters_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Process(**fields)


def test_a_nested_process_is_its_own_pseudo_true_model():
    assert pseudo_true((0.123456789012, 0, 0), (1.5,), 2, 2) == ((0.123456789012, 0), (1.5, 0))


@pytest.mark.parametrize("p", [1, 2, 6])
@pytest.mark.parametrize(("ar", "ma"), [((0.9, -0.4), (1.2, -0.3)), ((0.999,), (-0.5,))])
def test_pseudo_true_autoregressions_solve_the_yule_walker_equations(ar, ma, p):
    gamma = autocovariances(ar, ma, p + 1)
    expected = linalg.solve_toeplitz(gamma[:-1], gamma[1:])
    np.testing.assert_allclose(pseudo_true(ar, ma, p, 0)[0], expected, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("ar", "ma"), [((0.5,), ()), ((1.2, -0.5), (0.9,)), ((), (0.8, -0.5)), ((), (0.05, -0.9))]
)
def test_the_pseudo_true_moving_average_forecasts_best(ar, ma):
    def error(theta):
        return autocovariances(-np.convolve(np.r_[1, np.negative(ar)], [1, theta])[1:], ma, 1)[0]

    (theta,) = pseudo_true(ar, ma, 0, 1)[1]
    rivals = [*np.linspace(-0.995, 0.995, 200), theta - 1e-6, theta + 1e-6]
    assert error(theta) < min(map(error, rivals)) + 1e-14


def test_a_pseudo_true_model_near_a_unit_root_stays_stationary():
    (phi,), _ = pseudo_true((1 - 1e-10,), (0.9,), 1, 0)
    assert 1 - 1e-7 < phi < 1
