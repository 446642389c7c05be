"""Gaps, seasons and several series, against definitions written out term by term."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from portcal.errors import InputError
from portcal.stats.portmanteau import ALL, TESTS, Reading, named_tests, statistics
from portcal.stats.portmanteau.robust import DEBIASED, robust_correlogram

EVERY = [*TESTS.values(), DEBIASED]
SEVERAL = [test for test in EVERY if "dimension" in test.reads]


def named(test):
    return test.name


def values(test, x, lags, fitdf=0, **reading):
    test = test.reading(Reading(**reading))
    return test.family.evaluate(np.asarray(x, float), [test.base], np.array(lags), fitdf)[:, 0]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_t(5, shape)


def test_all_stays_the_first_nine():
    assert named_tests("all") == ALL == tuple(TESTS)[:9]


@pytest.mark.parametrize("test", EVERY, ids=named)
def test_gaps_change_nothing_when_none_is_inside(test):
    x, lags = noise(4, 50), [1, 7, 30]
    padded = np.pad(x, [(0, 0), (0, 5)], constant_values=np.nan)
    for series in x, padded:
        assert_allclose(values(test, series, lags, gaps=True), values(test, x, lags), rtol=1e-10)


@pytest.mark.parametrize("test", EVERY, ids=named)
def test_each_row_has_its_own_gaps_and_a_lag_without_pairs_adds_nothing(test):
    x, lags = noise(4, 40), [1, 2, 3, 30]
    x[0, ::2], x[1, 5:20], x[2] = np.nan, np.nan, np.nan
    together = values(test, x, lags, gaps=True)
    assert_allclose(together, [values(test, row[None], lags, gaps=True)[0] for row in x])
    assert np.isnan(together[2]).all() and np.isfinite(together[[0, 1, 3]]).all()
    assert together[0, 0] == 0
    if test.limit == "unweighted":
        assert together[0, 1] == together[0, 2]


@pytest.mark.parametrize("name", TESTS)
def test_the_classical_size_is_the_same_with_a_fifth_missing(name):
    size, rng = 3000, np.random.default_rng(1)
    x = rng.standard_normal((size, 250))
    x[:, rng.permutation(250)[:50]] = np.nan
    full = statistics(rng.standard_normal((size, 200)), [name], [5])
    gappy = statistics(x, [name], [5], reading=Reading(gaps=True))
    rates = [(TESTS[name].law(5).sf(statistic) < 0.2).mean() for statistic in (full, gappy)]
    assert abs(rates[0] - rates[1]) < 4 * np.sqrt(2 * 0.2 * 0.8 / size)


@pytest.mark.parametrize(("season", "gaps"), [(1, False), (3, False), (2, True)])
def test_correlated_statistic_equals_a_dense_solution(season, gaps):
    rng, m = np.random.default_rng(2), 8
    x = np.convolve(rng.standard_normal(330), np.ones(31), "valid") + rng.standard_normal(300)
    x[::7] = np.nan if gaps else x[::7]
    y, lags = np.nan_to_num(x - np.nanmean(x)), season * np.arange(1, m + 1)
    e = [np.r_[np.zeros(k), y[k:] * y[:-k]] for k in lags]
    t, r = np.array([part.sum() / np.linalg.norm(part) for part in e]), np.eye(m)
    for j, k in itertools.combinations(range(m), 2):
        a, b = e[j][lags[k] :], e[k][lags[k] :]
        if abs(a @ b) > 2.576 * np.linalg.norm(a * b):
            r[j, k] = r[k, j] = a @ b / np.linalg.norm(a) / np.linalg.norm(b)
    assert np.count_nonzero(r) > m
    expected = [t[:k] @ np.linalg.solve(r[:k, :k], t[:k]) for k in range(1, m + 1)]
    test = TESTS["dalla_giraitis_phillips"]
    found = values(test, x[None], range(1, m + 1), season=season, gaps=gaps)
    assert_allclose(found[0], expected, rtol=1e-9)


def test_the_automatic_lag_follows_its_rule_at_every_largest_lag():
    x, n, lags = noise(300, 43), 40, np.arange(1, 9)
    x = x[:, 3:] + np.linspace(0, 1, 300)[:, None] * (x[:, :-3] + x[:, 2:-1])
    z = np.diff(values(TESTS["robust_box_pierce"], x, lags), prepend=0) * (n - lags) / n
    test = TESTS["escanciano_lobato"]
    found, chosen, penalties = values(test, x, lags), test.extras(x, lags)["chosen_lag"], set()
    for row, m in itertools.product(range(len(x)), lags):
        penalty = np.log(n) if z[row, :m].max() <= 2.4 * np.log(n) else 2
        p = np.argmax(np.cumsum(z[row, :m] - penalty)) + 1
        assert chosen[row, m - 1] == p and found[row, m - 1] == pytest.approx(z[row, :p].sum())
        penalties.add(penalty)
    assert len(penalties) == 2


def test_the_debiased_sums_have_mean_zero_over_all_orders():
    x, sums = np.array([0.3, 2, np.nan, -1, 5, 0.1]), []
    for order in itertools.permutations(x[~np.isnan(x)]):
        x[~np.isnan(x)] = order
        found = robust_correlogram(x, 3, Reading(gaps=True), debiased=True)
        sums.append(found.correlations - found.centre)
        assert_allclose(np.cumsum(found.t**2), values(DEBIASED, [x], [1, 2, 3], gaps=True)[0])
    assert_allclose(np.mean(sums, axis=0), 0, atol=1e-14)


def test_the_correlogram_says_which_component_leads():
    x = noise(2, 401)
    found = robust_correlogram(np.stack([x[0, 1:], x[0, :-1] + x[1, 1:]]), 3, Reading(dimension=2))
    assert np.argwhere(np.abs(found.t) > 4).tolist() == [[0, 1, 0]]
    assert_allclose(found.correlations / found.band * 1.959963984540054, found.t)


@pytest.mark.parametrize("test", EVERY[9:12] + EVERY[-1:], ids=named)
def test_rare_events_give_modest_numbers(test):
    x = np.zeros((4, 60))
    x[0, [10, 40]], x[1, [10, 40]], x[2, 5], x[3] = (1, -1), (1, -1.0001), 1, np.arange(60) % 2
    found = values(test, x * 0.1 + 0.7, [1, 5])
    assert np.isfinite(found).all() and (found[:3, 0] < 1.1).all()


@pytest.mark.parametrize("test", SEVERAL, ids=named)
@pytest.mark.parametrize("k", [2, 5])
def test_a_linear_map_changes_nothing(test, k):
    x, lags = noise(6, k, 70), [1, 4]
    x[:, 0, 9] = np.nan
    mapped = noise(k, k, seed=1) * 10.0 ** np.arange(-50, 50, 100 / k)[:, None] @ (x + 3)
    reading = {"dimension": k, "season": 2, "gaps": True}
    expected = values(test, x, lags, **reading)
    assert np.isfinite(expected).all()
    assert_allclose(values(test, mapped, lags, **reading), expected, rtol=1e-9)


@pytest.mark.parametrize("test", SEVERAL, ids=named)
def test_one_component_is_one_series_and_collinear_ones_are_nan(test):
    x, lags = noise(3, 3, 40), [1, 6]
    assert_allclose(values(test, x[:, :1], lags, dimension=1), values(test, x[:, 0], lags))
    x[0, 2], x[1, 1] = 0.3 * x[0, 0] - x[0, 1] + 1e3, 0.1
    found = values(test, x, lags, dimension=3)
    assert np.isnan(found[:2]).all() and np.isfinite(found[2]).all()


@pytest.mark.parametrize(("k", "season"), [(2, 1), (3, 1), (4, 2)])
def test_the_determinant_equals_a_dense_one_until_it_is_singular(k, season):
    n, test = 20, TESTS["mahdi_mcleod"].reading(Reading(season, k))
    x, largest = noise(k, n), test.largest_lag(n)
    y = x - x.mean(axis=1, keepdims=True)
    y = np.linalg.solve(np.linalg.cholesky(y @ y.T), y)

    def matrix(m):
        shifted = [np.pad(y, [(0, 0), (j * season, (m - j) * season)]) for j in range(m + 1)]
        return np.vstack(shifted) @ np.vstack(shifted).T

    lags = np.arange(1, largest + 2)
    found = test.family.evaluate(x[None], [test.base], lags, 0)[0, 0]
    expected = [-3 * n / (2 * m + 1) * np.linalg.slogdet(matrix(m))[1] for m in lags[:-1]]
    assert_allclose(found, [*expected, np.nan], rtol=1e-7)
    assert np.linalg.matrix_rank(matrix(largest + 1)) < k * (largest + 2)
    assert test.fault(n, largest) is None and f"up to {largest}" in test.fault(n, largest + 1)
    assert np.isnan(test.critical_values([0.05], n, lags, 0)[:, 0]).tolist()[-2:] == [False, True]


def test_li_mcleod_has_the_mean_of_its_law_at_seasonal_lags():
    x, m = np.random.default_rng(3).standard_normal((20_000, 2, 100)), 3
    found = statistics(x, ["box_pierce", "li_mcleod"], [m], reading=Reading(12, 2))[..., 0]
    assert_allclose(found.mean(axis=0), [4 * (m - 0.72), 4 * m], rtol=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TESTS["monti"].reading(Reading(dimension=2)), "several series.*ljung_box"),
        (lambda: TESTS["adjusted_box_pierce"].reading(Reading(season=4)), "seasonal lags"),
        (lambda: Reading(dimension=51), "limit is 50"),
        (lambda: Reading(season=0), "no period"),
        (lambda: values(DEBIASED, noise(2, 3, 9), [1], dimension=2), r"\(size, 2, n\)"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_too_many_components_for_the_length():
    test = TESTS["hosking"].reading(Reading(dimension=9))
    assert "fewer of them" in test.fault(10, 1) and test.fault(11, 1) is None
