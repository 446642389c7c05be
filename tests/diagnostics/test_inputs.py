import doctest
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from portcal import InputError, PortcalWarning, portmanteau
from portcal.diagnostics import api

pytestmark = pytest.mark.filterwarnings("error")

R_CASES = json.loads((Path(__file__).parents[1] / "data" / "r_values.json").read_text())["cases"]
MANY = np.random.default_rng(1).standard_normal((3, 60))
X = MANY[0]
COUNTS = np.random.default_rng(2).integers(0, 100, 60)


def classical(x, **options):
    return portmanteau(x, **{"lags": [3, 7], "tests": "all", "method": "asymptotic", **options})


@pytest.mark.parametrize("case", R_CASES, ids=lambda case: case["name"])
def test_asymptotic_equals_r(case):
    lags = sorted({row["lag"] for row in case["results"]})
    result = classical(case["x"], lags=lags, fitdf=case["fitdf"])
    assert (result.method, result.pvalue.dims, result.n) == (
        "asymptotic",
        ("test", "m"),
        len(case["x"]),
    )
    for row in case["results"]:
        cell = result.sel(test=row["test"], m=row["lag"])
        assert cell.statistic == pytest.approx(row["statistic"], rel=1e-9)
        assert cell.pvalue == pytest.approx(row["pvalue"], abs=1e-9)
        assert cell.reject == (row["pvalue"] <= 0.05)


def test_the_docstring_example_holds():
    outcome = doctest.testmod(api)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    ("n", "options", "test", "m"),
    [
        (200, {}, "adjusted_box_pierce", 10),
        (39, {}, "adjusted_box_pierce", 7),
        (5, {}, "adjusted_box_pierce", 3),
        (200, {"period": 12}, "adjusted_box_pierce", 24),
        (100, {"period": 12}, "adjusted_box_pierce", 20),
        (200, {"fitdf": 2}, "ljung_box", 10),
        (200, {"fitdf": 9}, "ljung_box", 12),
        (200, {"transform": "squared"}, "ljung_box", 10),
    ],
)
def test_defaults(n, options, test, m):
    x = np.random.default_rng(n).standard_normal(n)
    result = portmanteau(x, method="asymptotic", **options)
    assert (result.test.item(), result.m.item()) == (test, m)


SAME_SERIES = {
    "list": COUNTS.tolist(),
    "uint8": COUNTS.astype(np.uint8),
    "float16": COUNTS.astype(np.float16),
    "large integers": COUNTS + 2**62,
    "large negative integers": COUNTS - 2**62,
    "decimals": [Decimal(int(count)) for count in COUNTS],
    "tiny": COUNTS * 1e-170,
    "subnormal": COUNTS * 5e-324,
    "huge": COUNTS * 1e170,
    "near the largest float": (COUNTS - 50) * 3e306,
    "offset": COUNTS / 1024 + 1e9,
    "column": COUNTS[:, None],
    "Series": pd.Series(COUNTS, pd.date_range("2020", periods=60)),
    "nullable": pd.Series([pd.NA, *COUNTS], dtype="Int64"),
    "None": [None, *COUNTS, None],
    "masked": np.ma.masked_equal([-999, *COUNTS], -999),
    "DataArray": xr.DataArray(COUNTS, dims="day"),
}


@pytest.mark.parametrize("form", SAME_SERIES)
def test_type_scale_and_offset_change_nothing(form):
    xr.testing.assert_allclose(classical(SAME_SERIES[form]), classical(COUNTS / 1), rtol=1e-10)


@pytest.mark.parametrize("form", ["tiny", "huge", "offset"])
@pytest.mark.parametrize(
    "options", [{"transform": "squared"}, {"method": "wild"}, {"order": (1, 0)}], ids=str
)
def test_scale_and_offset_change_no_simulated_pvalue(form, options):
    ours, plain = (portmanteau(x, replicates=99, **options) for x in (SAME_SERIES[form], COUNTS))
    xr.testing.assert_allclose(ours, plain, rtol=1e-6)


def test_the_data_are_left_as_they_were():
    x = X.copy()
    x.setflags(write=False)
    assert portmanteau(x, method="permutation", replicates=19).n == 60


def test_many_series_keep_their_labels():
    each = np.array([classical(x).pvalue for x in MANY])
    names = pd.Index(["a", "b", "c"], name="site")
    labelled = xr.DataArray(MANY.T, {"time": range(60), "site": names}).assign_coords(
        height=("site", [1, 2, 3]), weekday=("time", np.arange(60) % 7)
    )
    for data, options, dim in [
        (MANY, {}, "series"),
        (MANY.T, {"axis": 0}, "series"),
        (pd.DataFrame(MANY.T, columns=names), {}, "site"),
        (pd.DataFrame(MANY, index=names), {"axis": 1}, "site"),
        (dict(zip(names, MANY, strict=True)), {}, "series"),
        (labelled, {}, "site"),
        (labelled.rename(time="t").chunk(), {"axis": "t"}, "site"),
        (labelled.to_dataset("site"), {}, "variable"),
    ]:
        result = classical(data, **options)
        assert result.pvalue.dims == (dim, "test", "m")
        assert_allclose(result.pvalue, each, rtol=1e-12)
        assert isinstance(data, np.ndarray) or result[dim].values.tolist() == ["a", "b", "c"]
    assert set(classical(labelled).coords) == {"site", "height", "test", "m"}
    grid = classical(labelled.expand_dims(run=[7, 8]).transpose("site", "time", "run"))
    assert_allclose(grid.pvalue.sel(run=8, site="b"), each[1])


def test_columns_with_several_levels_keep_them():
    columns = pd.MultiIndex.from_tuples([("open", "a"), ("open", "b"), ("close", "a")])
    result = classical(pd.DataFrame(MANY.T, columns=columns))
    assert result.series.values.tolist() == columns.tolist()


def test_a_result_can_be_changed_and_saved(tmp_path):
    result = classical(X)
    result.m.attrs["units"] = "days"
    result.to_zarr(tmp_path / "result.zarr", zarr_format=2)
    assert xr.open_zarr(tmp_path / "result.zarr").method == "asymptotic"
    assert classical(X).m.attrs == {}


def test_missing_values_are_not_counted():
    frame = pd.DataFrame({"whole": X, "late": [np.nan] * 10 + [*X[10:]], "gap": X})
    frame.loc[20:21, "gap"] = np.nan
    with pytest.raises(InputError, match=r"'gap' has 2 missing values inside.*position 20.*drop"):
        classical(frame)
    result = classical(frame, missing="drop")
    assert result.n.values.tolist() == [60, 50, 58]
    assert "Trimmed 10 missing values at the start" in result.notes
    assert "Dropped 2 missing values" in result.notes
    for name, column in frame.items():
        assert_allclose(result.pvalue.sel(series=name), classical(column.dropna()).pvalue)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        ([0.1] * 50, {}, "constant"),
        ([0.1 + 0.2, 0.3] * 9, {}, "rounding"),
        ([X, np.zeros(60)], {}, "Series 1 is constant"),
        ([1, -1] * 10, {"transform": "squared"}, "constant in its squared values"),
        ([1, 3, 2, 4], {}, "4 values, too few"),
        ([np.nan] * 9, {}, "0 values"),
        ([], {}, "empty"),
        ([*X, np.inf], {}, "infinite at position 60"),
        (X, {"lags": 60}, "lags from 1 to 59"),
        (X, {"lags": [2, 5], "fitdf": 2}, "no degrees of freedom"),
        (X[:6], {"fitdf": 4}, "the default"),
        (X, {"lags": 4, "fitdf": 3, "tests": "weighted_monti"}, "no classical p-value at lag 4"),
        (X, {"lags": 0}, "from 1 to 2,000"),
        (X, {"lags": 2.5}, "whole number"),
        (X, {"lags": range(1, 10**12)}, "from 1 to 2,000"),
        (X, {"lags": []}, "empty"),
        (X, {"fitdf": -1}, "fitdf"),
        (X, {"alpha": 5}, "0.05"),
        (X, {"tests": "ljungbox"}, "Did you mean 'ljung_box'"),
        (X, {"method": "montecarlo"}, "Did you mean 'monte_carlo'"),
        (X, {"order": (1, 1, 1, 1)}, "p, q or p, d, q"),
        (X, {"order": (40, 40)}, "limit|at most|up to"),
        (X[:5], {"order": (1, 1)}, "at least 6 values"),
        (X, {"axis": 1}, "not an axis"),
        (MANY.T, {}, "axis=0"),
        (X + 1j, {}, "complex"),
        (["1", "2"] * 5, {}, "text"),
        ("prices.csv", {}, "portcal test FILE"),
        (iter(X), {}, "Cannot test"),
        ([X, X[1:]], {}, "differ in length"),
        (xr.DataArray(MANY, dims=["a", "b"]), {}, "axis="),
        (xr.DataArray(MANY, dims=["m", "time"]), {}, "Rename"),
        (np.broadcast_to(np.int8(1), 10**10), {}, "50,000,000"),
        (range(10**10), {}, "50,000,000"),
    ],
)
def test_bad_input_is_refused_with_its_cause(x, options, cause):
    with pytest.raises(InputError, match=cause):
        portmanteau(x, **options)


def test_an_undefined_law_among_others_is_nan_with_a_note():
    result = classical(X, lags=[4, 20], fitdf=3).sel(test="weighted_monti")
    assert result.pvalue.isnull().values.tolist() == [True, False]
    assert "Weighted Monti test has no classical p-value at lag 4" in result.notes


def test_a_huge_first_residual_is_named():
    with pytest.raises(InputError, match=r"first value.*start-up residual.*permutation"):
        classical([1000, *X], fitdf=1)
    with pytest.warns(PortcalWarning, match="first value"):
        assert "start-up" in portmanteau([1000, *X], method="permutation", replicates=19).notes
    with pytest.warns(PortcalWarning, match="Series 1 .* first value"):
        classical([[0, *X], [1000, *X]])
    with pytest.warns(match="heavy tails"), pytest.warns(PortcalWarning, match="value number 61"):
        classical([*X, 1000])


def test_variation_in_the_last_digits_is_questioned():
    with pytest.warns(PortcalWarning, match="rounding error of a constant"):
        classical(np.diff(0.1 * np.arange(50)))


def test_an_array_that_looks_transposed_is_questioned():
    tall = np.random.default_rng(3).standard_normal((100, 12))
    with pytest.warns(PortcalWarning, match="100 series of 12 values.*axis=0"):
        classical(tall)
    assert classical(tall, axis=1).sizes["series"] == 100


DAYS = pd.date_range("2020-01-01", periods=60)


@pytest.mark.parametrize(
    "times", [DAYS, DAYS.to_period(), DAYS.strftime("%F"), pd.Index(range(60), name="time")]
)
@pytest.mark.parametrize(
    "wrap", [pd.Series, pd.Series.to_frame, lambda s: {"x": s}, lambda s: xr.DataArray(s)]
)
def test_a_time_index_out_of_order_is_questioned(times, wrap):
    series = pd.Series(X, times)
    assert "notes" not in portmanteau(wrap(series)).attrs
    with pytest.warns(PortcalWarning, match="newest to the oldest"):
        portmanteau(wrap(series.iloc[::-1]))
    with pytest.warns(PortcalWarning, match="out of order"):
        portmanteau(wrap(series.sample(frac=1, random_state=0)))


def test_gaps_and_repeats_in_a_time_index_are_told():
    series = pd.Series(X, DAYS)
    assert "from '2020-01-10' to '2020-01-26'" in portmanteau(series.drop(DAYS[10:25])).notes
    assert "notes" not in portmanteau(series[DAYS.day_of_week < 5].drop("2020-01-20")).attrs
    with pytest.warns(PortcalWarning, match="repeated"):
        portmanteau(pd.Series(X, DAYS[:30].repeat(2)))
