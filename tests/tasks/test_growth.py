import numpy as np
import pytest
import xarray as xr
from support import assert_same_counts, block_files, open_quietly, snapshot

import portcal
from portcal.storage.manifests import claim_revision
from portcal.storage.objects import open_objects
from portcal.tasks.proposal import propose
from portcal.tasks.publish import publish

STUDY = {"seed": 3, "n": [20, 40], "replicates": 2500, "block_size": 1000}
HEAVY = {"name": "heavy", "noise": "t", "df": 4}


def test_growth_computes_only_new_blocks_and_equals_a_fresh_run(run, store, tmp_path):
    run(STUDY, store)
    before = block_files(store)
    scenarios = [HEAVY, {"name": "white_noise"}]
    larger = STUDY | {"n": [10, 20, 30, 40], "replicates": 4200, "scenario": scenarios}
    grown, fresh = run(larger, store), run(larger, tmp_path / "fresh")
    assert_same_counts(grown.sel(scenario=fresh.scenario), fresh)
    after = block_files(store)
    assert before.items() <= after.items()
    assert len(after) == 2 * 4 * 5 + 2  # and the two short blocks of the first budget
    assert open_quietly(store).sel(n=slice(20, 40)).n.values.tolist() == [20, 30, 40]


def test_a_finished_store_is_left_untouched(run, store):
    run(STUDY, store)
    before = {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    run(STUDY, store)
    run(STUDY | {"n": [20], "replicates": 10}, store)
    assert {path: path.stat().st_mtime_ns for path in store.rglob("*")} == before


def test_a_dataset_opened_before_growth_never_shows_other_cells(run, store):
    first = run(STUDY, store)
    opened = xr.open_dataset(store, engine="zarr", cache=False)
    for n in (10, 30):
        run(STUDY | {"n": [n]}, store)
        assert_same_counts(opened, first)
    run(STUDY | {"n": [15]}, store)
    with pytest.raises(ValueError, match="reshape"):
        opened.rate.load()


def test_an_unfinished_budget_can_be_taken_back_to_the_finished_one(run, store):
    first = run(STUDY, store)
    interrupted(store, STUDY | {"replicates": 1e8})
    assert portcal.status(store)["replicates"]["total"] == 2e8
    with pytest.warns(portcal.PortcalWarning, match="the replicates past"):
        assert_same_counts(run(STUDY | {"replicates": 100}, store), first)


def interrupted(store, study):
    """Leave the store as a run of that study does when it is killed at its start."""
    objects = open_objects(store)
    assert claim_revision(objects, propose(objects, portcal.Study(**study), may_lower=True)[0])
    publish(objects)


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_dataset_stays_safe_when_lengths_are_swapped_for_as_many_others(run, store):
    study = STUDY | {"lags": [5]}
    run(study, store)
    interrupted(store, study | {"n": [90]})
    opened = xr.open_dataset(store, engine="zarr", cache=False)
    for n in (10, 11):
        interrupted(store, study | {"n": [n]})
    assert run(study | {"n": [12]}, store).n.values.tolist() == [12, 20, 40]
    for name in ("rate", "replicates"):
        with pytest.raises(ValueError, match="reshape"):
            opened[name].load()


def test_an_unfinished_length_or_scenario_gives_way_and_finished_ones_stay(run, store, tmp_path):
    run(STUDY, store)
    interrupted(store, STUDY | {"n": [900], "scenario": [HEAVY]})
    with pytest.warns(portcal.PortcalWarning, match="Left out.*n = 900, scenario 'heavy'"):
        mended = run(STUDY | {"n": [30]}, store)
    assert_same_counts(mended, run(STUDY | {"n": [20, 30, 40]}, tmp_path / "fresh"))
    assert_same_counts(open_quietly(store), mended)


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_length_that_another_run_finishes_at_the_last_moment_stays(run, store, monkeypatch):
    run(STUDY, store)
    interrupted(store, STUDY | {"n": [50]})

    def claim_after_the_other_run(objects, manifest):
        monkeypatch.undo()
        run(STUDY | {"n": [50]}, store)
        return claim_revision(objects, manifest)

    monkeypatch.setattr("portcal.cluster.run_loop.claim_revision", claim_after_the_other_run)
    ds = run(STUDY | {"n": [30]}, store)
    assert ds.n.values.tolist() == [20, 30, 40, 50] and (ds.replicates == 2500).all()


def test_a_short_length_can_join_a_store_with_longer_lags(run, store):
    study = STUDY | {"lags": [2, 25]}
    with pytest.raises(portcal.InputError, match="no n allows lag 25"):
        run(study | {"n": [10]}, store)
    assert not store.exists()
    run(study, store)
    assert run(study | {"n": [10]}, store).rate.sel(n=10, m=2).notnull().all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 4}, "seed: the store has 3, the study has 4"),
        ({"alpha": [0.07]}, "alpha: .*the study has \\[0.07\\]"),
        ({"block_size": 500}, "block_size: the store has 1000"),
        ({"scenario": [{"name": "white_noise", "ar": [0.5]}]}, "'white_noise', ar: .*\\[0.5\\]"),
    ],
)
def test_a_conflicting_study_shows_the_difference_and_writes_nothing(run, store, change, words):
    run(STUDY | {"replicates": 10}, store)
    before = snapshot(store)
    with pytest.raises(portcal.InputError, match=words):
        run(STUDY | change, store)
    assert snapshot(store) == before


def test_precision_stops_at_the_first_block_that_reaches_it(run, store, tmp_path):
    study = {"n": [12, 30], "lags": [5], "tests": ["ljung_box"], "block_size": 500}
    ds = run(study | {"precision": 0.004}, store)
    assert (ds.stderr.sel(alpha=0.05) <= 0.004).all()
    for n in study["n"]:
        fewer = {"n": n, "replicates": ds.replicates.sel(n=n).item() - 500}
        short = run(study | fewer, tmp_path / f"fewer{n}")
        assert short.stderr.sel(alpha=0.05).item() > 0.004 * 0.998  # Wilson's is a hair larger
    run(study | {"precision": 0.008}, tmp_path / "steps")
    assert_same_counts(run(study | {"precision": 0.004}, tmp_path / "steps"), ds)


def test_zero_counts_do_not_stop_a_precision_run_early(run, store):
    study = {"n": 60, "lags": 59, "tests": "box_pierce", "alpha": 1e-6, "block_size": 100}
    ds = run(study | {"precision": 1e-3}, store)
    assert ds.rejections.sel(alpha=1e-6).item() == 0
    assert ds.replicates.item() == 100 * np.ceil((1.96 / 2e-3 - 1.96**2) / 100)
