import numpy as np
import pandas as pd
import pytest
from models.sizes import size
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.var_model import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

from portcal import InputError, portmanteau
from portcal.models.adapters import adapt
from portcal.models.catalogue import build_model
from portcal.models.noise import GaussianNoise, ShuffledNoise
from portcal.stats.processes import Process

RNG = np.random.default_rng(1)
PROCESS = Process(dimension=3, vector_ar=[[[0.5, 0.2, 0], [0, 0.4, 0.3], [-0.3, 0, 0.2]]])
Y = pd.DataFrame(PROCESS.draw(RNG, 101, 1)[0].T + np.array([5, 0, -90]), columns=[*"abc"])
EXOG = RNG.standard_normal((101, 2))


class Replay(ShuffledNoise):
    def draw(self, size):
        return np.tile(self.residuals, (size, 1, 1))


@pytest.mark.parametrize(
    ("order", "trend", "exog"), [(1, "c", None), (3, "ctt", EXOG), (2, "n", None), (0, "ct", None)]
)
def test_the_fit_and_the_statistic_are_those_of_statsmodels(order, trend, exog):
    data = Y - Y.mean() if trend == "n" else Y
    theirs = VAR(data, exog).fit(order, trend=trend)
    fitted, series = adapt(theirs).fitted, data.to_numpy().T[None]
    fits = fitted.model.fit(series)
    assert_allclose(fits.residuals[0].T, theirs.resid, atol=1e-9)
    assert_allclose(fits.fitted(0).ar, fitted.ar, atol=1e-9)
    vars(fitted)["shrinkage"] = 1.0
    again = fitted.simulate(Replay(fitted.residuals, None), 9)
    assert_allclose(again, np.repeat(series, 9, axis=0), atol=1e-9)
    assert portmanteau(theirs, replicates=19).method == "monte_carlo"
    if trend != "n":  # statsmodels takes out no mean there
        result = portmanteau(theirs, 8, "hosking", method="asymptotic")
        assert result.pvalue.item() == pytest.approx(theirs.test_whiteness(8, adjusted=True).pvalue)


@pytest.mark.parametrize("method", ["monte_carlo", "permutation", "wild"])
def test_a_linear_map_changes_no_pvalue(method):
    options = {"order": (2, 0), "multivariate": True, "method": method, "replicates": 199}
    mapped = Y @ (RNG.standard_normal((3, 3)) * [1e-100, 1, 1e100])
    pvalue = portmanteau(Y, **options).pvalue.item()
    assert portmanteau(mapped, **options).pvalue.item() == pvalue
    assert portmanteau(VAR(Y).fit(2), method=method, replicates=199).pvalue.item() == pvalue


def test_gaussian_replicates_have_the_covariance_of_the_residuals():
    mixed = (Y @ RNG.standard_normal((3, 3))).to_numpy().T
    fitted = build_model({"model": "var", "order": 0}).fit(mixed[None]).fitted(0)
    draws = fitted.simulate(GaussianNoise(fitted.residuals, np.random.default_rng(0)), 400)
    root = np.linalg.cholesky(np.cov(mixed, bias=True))
    whitened = np.cov(np.linalg.solve(root, np.hstack([*draws])))
    assert_allclose(whitened, np.eye(3), atol=4 * np.sqrt(2 / 40_400))


@pytest.mark.slow
def test_the_size_holds_with_many_coefficients():
    """Replicates from the coefficients as fitted give 0.03."""
    process = Process(dimension=5, vector_ar=[0.4 * np.eye(5) + 0.05])
    series = process.draw(np.random.default_rng(4), 60, 2500)
    rate, error = size(build_model({"model": "var", "order": 2}), series, 5)
    assert abs(rate - 0.05) < 3 * error


@pytest.mark.parametrize(("differences", "rank"), [(1, 1), (0, 2), (2, 3)])
def test_a_vecm_has_the_degrees_of_freedom_of_statsmodels(differences, rank):
    theirs = VECM(Y.cumsum(), k_ar_diff=differences, coint_rank=rank, deterministic="co").fit()
    result = portmanteau(theirs, 8, "box_pierce")
    assert result.method == "asymptotic" and "not refitted" in result.notes
    assert result.pvalue.item() == pytest.approx(theirs.test_whiteness(8).pvalue)


def test_bad_input_is_named():
    explosive = Y.assign(a=Y.a + 1.08 ** np.arange(101))
    together = {"order": (1, 0), "multivariate": True}
    for x, options in (explosive, together), (VAR(explosive).fit(1), {}):
        with pytest.raises(InputError, match=r"VAR\(1\) is not stationary"):
            portmanteau(x, **options)
    with pytest.warns(match="not stationary"):
        portmanteau(VAR(explosive).fit(1), method="asymptotic")
    with pytest.raises(InputError, match="lag of another"):
        portmanteau(Y.assign(c=Y.a.shift())[1:], **together)
    with pytest.raises(InputError, match="at least"):
        portmanteau(Y[:12], order=(3, 0), multivariate=True)
