from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import portcal
from portcal.calibration.equation10.model import corrected_levels
from portcal.calibration.equation10.power_terms import regress, terms
from portcal.calibration.equation10.printed import printed_rate
from portcal.calibration.methods import method_for
from portcal.stats.portmanteau import statistics
from portcal.study.schema import LADDER

STUDY = {"n": [40, 45, 50, 60], "replicates": 20_000, "tests": ["adjusted_box_pierce"]}


def test_the_search_recovers_exponents_and_the_table_equals_statsmodels():
    rng, truth = np.random.default_rng(0), np.array([3, -1, 2, 5, -9, 4, -2, 0.1, -0.02])
    lengths = (40, 50, 60, 80)
    design = [terms(n, np.arange(2, n), -0.5, 0.4) for n in lengths]
    responses = [x @ truth + 1e-7 * rng.standard_normal(len(x)) for x in design]
    found = regress(dict(zip(lengths, responses, strict=True)))
    assert (found.s, found.p) == (-0.5, 0.4)
    oracle = sm.OLS(np.concatenate(responses), np.vstack(design)).fit()
    assert_allclose(found.estimate, oracle.params, rtol=1e-6)
    assert_allclose(found.stderr, oracle.bse, rtol=1e-4)
    assert found.freedom == oracle.df_resid


def test_corrected_level_inverts_a_known_distortion():
    # A statistic that is 1.1 times too large.
    rates = stats.chi2.sf(stats.chi2.isf(LADDER, 10) / 1.1, 10)
    exact = stats.chi2.sf(1.1 * stats.chi2.isf(0.05, 10), 10)
    assert corrected_levels(rates[None], np.array(LADDER))[0] == pytest.approx(exact, abs=2e-6)


def test_printed_coefficients_give_the_papers_example_and_flag_unusable_tables():
    assert printed_rate(50)[0][47 - 2] == pytest.approx(0.045, abs=5e-4)
    for n, reason in ((85, "Table 4 lacks"), (300, "Table 7 gives rates outside")):
        rate, remark = printed_rate(n)
        assert np.isnan(rate).all() and reason in remark


def test_the_shipped_set_follows_the_reference_rates():
    reference = pd.read_csv(Path(__file__).parents[1] / "data/adjusted_box_pierce_size.csv")
    reference = reference[reference.m > 1]
    fitted = portcal.load_coefficients("danioko-1").rate(reference.n, reference.m)
    assert np.abs(fitted - reference.rate).max() < 0.001


def test_the_shipped_level_corrects_a_size_that_is_measurably_wrong():
    n, m, size = 121, 100, 100_000
    series = np.random.default_rng(4).standard_normal((size, n))
    pvalues = stats.chi2.sf(statistics(series, ["adjusted_box_pierce"], [m]), m)
    level = portcal.load_coefficients("danioko-1").level(n, m)
    error = np.sqrt(0.05 * 0.95 / size)
    assert np.mean(pvalues < 0.05) > 0.05 + 5 * error
    assert np.mean(pvalues < level) == pytest.approx(0.05, abs=3 * error)


@pytest.mark.parametrize(("n", "m"), [(39, 5), (301, 5), (50, 1), (50, 50), (50.5, 5), (np.nan, 5)])
def test_outside_its_range_a_set_refuses(n, m):
    with pytest.raises(portcal.OutOfRange, match="n from 40 to 300"):
        portcal.load_coefficients("danioko-1").level(n, m)


def test_sets_are_numbered_immutable_and_made_only_for_new_counts(run, store, tmp_path):
    run(STUDY, store)
    first = portcal.load_coefficients(store)
    assert portcal.fit(store).version == first.version == 1
    run(STUDY, store, replicates=30_000)
    second = portcal.load_coefficients(store)
    assert second.version == 2 and second.level(47, 20) != first.level(47, 20)
    assert second.attrs["counts_digest"] != first.attrs["counts_digest"]
    assert portcal.load_coefficients(store, version=1).to_json() == first.to_json()
    with pytest.raises(portcal.InputError, match="no version 3"):
        portcal.load_coefficients(store, version=3)
    xr.testing.assert_equal(xr.open_zarr(store / "coefficients/1", chunks=None), first.to_dataset())

    exported = tmp_path / "set.json"
    exported.write_text(first.to_json())
    assert portcal.load_coefficients(exported).level(47, 20) == first.level(47, 20)
    exported.write_text(first.to_json().replace('"n_max":60', '"n_max":600'))
    with pytest.raises(portcal.InputError, match="changed after it was written"):
        portcal.load_coefficients(exported)


def test_a_study_too_small_to_fit_says_so_and_succeeds(run, store):
    assert run(STUDY | {"n": 40, "replicates": 50}, store).replicates.item() == 50
    with pytest.warns(portcal.PortcalWarning, match="too small"):
        assert portcal.fit(store) is None


def test_validation_counts_fresh_samples_at_unseen_lengths(run, client, store):
    run(STUDY, store)
    (table,) = portcal.validate(store, client, replicates=5000, progress=False)
    rows = table.to_dataframe().set_index("n")
    assert rows.index.tolist() == [41, 51]
    n, lags = 51, np.arange(2, 51)
    sequence = np.random.SeedSequence(1, spawn_key=(n, 0, *b"validation"))
    series = np.random.Generator(np.random.SFC64(sequence)).standard_normal((5000, n))
    pvalues = stats.chi2.sf(statistics(series, ["adjusted_box_pierce"], lags)[:, 0], lags)
    corrected = portcal.load_coefficients(store).level(n, lags)
    for rule, level in {
        "uncorrected": 0.05,
        "corrected": corrected,
        "paper": printed_rate(n)[0],
    }.items():
        size = (pvalues < level).mean(axis=0)
        assert rows.loc[n, f"{rule} size"] == pytest.approx(size.mean())
        assert rows.loc[n, f"{rule} error"] == pytest.approx(np.abs(size - 0.05).max())


@pytest.mark.parametrize(
    ("fields", "is_asked"),
    [
        ({}, True),
        ({"lags": [5]}, False),
        ({"tests": ["ljung_box"]}, False),
        ({"scenario": {"name": "a", "ar": [0.5], "fit": [1, 0]}}, False),
        ({"lags": [5], "calibrate": True}, True),
    ],
)
def test_which_studies_ask_for_a_fit(fields, is_asked):
    study = portcal.Study(n=[20], replicates=10, **fields)
    assert method_for(study).is_asked_for(study) is is_asked
