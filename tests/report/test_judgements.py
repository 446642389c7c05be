"""The statistics behind the findings, against SciPy and against simulation."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr, ndtri
from scipy.stats import binomtest

from portcal import InputError, Scenario, Study, report, verify
from portcal.report.analysis.power import measure_power
from portcal.report.analysis.results import results_of
from portcal.report.analysis.size import Verdict, judge, summarise_size
from portcal.report.page.findings import power_finding, size_finding
from portcal.stats.processes import Role
from portcal.stats.size_adjustment import rate_bounds, size_adjusted_rate
from portcal.storage.files import mend
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import open_objects
from portcal.storage.totals import totals_files
from portcal.study.schema import LADDER


def dataset(rate, replicates, scenario, tests, n=(100,), m=(10,), adjusted=None):
    """Totals with chosen rates over (scenario, test, n, m), and alpha if that is given."""
    study = Study(
        n=n,
        lags=m,
        replicates=1,
        tests=tests,
        scenario=scenario,
        size_adjusted=adjusted is not None,
    )
    dims = ("scenario", "test", "n", "m", "alpha")
    coords = [list(study.scenario_names), tests, list(n), list(m), [0.05]]
    variables = {}
    if adjusted is not None:
        coords[-1], variables["size_adjusted_rate"] = list(LADDER), (dims, adjusted)
    shape = [len(labels) for labels in coords]
    variables["rate"] = dims, np.broadcast_to(np.reshape(rate, [*shape[:-1], 1]), shape)
    for name, count in (("replicates", replicates), ("failures", 0)):
        variables[name] = ("scenario", "n"), np.full((shape[0], shape[2]), count)
    attrs = {"portcal_format": 1, "study": json.dumps(study.model_dump(mode="json"))}
    return xr.Dataset(variables, dict(zip(dims, coords, strict=True)), attrs)


@pytest.mark.parametrize(
    ("fields", "role"),
    [
        ({}, Role.SIZE),
        ({"noise": "t", "df": 3.0}, Role.SIZE),
        ({"fit": [1, 1]}, Role.SIZE),
        ({"ar": [0.5], "fit": [2, 0]}, Role.SIZE),
        ({"ar": [0.5, 0.0], "fit": [1, 0]}, Role.SIZE),
        ({"ar": [0.5], "ma": [-0.5]}, Role.SIZE),  # the factors cancel
        ({"ar": [0.5], "ma": [-2.0]}, Role.SIZE),  # all-pass, and Gaussian
        ({"ar": [0.8, -0.15], "ma": [-0.3], "fit": [1, 0]}, Role.SIZE),
        ({"ma": [2.0], "fit": [0, 1]}, Role.SIZE),
        ({"ar": [0.01]}, Role.POWER),
        ({"ar": [0.5], "ma": [0.5]}, Role.POWER),
        ({"ar": [0.5], "fit": [0, 3]}, Role.POWER),
        ({"ar": [0.0, 0.3], "fit": [1, 1]}, Role.POWER),
        ({"ar": [0.5], "noise": "garch"}, Role.POWER),
        ({"noise": "garch"}, Role.UNKNOWN),
        ({"ar": [0.5], "fit": [1, 0], "noise": "garch"}, Role.UNKNOWN),
        ({"ma": [2.0], "fit": [0, 1], "noise": "exponential"}, Role.UNKNOWN),
        ({"version": "1"}, Role.UNKNOWN),
    ],
)
def test_a_rate_is_a_size_only_where_the_null_holds(fields, role):
    assert Scenario(name="x", **fields).hypothesis().role is role


def test_a_generator_named_as_a_null_gives_sizes():
    scenarios = [
        {"name": "a", "version": "1", "null": "b"},
        {"name": "b", "version": "1", "null": "b"},
    ]
    adjusted = np.full((2, 1, 1, 1, len(LADDER)), 0.5)
    results = results_of(dataset([0.5, 0.05], 1000, scenarios, ["monti"], adjusted=adjusted))
    assert [results.role(0), results.role(1)] == [Role.UNKNOWN, Role.SIZE]


@pytest.mark.parametrize("trials", [10, 1000, 200_000])
def test_verdicts_are_those_of_simultaneous_exact_intervals(trials):
    counts = np.unique(np.round(trials * np.r_[np.linspace(0.04, 0.06, 41), 0, 0.01, 0.2, 1]))
    expected = []
    for count in counts:
        low, high = binomtest(int(count), trials).proportion_ci(1 - 0.05 / len(counts))
        if high < 0.045 or low > 0.055:
            expected.append(Verdict.LOW if high < 0.045 else Verdict.HIGH)
        else:
            expected.append(Verdict.HOLDS if low > 0.045 and high < 0.055 else Verdict.UNDECIDED)
    assert judge(counts / trials, np.array(float(trials)), 0.05, 0.1).tolist() == expected


def test_a_cell_that_rests_on_fewer_series_has_their_error():
    totals = dataset([0.05, 0.05], 10**6, {"name": "x"}, ["monti", "ljung_box"])
    totals["rejections"] = totals.rate * xr.DataArray([10**6, 400], dims="test")
    results = results_of(totals)
    np.testing.assert_allclose(results.stderr.ravel(), np.sqrt(0.0475 / np.array([10**6, 400])))
    assert [summary.verdict for summary in summarise_size(results)] == ["holds", "undecided"]


def test_noise_neither_convicts_a_perfect_test_nor_acquits_it():
    rate = np.random.default_rng(1).binomial(1000, 0.05, 5000) / 1000
    assert rate.max() > 0.07
    assert set(judge(rate, np.array(1000.0), 0.05, 0.1)) == {Verdict.UNDECIDED}


@pytest.mark.parametrize(
    ("rates", "replicates", "words"),
    [
        ([0.05, 0.05, 0.08, 0.05], 10**6, "Monti holds its size throughout"),
        ([0.05, 0.05, 0.08, 0.05], 100, "Too few replicates"),
        ([0.05, 0.05, 0.20, 0.05], 1000, "Only Monti may hold its size"),
        ([0.05, 0.06, 0.08, 0.02], 10**6, "No test holds its size everywhere. Monti is closest"),
        ([0.05, 0.06, 0.08, 0.02], 10**6, "It holds in every cell with m ≤ 5."),
        ([0.05, 0.06, 0.09, 0.02], 10**6, "Ljung-Box's 9.00%, at n = 100, m = 5."),
    ],
)
def test_the_size_finding_says_what_the_rates_show(rates, replicates, words):
    results = results_of(
        dataset(rates, replicates, {"name": "x"}, ["monti", "ljung_box"], m=(5, 9))
    )
    finding = size_finding(results, summarise_size(results), 0.1)
    assert words in finding.headline + finding.detail


def test_the_safe_region_is_the_largest_block_that_holds():
    rates = [[0.05, 0.08, 0.08], [0.05, 0.05, 0.08], [0.05, 0.05, 0.08]]
    totals = dataset(rates, 10**6, {"name": "x"}, ["monti"], n=(20, 50, 99), m=(2, 5, 9))
    finding = size_finding(results_of(totals), summarise_size(results_of(totals)), 0.1)
    assert finding.headline == "Monti rejects too often in 4 of 9 cells."
    assert finding.detail.endswith("It holds in every cell with n ≥ 50 and m ≤ 5.")


ALTERNATIVE = [{"name": "ar", "ar": [0.3], "null": "noise"}, {"name": "noise", "null": "noise"}]


def power_of(totals):
    results = results_of(totals)
    return power_finding(results, measure_power(results), measure_power(results, adjusted=False))


def test_power_is_ranked_after_size_adjustment_or_carries_a_caution():
    adjusted = np.reshape([0.4, 0.5, 0.05, 0.05], (2, 2, 1, 1, 1)) * np.ones(len(LADDER))
    rates, tests = [0.7, 0.5, 0.2, 0.05], ["ljung_box", "monti"]
    totals = dataset(rates, 10**5, ALTERNATIVE, tests, adjusted=adjusted)
    finding = power_of(totals)
    assert (finding.headline, finding.caution) == ("Monti has the most size-adjusted power.", "")
    assert "Ljung-Box would come first" in finding.detail
    assert [row[0] for row in report.power_table(totals).rows] == ["Monti", "Ljung-Box"]

    raw = dataset(rates[:2], 10**5, {"name": "ar", "ar": [0.3]}, tests)
    assert power_of(raw).headline == "Ljung-Box has the most raw power."
    assert "size_adjusted = true" in power_of(raw).caution
    assert "not size-adjusted" in report.power_table(raw).notes[-1]


def test_a_null_that_is_false_adjusts_nothing():
    scenario = {"name": "ar", "ar": [0.3], "null": "ar"}
    adjusted = np.full((1, 1, 1, 1, len(LADDER)), 0.05)
    assert power_of(dataset([0.6], 1000, scenario, ["monti"], adjusted=adjusted)).caution


def test_a_lead_within_the_noise_is_no_lead():
    totals = dataset([0.52, 0.5], 1000, {"name": "ar", "ar": [0.3]}, ["ljung_box", "monti"])
    assert "cannot be told apart" in power_of(totals).headline


def test_tests_are_compared_on_the_same_cells():
    rates = [0.2, 0.9, 0.3, np.nan]  # Monti lacks the easy length
    totals = dataset(rates, 1000, {"name": "ar", "ar": [0.3]}, ["ljung_box", "monti"], n=(50, 100))
    frame = report.power_table(totals).to_dataframe()
    assert frame[["test", "mean raw power"]].values.tolist() == [["Monti", 0.3], ["Ljung-Box", 0.2]]


def test_the_error_of_size_adjusted_power_includes_that_of_the_critical_value():
    rng, size, repeats, grid = np.random.default_rng(4), 20_000, 400, np.linspace(-4, 7, 45)

    def tail(mean, spread):
        cells = np.diff(np.r_[0, ndtr((grid - mean) / spread), 1])
        counts = size - rng.multinomial(size, cells, repeats).cumsum(axis=1)[:, :-1]
        return np.broadcast_to(grid, counts.shape), counts, size

    power = size_adjusted_rate(tail(0, 1), tail(2, 1.5), np.array(LADDER))
    adjusted = np.stack([power.mean(axis=0), LADDER]).reshape(2, 1, 1, 1, -1)
    totals = dataset([0.6, 0.05], size, ALTERNATIVE, ["monti"], adjusted=adjusted)
    ours = report.power_table(totals).rows[0][1]
    assert ours.value == pytest.approx(ndtr((2 + ndtri(0.05)) / 1.5), abs=0.001)
    spread = power[:, LADDER.index(0.05)].std(ddof=1)
    assert ours.stderr == pytest.approx(spread, rel=3.5 / np.sqrt(2 * repeats))
    assert np.sqrt(ours.value * (1 - ours.value) / size) < 0.75 * spread


@pytest.mark.parametrize(
    ("options", "words"),
    [({"alpha": 0.07}, "no alpha = 0.07. Choose from: 0.05"), ({"tolerance": 10}, "share of the")],
)
def test_bad_options_name_the_fix(options, words):
    with pytest.raises(InputError, match=words):
        report.size_table(dataset([0.05], 100, {"name": "x"}, ["monti"]), **options)


@pytest.mark.parametrize("shift", [-6.0, -2.5, 2.0, 5.3, 5.7, 12.0])
def test_bounds_hold_the_counted_power_near_none_and_all(shift):
    rng, size, levels = np.random.default_rng(5), 200_000, np.array(LADDER)
    samples = np.sort(rng.standard_normal((2, size))) + np.array([[0], [shift]])
    grids = np.linspace(-3.5, 3.5, 32) + np.array([[0], [shift]])

    def above(sample, values):
        return size - np.searchsorted(sample, values)

    tails = [(grid, above(x, grid), size) for x, grid in zip(samples, grids, strict=True)]
    classical = [above(x, -0.9 * ndtri(levels)) / size for x in samples]
    rates = size_adjusted_rate(*tails, levels)
    low, high = rate_bounds(rates, levels, tails[1][1][[0, -1]], size, classical)
    at = LADDER.index(0.05)
    counted = above(samples[1], np.quantile(samples[0], 0.95)) / size
    if shift == 2:
        assert low[at] == high[at] == rates[at]
    else:
        assert low[at] <= counted <= high[at] <= low[at] + 1e-4
        assert abs(rates[at] - counted) > high[at] - low[at]


def test_power_is_one_when_every_series_rejects(make_store, totals):
    study = {"n": [100], "lags": [5], "tests": ["ljung_box"], "size_adjusted": True}
    store = make_store("sure", replicates=30_000, scenario={"name": "a", "ar": [0.95]}, **study)
    assert totals(store).size_adjusted_rate.sel(scenario="a", alpha=0.05) == 1
    objects = open_objects(store)
    mend(objects, totals_files(objects, read_manifest(objects), bounded=False))
    assert totals(store).size_adjusted_rate.sel(scenario="a", alpha=0.05) < 1
    assert not verify(store).damage
    power = report.power_table(store).rows[0][1]
    assert power.value == 1
    assert 1.96 * power.stderr == pytest.approx(1 - 0.05 ** (1 / 30_000), rel=0.05)
