"""Stored counts against the plain definition, redrawn as the format's page describes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import open_quietly

import portcal
from portcal.stats.portmanteau import ALL, TESTS, statistics


def redraw(seed, scenario, n, replicates, block_size):
    blocks = []
    for block, first in enumerate(range(0, replicates, block_size)):
        sequence = np.random.SeedSequence(seed, spawn_key=(n, block, *scenario.encode()))
        rng = np.random.Generator(np.random.SFC64(sequence))
        blocks.append(rng.standard_normal((min(block_size, replicates - first), n)))
    return np.vstack(blocks)


@settings(max_examples=12)
@given(
    n=st.integers(4, 70),
    replicates=st.integers(1, 300),
    block_size=st.integers(30, 200),
    tests=st.lists(st.sampled_from([*TESTS]), min_size=1, unique=True),
    data=st.data(),
)
def test_counts_equal_the_definition(
    client, tmp_path_factory, n, replicates, block_size, tests, data
):
    lags = sorted(data.draw(st.sets(st.integers(1, n - 1), min_size=1)))
    study = {"seed": 5, "n": n, "lags": lags, "tests": tests, "block_size": block_size}
    store = tmp_path_factory.mktemp("store")
    ds = portcal.run(study | {"replicates": replicates}, store, client, progress=False)
    values = statistics(redraw(5, "white_noise", n, replicates, block_size), tests, lags)
    for row, test in enumerate(tests):
        pvalues = TESTS[test].law(lags).sf(values[:, row])
        expected = (pvalues[..., None] < ds.alpha.values).sum(axis=0)
        assert_array_equal(ds.rejections.sel(scenario="white_noise", test=test, n=n), expected)


def test_rates_agree_with_an_independent_simulation(run, store):
    reference = pd.read_csv(Path(__file__).parents[1] / "data/adjusted_box_pierce_size.csv")
    lengths = reference.n.unique().tolist()
    ds = run({"n": lengths, "replicates": 200_000, "tests": ["adjusted_box_pierce"]}, store)
    cells = ds.sel(alpha=0.05).squeeze().sel(n=reference.n.to_xarray(), m=reference.m.to_xarray())
    scores = (cells.rate - reference.rate.values) / np.hypot(cells.stderr, 5e-5)
    assert np.abs(scores).max() < stats.norm.isf(0.001 / 2 / len(reference))


def test_impossible_and_undefined_cells_are_nan_and_explained_once(run, store):
    scenario = {"name": "ar2", "ar": [0.5], "fit": [2, 0]}
    study = {"n": [12, 20], "replicates": 200, "tests": "all", "scenario": [scenario]}
    with pytest.warns(portcal.PortcalWarning, match="undefined.*m <= 2 with fitdf = 2") as caught:
        run(study, store)
    assert sum("undefined" in str(warning.message) for warning in caught) == 1
    ds = open_quietly(store).squeeze()
    for test in ALL:
        possible = (ds.m < ds.n) & ds.m.copy(data=TESTS[test].law(ds.m, 2).defined)
        for name in ("rate", "stderr", "rejections"):
            assert (ds[name].sel(test=test).notnull() == possible).all()
    assert_allclose(ds.rate, ds.rejections / (ds.replicates - ds.failures))
    assert_allclose(ds.stderr, np.sqrt(ds.rate * (1 - ds.rate) / (ds.replicates - ds.failures)))


def test_long_series_are_stored_in_lag_bands_that_zarr_opens(run, store):
    ds = run({"n": 3200, "replicates": 20, "tests": "all"}, store).squeeze()
    (folder,) = (store / "blocks").glob("*/3200/20")
    assert sorted(path.name for path in folder.glob("c.*")) == ["c.0.0.0.0", "c.0.0.1.0"]
    assert_array_equal(zarr.open_array(folder, mode="r")[0, :, :, : len(ds.alpha)], ds.rejections)
    lags = ds.m.values
    values = statistics(redraw(0, "white_noise", 3200, 20, 20), ["ljung_box"], lags)[:, 0]
    expected = (stats.chi2.sf(values, lags) < 0.5).sum(axis=0)
    assert_array_equal(ds.rejections.sel(test="ljung_box", alpha=0.5), expected)


def test_tails_span_a_distribution_that_nominal_levels_miss(run, store):
    tests = ["box_pierce", "pena_rodriguez"]
    ds = run({"n": 60, "lags": 59, "replicates": 20_000, "tests": tests, "tails": True}, store)
    ds = ds.squeeze()
    assert ds.rate.sel(test="box_pierce", alpha=0.05) < 0.001
    share = ds.exceedances / ds.replicates
    assert (share.isel(tail=0) > 0.999).all() and (share.isel(tail=-1) < 0.0005).all()
    values = statistics(redraw(0, "white_noise", 60, 20_000, 100_000), tests, [59])
    assert_array_equal(ds.exceedances, (values > ds.thresholds.values).sum(axis=0))


def test_size_adjusted_rate_equals_power_at_the_null_quantile(run, store):
    size, n, lags = 40_000, 30, [20]
    study = {"n": n, "lags": lags, "replicates": size, "tests": ["ljung_box"]}
    scenario = {"name": "ma1", "ma": [0.5]}
    ds = run(study | {"size_adjusted": True, "scenario": [scenario]}, store)
    ds = ds.sel(alpha=0.05).squeeze()
    noise = np.random.default_rng(1).standard_normal((2, size, n + 1))
    critical = np.quantile(statistics(noise[0, :, 1:], ["ljung_box"], lags), 0.95)
    power = np.mean(
        statistics(noise[1, :, 1:] + 0.5 * noise[1, :, :-1], ["ljung_box"], lags) > critical
    )
    # Either estimate has its own error and its quantile's, which the density ratio (< 4) scales.
    error = np.sqrt(2 * (power * (1 - power) + 4**2 * 0.05 * 0.95) / size)
    assert ds.size_adjusted_rate.sel(scenario="ma1") == pytest.approx(power, abs=3 * error)
    assert ds.rate.sel(scenario="ma1") > power + 6 * error
    assert ds.size_adjusted_rate.sel(scenario="ma1:null") == pytest.approx(0.05, abs=1e-9)


def test_a_length_that_allows_none_of_the_lags_is_nan(run, store):
    ds = run({"n": [8, 12, 30], "lags": [10, 20], "replicates": 50}, store).squeeze()
    assert ds.rate.notnull().all(["test", "alpha"]).values.tolist() == [[0, 0], [1, 0], [1, 1]]
    assert ds.replicates.values.tolist() == [0, 50, 50]
    assert portcal.status(store)["finished"]
