"""A store takes more tests, lags and size adjustment, and then equals a fresh run."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import open_quietly, snapshot

import portcal
from portcal.report.analysis.stored import stored_totals
from portcal.storage.manifests import claim_revision
from portcal.storage.objects import open_objects
from portcal.study.manifest import Manifest
from portcal.tasks.counting import counters
from portcal.tasks.proposal import propose
from portcal.tasks.publish import publish

pytestmark = pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
SCENARIOS = [{"name": "a", "ar": [0.3]}, {"name": "b", "ma": [0.4]}]
STUDY = {"n": [12, 30], "lags": [3], "tests": ["ljung_box"], "replicates": 250}
STUDY |= {"scenario": SCENARIOS}
WILD = {"test": "monti", "method": "wild", "replicates": 19}


def assert_same(grown, fresh):
    xr.testing.assert_equal(grown.sel(test=fresh.test), fresh)


def claimed(store, study):
    """Leave the store as a run of that study does when it is killed at its start."""
    objects = open_objects(store)
    assert claim_revision(objects, propose(objects, portcal.Study(**study), may_lower=True)[0])
    return objects


@pytest.mark.parametrize(
    "steps",
    [
        [{"tests": ["monti", "ljung_box"]}, {"lags": [2, 3, 20]}, {"size_adjusted": True}],
        [{"tails": True}, {"tests": [WILD, "ljung_box"], "lags": "all"}, {"alpha": [0.05, 0.2]}],
    ],
)
def test_growth_equals_a_fresh_run_and_rewrites_no_block(run, store, tmp_path, steps):
    study = dict(STUDY)
    run(study, store)
    for step in steps:
        before, study = snapshot(store / "blocks"), study | step
        grown = run(study, store)
        assert before.items() <= snapshot(store / "blocks").items()
    assert_same(grown, run(study, tmp_path / "fresh"))
    xr.testing.assert_equal(open_quietly(store), grown)
    assert not portcal.verify(store, recompute=3).damage
    everything = snapshot(store)
    xr.testing.assert_equal(run(STUDY | {"scenario": SCENARIOS[1], "n": 30}, store), grown)
    assert snapshot(store) == everything


def test_growth_under_a_precision_equals_a_fresh_run(run, store, tmp_path):
    study = {"n": 20, "lags": [15], "tests": ["box_pierce"], "precision": 0.01, "block_size": 100}
    few = run(study, store).replicates.item()
    study |= {"tests": ["box_pierce", "ljung_box"]}
    assert_same(grown := run(study, store), run(study, tmp_path / "fresh"))
    assert grown.replicates.item() > few


def test_rows_that_are_stored_are_not_computed_again(run, store, tmp_path, monkeypatch):
    study = STUDY | {"tests": [WILD]}
    run(study, store)
    larger = study | {"tests": [WILD, "ljung_box"], "tails": True}
    fresh = run(larger, tmp_path / "fresh")
    assert portcal.estimate(larger, store).core_seconds < portcal.estimate(larger).core_seconds
    monkeypatch.delattr(counters.ByPValues, "add")
    assert_same(run(larger, store), fresh)


def test_a_damaged_earlier_block_is_not_copied(run, store, tmp_path):
    run(STUDY, store)
    next((store / "blocks").glob("*/12/250/c.*")).write_bytes(b"lost")
    larger = STUDY | {"tests": ["ljung_box", "monti"]}
    assert_same(run(larger, store), run(larger, tmp_path / "fresh"))


def test_a_killed_growth_shows_the_old_cells_and_can_be_resumed_or_taken_back(run, store, tmp_path):
    first = run(STUDY, store)
    larger = STUDY | {"tests": ["ljung_box", "monti"], "lags": [2, 3], "size_adjusted": True}
    objects = claimed(store, larger)
    in_memory = stored_totals(objects).load()
    publish(objects)
    for shown in (in_memory, open_quietly(store)):
        xr.testing.assert_equal(shown.rate.sel(first.rate.coords), first.rate)
        assert shown.rate.sel(test="monti").isnull().all() and shown.rate[..., 0, :].isnull().all()
    with pytest.warns(portcal.PortcalWarning, match="Left out.*'monti', m = 2, size_adjusted"):
        assert portcal.estimate(STUDY, store).blocks_left == 0
    xr.testing.assert_equal(run(STUDY, store), first)
    assert not (store / "thresholds/zarr.json").exists()
    claimed(store, larger)
    assert_same(portcal.resume(store, workers=1, progress=False), run(larger, tmp_path / "fresh"))


@pytest.mark.parametrize(
    ("stored", "asked", "expected"),
    [("sqrt", [2], [2, 3, 5]), ([4], "sqrt", [3, 4, 5]), ("sqrt", "all", range(1, 30))],
)
def test_rules_of_lags_join(run, store, stored, asked, expected):
    study = {"n": [12, 30], "replicates": 10}
    run(study | {"lags": stored}, store)
    assert run(study | {"lags": asked}, store).m.values.tolist() == [*expected]


def test_a_changed_row_is_a_conflict(run, store):
    run(STUDY | {"tests": [WILD], "replicates": 5}, store)
    with pytest.raises(portcal.InputError, match=r"'monti:wild'.*19 replicates.*39 replicates"):
        run(STUDY | {"tests": [WILD | {"replicates": 39}]}, store)


def test_a_users_statistic_keeps_the_name_of_a_later_test(run, store, tmp_path):
    own = portcal.Statistic(
        name="hosking",
        version="1",
        function=lambda x, lags: x[:, :1] + 0 * lags,
        law=lambda n, m, fitdf: stats.norm,
    )
    study = {"n": 20, "lags": [3], "replicates": 50, "tests": ["all", own]}
    run(study, store)
    assert portcal.status(store)["finished"]
    study |= {"replicates": 80}
    assert_same(run(study, store), run(study, tmp_path / "fresh"))
    with pytest.raises(portcal.InputError, match="conflicts"):
        run(study | {"tests": ["hosking"]}, store)


def test_nulls_of_one_law_are_one_scenario():
    others = [{"name": "c", "ar": [0.1], "noise": "t"}, {"name": "g", "grid": {"ma": [0, 0.2]}}]
    study = portcal.Study(**STUDY | {"size_adjusted": True, "scenario": SCENARIOS + others})
    nulls = {s.name: s.null for s in Manifest.create(study).study.scenario}
    assert nulls == {
        **dict.fromkeys(["a", "b", "g[ma=0.2]", "a:null"], "a:null"),
        **dict.fromkeys(["c", "c:null"], "c:null"),
        "g[ma=0]": "g[ma=0]",
    }


def test_a_grid_grows_to_a_fresh_run_with_its_parameters_as_coordinates(run, store, tmp_path):
    def study(values):
        scenario = {"name": "g", "grid": {"ar": values, "noise": ["normal", "t"]}}
        return STUDY | {"n": 20, "size_adjusted": True, "scenario": scenario}

    run(study([0.5]), store)
    grown, fresh = run(study([0.2, 0.5]), store), run(study([0.2, 0.5]), tmp_path / "fresh")
    xr.testing.assert_equal(grown.sel(scenario=fresh.scenario), fresh)
    points = open_quietly(tmp_path / "fresh").rate
    np.testing.assert_equal(points.ar.values, [0.2, 0.2, 0.5, 0.5, np.nan, np.nan])
    assert points.noise.values.tolist() == ["normal", "t", "normal", "t", "", ""]


def test_a_derived_null_never_takes_the_name_of_a_users_scenario():
    scenarios = [{"name": "a", "ar": [0.3]}, {"name": "a:null", "noise": "t"}]
    study = portcal.Study(**STUDY | {"size_adjusted": True, "scenario": scenarios})
    found = {s.name: s for s in Manifest.create(study).study.scenario}
    assert found[found["a"].null].is_gaussian_noise and found["a:null"].noise == "t"


def test_limits_come_before_the_search_for_nulls(monkeypatch):
    monkeypatch.delattr(portcal.Scenario, "pseudo_true_null")
    scenario = {"name": "g", "grid": {"ar": [0.1, 0.2, 0.3]}, "ma": [0.3, 0.2], "fit": [0, 1]}
    study = STUDY | {"n": range(10, 5000), "size_adjusted": True, "scenario": scenario}
    with pytest.raises(portcal.InputError, match="the limit is 20,000"):
        portcal.estimate(study)


def test_a_slow_pilot_is_sized_to_its_study_and_grows_with_it(run, store, tmp_path):
    study = {"n": [20, 1600], "lags": [2, 1590], "tests": ["box_pierce"], "tails": True}
    small = run(study | {"replicates": 100}, store)
    manifest = Manifest.create(portcal.Study(**study, replicates=100))
    assert [unit.pilot for unit in manifest.units()] == [8192, 256]
    assert (small.exceedances.sel(m=2, tail=[0, 31]) == [100, 0]).all()
    assert json.loads((store / "study/1.json").read_text())["portcal_format"] == 2
    larger = study | {"replicates": 300}
    assert_same(run(larger, store), run(larger, tmp_path / "fresh"))


def test_a_length_without_a_lag_is_announced():
    with pytest.warns(portcal.PortcalWarning, match="n = 10 is not simulated"):
        portcal.estimate({"n": [10, 50], "lags": [10, 20], "replicates": 100})
