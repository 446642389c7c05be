import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from support import assert_same_counts, block_files, command, snapshot

import portcal
from portcal import Scenario, Statistic
from portcal.stats.portmanteau import statistics

STUDY = {"n": 25, "lags": [3, 8], "replicates": 900, "block_size": 400, "tests": ["box_pierce"]}


def mine(generator, version="1", **fields):
    return {
        "scenario": Scenario(name="white_noise", generator=generator, version=version, **fields)
    }


def normals(rng, n, size):
    return rng.standard_normal((size, n))


def box_pierce(series, lags):
    values = statistics(series, ["box_pierce"], lags)[:, 0]
    series[:] = 0  # must not reach the other tests
    return values


@pytest.mark.parametrize("scale", [1, 1e-170, 1e170])
def test_a_generator_gets_the_stream_of_a_built_in_scenario(run, store, tmp_path, scale):
    own = run(STUDY | mine(lambda rng, n, size: scale * normals(rng, n, size)), store)
    assert_same_counts(own, run(STUDY, tmp_path / "built-in"))


def test_own_statistics_count_like_the_built_in_one(run, store):
    common = {"version": "1", "function": box_pierce}
    tests = [
        Statistic(name="by_law", law=lambda n, m, fitdf: stats.chi2(m - fitdf), **common),
        Statistic(name="by_table", thresholds=lambda n, m, a: stats.chi2.isf(a, m), **common),
        "box_pierce",
    ]
    ds = run(STUDY | {"tests": tests, "tails": True}, store)
    for name in ("by_law", "by_table"):
        for counts in (ds.rejections, ds.exceedances):
            assert_array_equal(counts.sel(test=name), counts.sel(test="box_pierce"))


def test_constant_series_are_failures_and_leave_the_denominator(run, store):
    def half_constant(rng, n, size):
        return normals(rng, n, size) * (np.arange(size) % 2)[:, None] + 0.1

    with pytest.warns(portcal.PortcalWarning, match="'white_noise': 450 of 900"):
        ds = run(STUDY | mine(half_constant), store)
    assert ds.failures.item() == 450
    assert_array_equal(ds.rate, ds.rejections / 450)


@pytest.mark.parametrize(
    ("generator", "words"),
    [
        (lambda rng, n, size: 1 / 0, "raised ZeroDivisionError"),
        (
            lambda rng, n, size: np.zeros((n, size)),
            "returned shape \\(25, 100\\), not \\(100, 25\\)",
        ),
        (lambda rng, n, size: np.full((size, n), np.nan), "returned NaN"),
        (lambda rng, n, size: None, "returned object values"),
    ],
)
def test_a_bad_generator_is_named_and_finished_blocks_are_kept(
    run, store, tmp_path, generator, words
):
    run(STUDY | mine(normals) | {"replicates": 800}, store)
    before = block_files(store)
    with pytest.raises(portcal.InputError, match=f"scenario 'white_noise'.*{words}"):
        run(STUDY | mine(generator), store)
    assert block_files(store) == before
    assert_same_counts(run(STUDY | mine(normals), store), run(STUDY, tmp_path / "clean"))


def test_a_statistic_that_returns_nan_is_named(run, store):
    broken = Statistic(
        name="broken",
        version="1",
        function=lambda series, lags: np.full((len(series), len(lags)), np.nan),
        law=lambda n, m, fitdf: stats.chi2(m),
    )
    with pytest.raises(portcal.InputError, match=r"'white_noise'.*'broken' returned NaN"):
        run(STUDY | {"tests": [broken]}, store)


def test_the_store_records_a_version_and_no_code(run, store):
    ds = run(STUDY | mine(normals, version="2024a"), store)
    assert '"version": "2024a"' in ds.attrs["study"]
    assert not any(b"normals" in content for content in snapshot(store).values())
    with pytest.raises(portcal.InputError, match="version: the store has '2024a'"):
        run(STUDY | mine(normals, version="2024b"), store)
    before = snapshot(store)
    refused = command("resume", store, "--replicates", 2000)
    assert refused.returncode == 2 and "Resume from Python" in refused.stderr
    assert snapshot(store) == before


def test_a_scenario_that_never_ran_can_be_mended_under_a_new_version(run, store, tmp_path):
    with pytest.raises(portcal.InputError, match="raised ZeroDivisionError"):
        run(STUDY | mine(lambda rng, n, size: 1 / 0), store)
    mended = run(STUDY | mine(normals, version="2"), store)
    assert_same_counts(mended, run(STUDY, tmp_path / "clean"))
    assert "3 blocks need your own code" in command("verify", store, "--recompute", 1).stdout


@pytest.mark.filterwarnings("ignore:Left out")
def test_blocks_of_a_dropped_scenario_never_count_for_another_of_its_name(run, store, tmp_path):
    def walks_until_the_short_block(rng, n, size):
        if size == 100:
            time.sleep(1)  # lets the whole blocks be stored
            raise RuntimeError
        return normals(rng, n, size).cumsum(axis=1)

    with pytest.raises(portcal.InputError, match="RuntimeError"):
        run(STUDY | mine(walks_until_the_short_block), store)
    assert block_files(store)
    run(STUDY | {"scenario": {"name": "other"}}, store)
    again = run(STUDY, store).sel(scenario=["white_noise"])
    assert_same_counts(again, run(STUDY, tmp_path / "clean"))


def test_an_undefined_own_law_is_explained_and_a_backward_one_refused(run, store, tmp_path):
    def study(**rule):
        return STUDY | {"tests": Statistic(name="own", version="1", function=box_pierce, **rule)}

    with pytest.warns(portcal.PortcalWarning, match="'own' gives no critical value at m = 3"):
        ds = run(study(law=lambda n, m, fitdf: stats.chi2(m - 3)), store)
    assert ds.rate.isnull().all(["alpha"]).values.ravel().tolist() == [True, False]
    with pytest.raises(portcal.InputError, match="must fall as alpha rises"):
        run(study(thresholds=lambda n, m, alpha: stats.chi2.ppf(alpha, m)), tmp_path / "other")


@pytest.mark.filterwarnings("error:Sending large graph")
def test_code_that_carries_much_data_is_sent_in_small_messages(run, store, tmp_path, monkeypatch):
    for name in ("USUAL_TASK", "TASK_SECONDS_A_THREAD"):  # a task for each block
        monkeypatch.setattr(f"portcal.tasks.graph.{name}", 0)
    ones = np.ones(60_000)
    study = STUDY | {"block_size": 25}
    own = run(study | mine(lambda rng, n, size: ones[:n] * normals(rng, n, size)), store)
    assert_same_counts(own, run(study, tmp_path / "built-in"))
