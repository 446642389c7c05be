import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from portcal.errors import InputError
from portcal.stats.correlations import autocorrelations
from portcal.stats.moments import box_pierce_moments
from portcal.stats.portmanteau import ALL, TESTS, find_test, statistics

DATA = Path(__file__).parents[1] / "data"
R_CASES = json.loads((DATA / "r_values.json").read_text())["cases"]


@pytest.mark.parametrize("case", R_CASES, ids=lambda case: case["name"])
def test_statistics_and_pvalues_equal_r(case):
    assert {row["test"] for row in case["results"]} == set(ALL)
    for row in case["results"]:
        statistic = statistics(case["x"], [row["test"]], [row["lag"]], case["fitdf"]).item()
        pvalue = TESTS[row["test"]].law(row["lag"], case["fitdf"]).sf(statistic)
        if row["statistic"] is not None:
            assert statistic == pytest.approx(row["statistic"], rel=1e-9), row
        if row["pvalue"] is None:
            assert np.isnan(pvalue), row
        else:
            assert pvalue == pytest.approx(row["pvalue"], abs=1e-9), row


def test_moments_equal_the_reference():
    for n, rows in pd.read_csv(DATA / "adjusted_box_pierce_size.csv").groupby("n"):
        mean, variance = box_pierce_moments(n, n - 1)
        assert_allclose(mean[rows.m - 1], rows.mean_q, rtol=1e-10)
        assert_allclose(variance[rows.m - 1], rows.variance_q, rtol=1e-10)


@pytest.mark.parametrize("n", [4, 5, 7])
def test_moments_equal_gaussian_quadrature_over_dense_matrices(n):
    # Five Gauss-Hermite nodes an axis integrate these polynomials of degree 8 exactly.
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    index = np.indices([5] * n).reshape(n, -1).T
    x, weight = nodes[index], (weights / weights.sum())[index].prod(axis=1)
    x = x - x.mean(axis=1, keepdims=True)
    forms = np.stack([np.vecdot(x @ np.eye(n, k=k), x) for k in range(n)], axis=1)
    top = n * np.cumsum(forms[:, 1:] ** 2, axis=1)
    mean = weight @ top / (weight @ forms[:, 0] ** 2)
    variance = weight @ top**2 / (weight @ forms[:, 0] ** 4) - mean**2
    assert_allclose(box_pierce_moments(n, n - 1), [mean, variance], rtol=1e-11)


@pytest.mark.parametrize("n", [11, 24, 37])
def test_moments_equal_cumulants_of_dense_matrices(n):
    centring = np.eye(n) - 1 / n
    forms = [centring @ (np.eye(n, k=k) + np.eye(n, k=-k)) @ centring / 2 for k in range(1, n)]

    def fourth(a, b):
        ta, tb, aa, ab, bb = np.trace(a), np.trace(b), a @ a, a @ b, b @ b
        return (
            np.trace(32 * aa @ bb + 16 * ab @ ab + 16 * tb * aa @ b + 16 * ta * a @ bb)
            + (2 * np.trace(aa) + ta**2) * (2 * np.trace(bb) + tb**2)
            + 8 * np.trace(ab) * (np.trace(ab) + ta * tb)
        )

    pairs = np.array([[fourth(a, b) for b in forms] for a in forms])
    second = n**2 * pairs.cumsum(0).cumsum(1).diagonal() / ((n - 1) * (n + 1) * (n + 3) * (n + 5))
    mean, variance = box_pierce_moments(n, n - 1)
    assert_allclose(variance + mean**2, second, rtol=1e-12)


def test_determinant_test_equals_a_dense_determinant_at_many_lags():
    x = np.random.default_rng(1).standard_normal(90)
    centred = x - x.mean()
    r = np.correlate(centred, centred, "full")[89:] / (centred @ centred)
    assert_allclose(autocorrelations(x, 89), r[1:], atol=1e-14)
    expected = 90 * (1 - np.linalg.det(toeplitz(r)) ** (1 / 89))
    assert statistics(x, ["pena_rodriguez"], [89]).item() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "test", [find_test(name) for name in (*ALL, "hosking")], ids=lambda t: t.name
)
def test_rescaling_inverts_and_undefined_laws_are_nan(test):
    m, base = np.array([3, 9, 19]), np.array([0.5, 7.0, 21.0])
    assert_allclose(test.to_base(test.from_base(base, 20, m, 1), 20, m, 1), base)
    assert np.isnan(test.law([1, 2], fitdf=2).sf(3.0)).all()
    assert test.law(19, fitdf=2).sf(test.law(19, fitdf=2).isf(0.05)) == pytest.approx(0.05)


def test_unknown_test_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'ljung_box'"):
        find_test("Ljung-Box")
