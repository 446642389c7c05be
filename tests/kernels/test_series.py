import numpy as np
import pytest
from process_cases import CASES

from portcal.kernels.noise.series import draw
from portcal.stats.processes import Process

NOISES = ("normal", "t", "exponential", "uniform", "garch")


def stream():
    return np.random.Generator(np.random.SFC64(3))


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("ar", "ma"), [((), ()), ((0.9,), ()), ((), (1.2, -0.3)), ((0.5, 0, -0.2, 0.1, 0.1), (0.4,))]
)
@pytest.mark.parametrize(("n", "size"), [(4, 11), (300, 250)])
def test_draws_equal_the_definition_however_they_are_batched(ar, ma, noise, n, size):
    process, ours, theirs = Process(ar, ma, noise), stream(), stream()
    batches = [draw(process, ours, n, count) for count in (3, 0, size - 3)]
    np.testing.assert_array_equal(np.vstack(batches), process.draw(theirs, n, size))
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("name", CASES)
def test_every_kind_equals_its_definition_however_it_is_batched(name):
    process, ours, theirs = Process(**CASES[name]), stream(), stream()
    batches = [draw(process, ours, 150, count) for count in (3, 0, 90)]
    np.testing.assert_array_equal(np.vstack(batches), process.draw(theirs, 150, 93))
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("df", [1, 2, 2.0001, 3, 5, 30, 1e9])
def test_t_noise_is_numpys_stream(df):
    ours, theirs = stream(), stream()
    series = draw(Process(noise="t", df=df), ours, 1000, 300)
    np.testing.assert_array_equal(series, theirs.standard_t(df, (300, 1000)))
    assert ours.random() == theirs.random()
