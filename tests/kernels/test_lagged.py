"""The kernels of the newer tests and readings, and their shuffles."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from portcal.errors import InputError
from portcal.kernels.statistics.lagged import driver
from portcal.kernels.statistics.portmanteau import Tally
from portcal.kernels.statistics.twins import fastest, shuffled
from portcal.stats import shuffles
from portcal.stats.portmanteau import BASES, Reading
from portcal.stats.portmanteau.classical import Autocorrelations
from portcal.stats.portmanteau.robust import Correlated, SelfNormalised
from portcal.stats.portmanteau.variance import Squares

ROBUST = ["escanciano_lobato", "robust_box_pierce", "debiased_box_pierce"]
FAMILIES = [
    (SelfNormalised, None, ROBUST),
    (SelfNormalised, 3, ROBUST[2:]),
    (Correlated, None, ["dalla_giraitis_phillips"]),
    (Squares, None, ["weighted_li_mak", "li_mak"]),
    (Autocorrelations, None, list(BASES)),
    (Autocorrelations, 2, ["mahdi_mcleod", "box_pierce", "ljung_box"]),
    (Autocorrelations, 5, ["mahdi_mcleod", "box_pierce", "ljung_box"]),
]
each_family = pytest.mark.parametrize(("kind", "dimension", "bases"), FAMILIES)


def stream(seed, bits=np.random.SFC64):
    return np.random.Generator(bits(seed))


def shape(dimension, n):
    return (dimension, n) if dimension else (n,)


@each_family
@settings(max_examples=25, deadline=None)
@given(data=st.data(), n=st.integers(4, 64), season=st.integers(1, 4), gaps=st.booleans())
def test_values_equal_the_definition(kind, dimension, bases, data, n, season, gaps):
    rng = stream(data.draw(st.integers(0, 2**32)))
    bases = data.draw(st.lists(st.sampled_from(bases), min_size=1, max_size=3))
    lags = np.array(data.draw(st.lists(st.integers(1, n - 1), min_size=1, max_size=4)))
    x = rng.standard_t(4, (data.draw(st.integers(0, 19)), *shape(dimension, n)))
    x[::2] = x[::2].cumsum(axis=-1)
    if gaps and n > 30:
        x[rng.random(x.shape) < 0.2 / (dimension or 1)] = np.nan
        lags = np.minimum(lags, 3) if dimension else lags  # nearly singular matrices round badly
    family, fitdf = kind(reading=Reading(season, dimension, gaps)), data.draw(st.integers(0, 2))
    expected = family.evaluate(x, bases, lags, fitdf)
    rtol = 1e-5 if dimension and "mahdi_mcleod" in bases else 1e-9
    assert_allclose(fastest(family)(x, bases, lags, fitdf), expected, rtol, 1e-12, strict=True)


@pytest.mark.parametrize(("kind", "dimension", "bases"), [FAMILIES[0], *FAMILIES[3:5]])
def test_the_transform_keeps_small_sums_accurate(kind, dimension, bases):
    x, lags = stream(1).standard_normal((6, 300)), np.arange(1, 300)
    x[1], x[2], x[3, 40:260] = x[1] ** 7, x[2] > 2.2, np.nan
    x[4] = np.bincount([3, 50], [1, -1], 300)
    family = kind(reading=Reading(gaps=True))
    found = fastest(family)(x, bases, lags, 0)
    assert_allclose(found, family.evaluate(x, bases, lags, 0), rtol=1e-9, atol=1e-12)
    assert_array_equal(found, [fastest(family)(row[None], bases, lags, 0)[0] for row in x])


@each_family
def test_bad_and_extreme_series_leave_their_neighbours_alone(kind, dimension, bases):
    x, lags = stream(2).integers(-99, 99, (9, *shape(dimension, 50))) * 1.0, np.array([1, 4])
    family = kind(reading=Reading(2, dimension, gaps=True))
    expected = family.evaluate(x, bases, lags, 0)
    x[0], x[1, ..., 7], x[2], x[3], x[4] = 0.1, np.inf, np.nan, x[3] * 1e200, x[4] * 1e-200
    x[5] += 2.0**50 * family.is_invariant
    expected[:3] = np.nan
    if dimension:
        x[6, 1], expected[6] = 0.3 * x[6, 0] + 5, np.nan
    for evaluate in family.evaluate, fastest(family):
        assert_allclose(evaluate(np.asfortranarray(x), bases, lags, 0), expected, rtol=1e-10)


def permutation(rng, count):
    """The kernel's shuffle in Python's whole numbers: one draw below a product of bounds."""
    order = []
    while len(order) < count:
        batch = 4 if len(order) + 4 <= min(count, 2**14) else 1
        bounds = range(len(order) + 1, len(order) + 1 + batch)
        outcomes = int(np.prod(bounds))
        draw, rest = divmod(int(rng.bit_generator.random_raw()) * outcomes, 2**64)
        if rest >= 2**64 % outcomes:
            for j in np.unravel_index(draw, bounds):
                order.append(len(order))
                order[-1], order[j] = order[j], order[-1]
    return order


@pytest.mark.parametrize(
    ("kind", "dimension", "bases", "n"),
    [(*FAMILIES[row], 41) for row in (0, 1, 2, 3, 5)] + [(*FAMILIES[0], 19_000)],
)
def test_shuffles_are_the_definition_on_an_exact_permutation(kind, dimension, bases, n):
    x, lags = stream(3).standard_normal(shape(dimension, n)), np.array([2, 6])
    x[..., 3::9] = np.nan
    family, places = (
        kind(reading=Reading(1, dimension, True)),
        np.flatnonzero(np.arange(n) % 9 != 3),
    )
    ours, theirs, sizes = stream(4), stream(4), (3, 0, 9)
    found = np.concatenate([shuffled(family)(x, ours, size, bases, lags, 1) for size in sizes])
    copies = np.repeat(x[None], sum(sizes), axis=0)
    for copy in copies:
        copy[..., places] = x[..., places[permutation(theirs, len(places))]]
    assert_allclose(found, family.evaluate(copies, bases, lags, 1), rtol=1e-9)
    in_numpy = stream(4)
    assert_array_equal(np.concatenate([shuffles.shuffled(x, in_numpy, k) for k in sizes]), copies)
    assert ours.random() == theirs.random() == in_numpy.random()


@pytest.mark.parametrize(("bits", "size"), [(np.random.SFC64, 60_000), (np.random.PCG64, 1200)])
def test_every_order_is_as_likely(bits, size):
    x, family, arguments = np.array([0, 1, 3.1, 7.3, 19]), SelfNormalised(), (ROBUST[1:2], [2], 0)
    every = family.evaluate(np.array(list(itertools.permutations(x))), *arguments)
    values, ways = np.unique(every.round(9), return_counts=True)
    found = shuffled(family)(x, stream(5, bits), size, *arguments).ravel()
    nearest = np.abs(found[:, None] - values).argmin(axis=1)
    assert len(values) == 60 and np.allclose(found, values[nearest])
    assert chisquare(np.bincount(nearest, minlength=60), ways * size / 120).pvalue > 0.001


def test_the_classical_tests_keep_numpys_shuffles():
    assert shuffled(Autocorrelations()) is shuffled(Autocorrelations(reading=Reading(4))) is None


def test_series_too_long_for_the_lanes_go_through_numpy(monkeypatch):
    monkeypatch.setattr(driver, "_MOST_VECTORS", 10)
    x, family, arguments = stream(6).standard_normal((2, 77)), Squares(), (["li_mak"], [3], 0)
    assert_array_equal(fastest(family)(x, *arguments), family.evaluate(x, *arguments))
    assert len(np.unique(shuffled(family)(x[0], stream(0), 5, *arguments))) == 5


@each_family
def test_a_tally_counts_any_family(kind, dimension, bases):
    family, lags = kind(reading=Reading(2, dimension)), np.array([2, 3])
    x = stream(7).standard_normal((2203, *shape(dimension, 30)))
    values = family.evaluate(x, bases, lags, 1)
    thresholds = np.moveaxis(values[:11], 0, -1) * 1.001
    drawn, given_series = (Tally(30, bases, lags, thresholds, family, 1) for _ in range(2))
    drawn.add_normals(stream(7), len(x))
    given_series.add(x)
    for tally in drawn, given_series:
        assert_array_equal(tally.counts, (values[..., None] > thresholds).sum(0), strict=True)


def test_threads_share_no_memory():
    def draw(seed):
        x = stream(seed).standard_normal(200)
        return shuffled(SelfNormalised())(x, stream(seed), 3000, ROBUST, np.array([9]), 0)

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(draw, range(8))), list(map(draw, range(8))))


@pytest.mark.parametrize(
    ("series", "bases", "lags", "message"),
    [
        (np.ones((1, 9)), ROBUST, [0], "from 1 up"),
        (np.ones((1, 9)), ROBUST, [1.5], "whole numbers"),
        (np.ones((1, 9)), ["monti"], [1], "choose from"),
        (np.ones((1, 2, 9)), ROBUST, [1], r"\(size, n\)"),
    ],
)
def test_what_would_overrun_memory_is_refused(series, bases, lags, message):
    with pytest.raises(InputError, match=message):
        fastest(SelfNormalised())(series, bases, lags, 0)
