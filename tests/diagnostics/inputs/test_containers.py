"""One panel is read alike from every container, and nothing is misread in silence."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from portcal import InputError
from portcal.diagnostics.inputs.convert import as_panel
from portcal.diagnostics.inputs.tables import frames

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2020-01-01", periods=30, name="ds")
WIDE = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 3)), DAYS, list("abc"))
LONG = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")
SHUFFLED = LONG.sample(frac=1, random_state=0)
NAMED = {"by": "unique_id", "time": "ds", "value": "y"}


def rows(panel):
    found = {p: row for g in panel.groups for p, row in zip(g.positions, g.values, strict=True)}
    return [found[position] for position in range(len(panel))]


def contents(data, **options):
    """Each series' values by its label, after checking that nothing called for care."""
    panel = as_panel(data, **options)
    assert panel.cautions == ()
    return {
        k: row[~np.isnan(row)].tolist() for k, row in zip(panel.labels, rows(panel), strict=True)
    }


def wide(long):
    return long.pivot(index="ds", columns="unique_id", values="y")


def in_order(long):
    return long.sort_values("ds").groupby("unique_id")


def stacked(long, levels):
    return long.set_index(levels)["y"]


def mixed_rows(long):
    return wide(long).reset_index().sample(frac=1, random_state=1)


CONTAINERS = {
    "pandas": lambda t: (t, NAMED),
    "pandas, by alone": lambda t: (t, {"by": "unique_id"}),
    "categories": lambda t: (t.astype({"unique_id": "category", "ds": "category"}), NAMED),
    "dates as text": lambda t: (t.astype({"ds": str}), {"by": "unique_id"}),
    "dates as objects": lambda t: (t.assign(ds=t.ds.dt.date), {"by": "unique_id"}),
    "periods": lambda t: (t.assign(ds=t.ds.dt.to_period("D")), {"by": "unique_id"}),
    "counter": lambda t: (t.assign(ds=t.ds.dt.day_of_year), {"by": "unique_id"}),
    "Arrow in pandas": lambda t: (t.convert_dtypes(dtype_backend="pyarrow"), {"by": "unique_id"}),
    "id as index": lambda t: (t.set_index("unique_id"), {}),
    "time as index": lambda t: (t.set_index("ds"), {"by": "unique_id"}),
    "id, time": lambda t: (stacked(t, ["unique_id", "ds"]), {}),
    "time, id": lambda t: (stacked(t, ["ds", "unique_id"]), {}),
    "unnamed levels": lambda t: (stacked(t, ["ds", "unique_id"]).rename_axis([None, None]), {}),
    "stacked frame": lambda t: (t.set_index(["unique_id", "ds"]), {}),
    "concatenated": lambda t: (pd.concat(dict(list(t.groupby("unique_id")[["ds", "y"]]))), {}),
    "groupby": lambda t: (t.groupby("unique_id"), {}),
    "groupby, a column": lambda t: (t.assign(z=1).groupby("unique_id", sort=False)["y"], {}),
    "groupby, columns": lambda t: (t.assign(z=1).groupby(["unique_id"])[["ds", "y"]], {}),
    "groupby, a level": lambda t: (stacked(t, ["unique_id", "ds"]).groupby(level=0), {}),
    "groupby, a Grouper": lambda t: (t.groupby(pd.Grouper(key="unique_id"))["y"], {}),
    "polars": lambda t: (pl.from_pandas(t), NAMED),
    "polars dates": lambda t: (pl.from_pandas(t).cast({"ds": pl.Date}), {"by": "unique_id"}),
    "lazy polars": lambda t: (pl.from_pandas(t).lazy(), NAMED),
    "polars groups": lambda t: (pl.from_pandas(t).group_by(pl.col("unique_id")), {}),
    "Arrow": lambda t: (pa.Table.from_pandas(t), NAMED),
    "Arrow batch": lambda t: (pa.RecordBatch.from_pandas(t), NAMED),
    "Arrow groups": lambda t: (pa.Table.from_pandas(t).group_by("unique_id"), {}),
    "Dask": lambda t: (dd.from_pandas(t, 2, sort=False), NAMED),
    "records": lambda t: (t.to_records(index=False), NAMED),
    "columns": lambda t: (t.to_dict("list"), NAMED),
    "stacked xarray": lambda t: (xr.DataArray(stacked(t, ["unique_id", "ds"])), {}),
    "Dataset of columns": lambda t: (t.reset_index(drop=True).to_xarray(), NAMED),
    "wide": lambda t: (wide(t), {}),
    "wide, a date column": lambda t: (mixed_rows(t), {}),
    "wide polars": lambda t: (pl.from_pandas(mixed_rows(t)), {}),
    "wide Arrow": lambda t: (pa.Table.from_pandas(wide(t)), {}),
    "across": lambda t: (wide(t).T.reset_index(), {"axis": 1, "by": "unique_id"}),
    "xarray": lambda t: (xr.DataArray(wide(t)), {}),
    "dictionary": lambda t: ({k: part.set_index("ds").y for k, part in in_order(t)}, {}),
}


@pytest.mark.parametrize("seed", range(4))
def test_every_container_and_row_order_gives_the_same_series(seed):
    rng = np.random.default_rng(seed)
    spans = rng.integers([0, 5], [1 + 20 * seed, 31], (2 + seed, 2))  # starts and lengths
    series = {f"s{k}": rng.standard_normal(n).tolist() for k, (_, n) in enumerate(spans)}
    parts = [
        pd.DataFrame({"unique_id": name, "ds": DAYS[:n].shift(start), "y": series[name]})
        for name, (start, n) in zip(series, spans, strict=True)
    ]
    table = pd.concat(parts, ignore_index=True).sample(frac=1, random_state=seed)
    for name, container in CONTAINERS.items():
        data, options = container(table)
        assert contents(data, **options) == series, name


def test_polars_needs_no_arrow(monkeypatch):
    monkeypatch.setattr(frames, "find_spec", lambda name: None)
    table = pl.from_pandas(SHUFFLED.assign(ds=SHUFFLED.ds.dt.tz_localize("Asia/Tokyo")))
    assert contents(table, by="unique_id") == WIDE.to_dict("list")
    assert as_panel(table, by="unique_id").times(0).equals(DAYS.tz_localize("Asia/Tokyo"))


def test_series_of_any_lengths_are_not_padded():
    table = pd.DataFrame({"id": [1] * 1_000 + [2] * 5 + [3] * 5, "y": np.arange(1_010.0)})
    panel = as_panel(table, by="id")
    assert [group.values.shape for group in panel.groups] == [(2, 5), (1, 1_000)]
    assert "order of its rows" in panel.notes[0]


def test_several_keys_and_several_values_keep_their_labels():
    table = pd.concat([SHUFFLED.assign(shop=k, z=SHUFFLED.y + k) for k in (7, 8)])
    panel = as_panel(table, by=["shop", "unique_id"])
    assert (panel.dims, panel.shape) == (("series", "variable"), (6, 2))
    assert panel.labels.names == ["shop", "unique_id", "variable"]
    assert contents(table, by=["shop", "unique_id"])[8, "b", "z"] == (WIDE.b + 8).tolist()


def test_groups_that_are_computed_from_the_dates():
    series = pd.Series(np.arange(60.0), pd.date_range("2020-01-01", periods=60, name="date"))
    mixed = series.sample(frac=1, random_state=0)
    for groups in (mixed.groupby(mixed.index.month), mixed.groupby(pd.Grouper(freq="MS"))):
        assert list(contents(groups).values()) == [[*range(31)], [*range(31, 60)]]


def test_a_table_of_one_column_is_one_series_unless_it_is_pandas():
    assert as_panel(pl.DataFrame({"a": WIDE.a.to_numpy()})).dims == ()
    assert as_panel(WIDE[["a"]]).dims == ("series",)
    assert as_panel(WIDE, value="a").dims == ()


@pytest.mark.parametrize(
    "levels",
    [
        {"year": range(2000, 2005), "month": range(1, 13)},
        {"Year": range(2000, 2015), None: ["Q1", "Q2", "Q3", "Q4"]},
        {"date": DAYS[:5], "hour": range(12)},
        {"unique_id": ["a"], "ds": pd.date_range("2020", periods=60)},
    ],
    ids=str,
)
def test_levels_that_only_tell_the_time_are_one_series(levels):
    index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    panel = as_panel(pd.Series(np.arange(60.0), index))
    assert (panel.dims, panel.cautions) == ((), ())
    assert_array_equal(rows(panel)[0], np.arange(60))


def test_a_level_that_repeats_the_calendar_names_no_series():
    months = pd.date_range("2020", periods=60, freq="MS")
    series = pd.Series(np.arange(60.0), months)
    by_year = as_panel(series.groupby(months.year).apply(lambda part: part))
    assert (by_year.dims, by_year.cautions, by_year.period(0)) == ((), (), 12)
    by_month = as_panel(series.groupby(months.month).apply(lambda part: part))
    assert "out of order" in by_month.cautions[0]


def test_time_in_parts_is_sorted_as_time():
    dates = pd.date_range("2020", periods=30, freq="MS")
    table = pd.DataFrame({"month": dates.strftime("%b"), "year": dates.year, "y": range(30)})
    table = pd.concat([table.assign(firm=k) for k in "ab"]).sample(frac=1, random_state=0)
    panel = as_panel(table.set_index(["month", "firm", "year"]))
    assert_array_equal(rows(panel), [range(30)] * 2)
    assert panel.period(1) == 12


NUMBERED = LONG.assign(unique_id=np.repeat([4, 5, 6], 30))
APART = LONG.assign(ds=pd.date_range("2020", periods=90))
UNTIMED = pd.concat({name: WIDE[name].reset_index(drop=True) for name in WIDE})


@pytest.mark.parametrize(
    ("data", "options", "advice"),
    [
        (LONG, {}, {"by": "unique_id"}),
        (pl.from_pandas(LONG), {"value": "y"}, {"by": "unique_id"}),
        (NUMBERED, {}, {"by": "unique_id"}),
        (NUMBERED.rename(columns={"unique_id": "k"}).drop(columns="ds"), {}, {"by": "k"}),
        (NUMBERED.astype({"unique_id": float}).set_index("ds"), {}, {"by": "unique_id"}),
        (LONG.drop(columns="ds"), {"value": "y"}, {"by": "unique_id"}),
        (LONG.set_index("unique_id").y, {}, {"by": "unique_id"}),
        (APART.rename(columns={"unique_id": "k"}), {"value": "y"}, {"by": "k"}),
        (LONG.assign(shop=1), {"by": "shop", "value": "y"}, {"by": ["shop", "unique_id"]}),
        (APART.assign(shop=1), {"by": "shop", "value": "y"}, {"by": ["shop", "unique_id"]}),
        (UNTIMED, {}, {"by": 0, "time": 1}),
        (WIDE.T, {}, {"axis": 1}),
        (WIDE.T.reset_index(names="name"), {"axis": 1}, {"by": "name"}),
        (
            WIDE.assign(t=range(30)).sample(frac=1, random_state=0).reset_index(drop=True),
            {},
            {"time": "t"},
        ),
    ],
)
def test_what_is_overlooked_is_named_with_advice_that_works(data, options, advice):
    try:
        said = " ".join(as_panel(data, **options).cautions)
    except InputError as error:
        said = str(error)
    for name, value in advice.items():
        assert (f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}") in said
    assert list(contents(data, **options | advice).values()) == WIDE.T.to_numpy().tolist()


def test_counts_and_dummies_are_not_taken_for_ids():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"sales": rng.poisson(1, 200), "after": np.arange(200) // 100})
    assert list(contents(table)) == ["sales", "after"]
    assert len(contents(APART, value="y", by=[])) == 1


class Sheet:
    columns = ("a", "b", "c")

    def __array__(self, dtype=None, copy=None):
        return np.ones((30, 30))


class Cells:
    __array__ = Sheet.__array__


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (Sheet(), {}, "Sheet is a kind of table that cannot be read"),
        (Cells(), {}, "may be a table or an array"),
        ([WIDE, WIDE], {}, "list of tables"),
        (pl.from_pandas(LONG).lazy().group_by("unique_id"), {}, "Pass the table itself"),
        (LONG.groupby("unique_id"), {"by": "unique_id"}, "grouped already"),
        (LONG, {"by": "uniqueid"}, "Did you mean 'unique_id'"),
        (LONG, {"by": LONG.unique_id}, "takes names of columns"),
        (LONG, {"by": "unique_id", "value": "unique_id"}, "named twice"),
        (LONG[["unique_id", "ds"]], {"by": "unique_id"}, "no column of values"),
        (LONG[:0], NAMED, "empty"),
        (pd.concat([LONG, LONG[40:41]]), NAMED, "'b' has the time '2020-01-11' repeated"),
        (LONG.assign(ds=LONG.ds.where(LONG.index != 7)), NAMED, "'ds' has missing values"),
        (LONG.replace({"unique_id": {"b": None}}), NAMED, "rows have no series"),
        (LONG.assign(ds=LONG.ds.dt.strftime("%d/%m/%Y")), NAMED, "order in time is not certain"),
        (LONG.assign(ds=range(90)).rename(columns={"ds": "k"}), {"by": "unique_id"}, "no dates"),
        (LONG.rename(columns={"ds": "sent"}).assign(paid=DAYS[0]), {}, "all hold dates"),
        (LONG.astype({"y": str}), NAMED, "'y' holds text"),
        (WIDE.to_numpy(), {"by": "id"}, "columns of a table"),
    ],
)
def test_bad_tables_are_refused_with_their_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        as_panel(data, **options)


MASKED = np.ma.masked_equal([3, 1, -999, 4, 1, 5], -999)


@pytest.mark.parametrize(
    "data",
    [
        [MASKED, MASKED],
        ([MASKED], [MASKED]),
        [list(MASKED), list(MASKED)],
        {"a": MASKED, "b": MASKED},
        da.from_array(np.ma.stack([MASKED, MASKED]), chunks=(1, 3)),
        [da.from_array(MASKED)] * 2,
        np.ma.masked_less([[3, 1, -(2**63), 4, 1, 5]] * 2, 0),
    ],
    ids=lambda data: type(data).__name__,
)
def test_masks_are_kept(data):
    assert_array_equal(rows(as_panel(data)), [[3, 1, np.nan, 4, 1, 5]] * 2)


def test_large_integers_are_shifted_series_by_series():
    steps = np.array([0, 3, 1, 4, 2])
    table = pd.DataFrame({"id": [1] * 5 + [2] * 5, "y": np.r_[steps - 2**62, steps + 2**62]})
    assert_array_equal(rows(as_panel(table, by="id")), [steps, steps])


def test_counts_are_matched_by_label():
    panel = as_panel(SHUFFLED, **NAMED)
    counts = {"c": 3, "a": 1, "b": 2, "other": 9}
    for form in (
        counts,
        pd.Series(counts, dtype=float),
        xr.DataArray(pd.Series(counts)),
        [1, 2, 3],
    ):
        assert panel.by_series(form, "fitdf").tolist() == [1, 2, 3]
    assert panel.by_series(np.int8(2), "fitdf").tolist() == [2, 2, 2]
    for wrong, cause in [
        ({"a": 1, "c": 1}, "'b' is not among the labels of fitdf"),
        ([1, 2], "2 numbers for 3 series"),
        ([1, 2, 0.5], "whole number"),
        (-1, "whole number"),
        (pd.Series([1, 2, 3, 4], list("abca")), "'a' twice"),
    ]:
        with pytest.raises(InputError, match=cause):
            panel.by_series(wrong, "fitdf")
