"""What a scenario makes of its keys: its record, its model and its null."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from process_cases import CASES, stream
from statsmodels.tsa.api import VAR
from statsmodels.tsa.arima_process import arma_acovf

from portcal import InputError, Scenario
from portcal.kernels.noise.series import draw
from portcal.models.arma import Arma
from portcal.stats.processes import KINDS, Part, Process, Removed, Role, keys, register
from portcal.study.grid import expand_grids
from portcal.study.nulls import null_keys

AIRLINE = {"ma": [-0.4], "seasonal_ma": [-0.55], "period": 12}
AIRLINE_FIT = {"order": [0, 0, 1], "seasonal_order": [0, 0, 1, 12], "mean": False}


def scenario(**fields):
    return Scenario(name="x", **fields)


def stored(original):
    return Scenario(**json.loads(json.dumps(original.model_dump(mode="json"))))


def test_the_manual_lists_every_key_of_a_process():
    page = (Path(__file__).parents[2] / "docs/processes.md").read_text("utf-8")
    assert [key for key in keys() if f"`{key}`" not in page] == []


@pytest.mark.parametrize("name", CASES)
def test_every_process_survives_storage(name):
    original = scenario(**CASES[name])
    assert {stored(original)} == {original}
    assert stored(original).digest == original.digest


def test_digests_are_frozen_and_follow_the_meaning():
    assert scenario(**AIRLINE, fit=AIRLINE_FIT, season=12).digest == "95ef58720abd4507"
    assert scenario(**CASES["skewed_gjr"], transform="squared").digest == "f30a8a900cbd19b9"
    assert scenario(volatility="garch").digest == scenario(noise="garch", garch=[0.1, 0.85]).digest
    distinct = [
        *CASES.values(),
        *({"noise": "skewed_t", "skew": skew} for skew in (0, 0.4)),
        *({"fit": {"order": [1, 0, 0], "mean": mean}} for mean in (True, False)),
    ]
    assert len({scenario(**fields).digest for fields in distinct}) == len(distinct)


@pytest.mark.parametrize(
    ("fields", "fitdf"),
    [({}, 2), ({"season": 12}, 1), ({"transform": "squared"}, 0), ({"season": 12, "fitdf": 2}, 2)],
)
def test_the_degrees_of_freedom_follow_what_is_tested(fields, fitdf):
    assert scenario(**AIRLINE, fit=AIRLINE_FIT, **fields).lost_freedom == fitdf


def test_a_new_kind_brings_its_own_keys():
    before = scenario(ar=[0.5]).digest

    @register
    class Clipped(Part):
        clip: float = 1.0

        def apply(self, x, batch):
            return x.clip(-self.clip, self.clip)

    try:
        narrow, wide = expand_grids({"name": "x", "noise": "t", "grid": {"clip": [0.5, 2]}})
        expected = stream().standard_t(5, (40, 50)).clip(-2, 2)
        np.testing.assert_array_equal(draw(stored(wide).process, stream(), 50, 40), expected)
        assert (narrow.describe(), narrow.hypothesis().role) == (
            "clip 0.5; t(5) noise",
            Role.UNKNOWN,
        )
        assert scenario(ar=[0.5]).digest == before
    finally:
        KINDS.remove(Clipped)


def test_a_model_object_is_recorded_without_its_code():
    @dataclass(frozen=True)
    class Shrunk(Arma):
        share: float = 0.5

    original = scenario(fit=Shrunk(1, 1))
    assert (stored(original).digest, stored(original).lost_freedom) == (original.digest, 2)
    assert original.digest != scenario(fit=Shrunk(1, 1, share=0.4)).digest
    assert scenario(fit=Arma(1, 1)) == scenario(fit=[1, 1])
    with pytest.raises(InputError, match="never holds code"):
        stored(original).model.fit(np.ones((1, 20)))


def test_named_regressors_are_fitted_at_any_length():
    fit = {"order": [0, 0, 0], "regressors": ["trend", "dummies"]}
    seasonal = scenario(trend=[3, 0.5], seasonal_means=[0, 5, 1, 9], period=4, fit=fit)
    assert seasonal.hypothesis().role is Role.SIZE
    for n in (20, 33):
        y = seasonal.process.draw(stream(), n, 2)
        design = np.c_[np.arange(n), np.arange(n)[:, None] % 4 == range(4)]
        expected = y - (design @ np.linalg.lstsq(design, y.T)[0]).T
        np.testing.assert_allclose(seasonal.model.fit(y).residuals, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"seasonal_arr": [0.5]}, "Did you mean 'seasonal_ar'"),
        ({"transform": "square"}, "Did you mean 'squared'"),
        ({"fit": {"ordr": [1, 0, 0]}}, "Did you mean 'order'"),
        ({"fit": {"regressors": ["dummies"]}}, "period = 12"),
        ({"fit": {"regressors": ["trnd"]}}, "Did you mean 'trend'"),
        ({"fit": {"order": [0, 2, 0], "regressors": ["trend"]}}, "remove 'trend' already"),
        ({"fit": [1, 0], "missing": 0.1}, "with values missing"),
        ({"fit": [1, 0], "dimension": 2}, "a model of one series"),
        ({"version": "1", "missing": 0.1}, "a generator replaces"),
    ],
)
def test_bad_scenarios_are_refused(fields, words):
    with pytest.raises(InputError, match=f"scenario 'x': .*{words}"):
        scenario(**fields)


@pytest.mark.parametrize(
    ("fields", "null"),
    [
        (AIRLINE | {"noise": "t"}, {"noise": "t", "period": 12}),
        ({"threshold_ar": [0, 0.5], "trend": [0, 1], "missing": 0.1}, {"missing": 0.1}),
        ({"ar": [0.5], "noise": "t", "volatility": "sv"}, {"noise": "t", "volatility": "sv"}),
        (
            {"noise": "t", "volatility": "gjr", "transform": "squared"},
            {"noise": "t", "transform": "squared"},
        ),
        (
            {"noise": "garch", "variance_break": 4, "transform": "absolute"},
            {"transform": "absolute"},
        ),
        (AIRLINE | {"fit": AIRLINE_FIT}, AIRLINE | {"fit": AIRLINE_FIT}),
        (
            {"ma": [0.5], "differences": 1, "fit": {"order": [1, 1, 0]}},
            {"ar": [0.4], "differences": 1, "fit": {"order": [1, 1, 0]}},
        ),
    ],
)
def test_a_null_keeps_the_noise_and_takes_the_fitted_dynamics(fields, null):
    assert scenario(**fields).pseudo_true_null().law == scenario(**null).law


def test_the_null_of_a_seasonal_process_solves_the_yule_walker_equations():
    null = scenario(ar=[0.8], seasonal_ar=[-0.6], period=2, fit=[1, 0]).pseudo_true_null()
    gamma = arma_acovf(np.convolve([1, -0.8], [1, 0, 0.6]), [1], 2)
    assert null.process.ar == pytest.approx([gamma[1] / gamma[0]], abs=1e-8)
    assert null.hypothesis().role is Role.SIZE


def test_the_null_of_a_varma_process_is_the_limit_of_a_var_fit_up_to_a_linear_map():
    process, n = Process(**CASES["varma"]), 40_000
    fit = VAR(process.draw(stream(), n, 1)[0].T).fit(2)
    null = Process(**null_keys(process, process.parameters, Removed(ar=(1, 2))))
    change = np.linalg.cholesky(fit.sigma_u) @ np.linalg.inv(
        np.linalg.cholesky(CASES["varma"]["covariance"])
    )
    ours = change @ np.array(null.parameters["vector_ar"]) @ np.linalg.inv(change)
    np.testing.assert_allclose(ours, fit.coefs, atol=4 * fit.stderr[1:].max())


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"ar": [1.98, -0.9801], "noise": "t", "fit": [1, 0]}, "too near a unit root"),
        ({"fractional": 0.3, "fit": [1, 0]}, "fractional 0.3 is not known"),
        ({"ar": [0.5], "outliers": 0.1, "fit": [1, 0]}, "outliers"),
        ({"ma": [0.5], "missing": 0.1, "fit": {"order": [1, 0, 0]}}, "values missing"),
        ({"differences": 1, "fit": [1, 0]}, "differences more or less"),
        ({"noise": "gjr", "fit": "garch"}, "fitted variance misses"),
        ({"fit": "smoothing"}, "this kind of fitted model"),
        (AIRLINE | {"ar": [0.5], "fit": AIRLINE_FIT}, "seasonal or subset fit"),
    ],
)
def test_a_null_that_is_not_known_is_refused_in_the_users_own_terms(fields, words):
    with pytest.raises(
        InputError, match=f"^scenario 'x': size_adjusted .*{words}.*null = "
    ) as error:
        scenario(**fields).pseudo_true_null()
    assert ":null" not in str(error.value) and "0.9999" not in str(error.value)
