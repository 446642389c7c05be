import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from portcal.calibration.surface.distribution import SCORES, Distribution
from portcal.calibration.surface.quantiles import log_quantiles, measurable_scores, score_variance
from portcal.stats.limits import limit_quantiles

TAILS = stats.norm.sf(SCORES)


def imhof(weights, x):
    def integrand(u):
        angle = np.arctan(weights * u).sum() / 2 - x * u / 2
        return np.sin(angle) / u * np.exp(-np.log1p((weights * u) ** 2).sum() / 4)

    return 0.5 + integrate.quad(integrand, 0, 2000 / len(weights), limit=5000)[0] / np.pi


@pytest.mark.parametrize("m", [8, 40, 499])
def test_the_weighted_limit_agrees_with_imhofs_integral(m):
    tails = np.array([0.999, 0.5, 0.05, 1e-4])
    found = [imhof(np.arange(1, m + 1) / m, x) for x in limit_quantiles("weighted", m, tails)]
    assert_allclose(found, tails, atol=1e-7)


def test_the_weighted_limit_at_the_first_lags_agrees_with_closed_forms():
    assert_allclose(limit_quantiles("weighted", 1, TAILS), stats.chi2.isf(TAILS, 1), rtol=1e-7)
    # In polar coordinates, a^2 + b^2 / 2 is an exponential variable times a function of the angle.
    angles = np.linspace(0, np.pi, 200, endpoint=False)
    x = limit_quantiles("weighted", 2, TAILS)[:, None]
    assert_allclose(np.exp(-x / (2 - np.sin(angles) ** 2)).mean(axis=1), TAILS, rtol=1e-6)


@pytest.mark.parametrize("m", [1, 2, 10, 499])
def test_a_chi_square_law_is_rebuilt_far_beyond_its_quantiles(m):
    law = Distribution(SCORES, np.log(stats.chi2.isf(TAILS, m)), m / 2)
    tails = np.concatenate([1 - np.geomspace(1e-9, 0.5, 200), np.geomspace(0.5, 1e-30, 2000)])
    found = law.sf(stats.chi2.isf(tails, m))
    assert_allclose(found, tails, rtol=2e-4)
    assert_allclose(found, tails, atol=3e-5, rtol=0)


@given(st.lists(st.floats(-0.1, 1), min_size=23, max_size=23), st.floats(0.5, 100))
def test_even_disordered_quantiles_give_a_monotone_law(steps, shape):
    law = Distribution(SCORES, np.cumsum(steps), shape)
    tails = law.sf(np.concatenate([[-np.inf, 0], np.geomspace(1e-9, 1e12, 3000), [np.inf]]))
    assert (np.diff(tails) <= 0).all() and tails[0] == 1 and tails[-1] == 0


def test_quantiles_are_recovered_from_exact_and_from_noisy_counts():
    law = stats.f(3, 20)
    thresholds = law.isf(stats.norm.sf(np.linspace(-3.45, 4.3, 32)))[None]
    exact = log_quantiles(thresholds, 1e9 * law.sf(thresholds), 1e9, SCORES)[0]
    assert_allclose(stats.norm.isf(law.sf(np.exp(exact))), SCORES, atol=2e-4)

    size = 2000
    sample, scores = law.rvs(size, random_state=1), measurable_scores(size)
    counts = (sample[:, None] > thresholds).sum(axis=0)[None]
    noisy = log_quantiles(thresholds, counts, size, scores)[0]
    errors = stats.norm.isf(law.sf(np.exp(noisy))) - scores
    assert scores[-1] < 3 and (np.abs(errors) < 4 * np.sqrt(score_variance(scores, size))).all()


def test_a_law_of_a_few_atoms_has_no_quantiles():
    thresholds, counts = np.repeat([[1.0, 2, 3, 4]], 8, 1), np.repeat([[900, 500, 100, 0]], 8, 1)
    assert np.isnan(log_quantiles(thresholds, counts, 1000, measurable_scores(1000))).all()
