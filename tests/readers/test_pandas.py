"""What `read_series` returns: dates, several columns, long tables, regressors and gaps."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from portcal.errors import InputError, PortcalWarning
from portcal.readers.api import read_series
from portcal.readers.options import FileOptions
from portcal.readers.reading import read_file

RNG = np.random.default_rng(5)
DAYS = pd.date_range("2021-03-01", periods=40, name="date")
WIDE = pd.DataFrame(RNG.normal(size=(40, 3)).round(2), DAYS, ["a", "b", "c"])
HOURS = pd.date_range("2021-03-27", periods=40, freq="h")
BERLIN = HOURS.tz_localize("UTC").tz_convert("Europe/Berlin")
QUARTERS = pd.period_range("1949Q2", periods=40, freq="Q")
YEARS = pd.period_range("1990", periods=40, freq="Y")
MONDAYS = pd.date_range("2020-11-02", periods=40, freq="W-MON")


@pytest.mark.parametrize(
    ("header", "labels", "index"),
    [
        ("d", DAYS.strftime("%d.%m.%Y"), DAYS),
        ("d", DAYS.strftime("%Y%m%d"), DAYS),
        ("d", DAYS.tz_localize("Europe/Berlin"), DAYS),
        ("year,month,day", DAYS.strftime("%Y,%m,%d"), DAYS),
        ("d,clock", HOURS.strftime("%F,%H:%M"), HOURS),
        ("d,hour", HOURS.strftime("%F,%H"), HOURS),
        ("d", BERLIN, BERLIN.tz_convert("UTC")),
        ("d", QUARTERS, QUARTERS),
        ("d", QUARTERS.strftime("Q%q %Y"), QUARTERS),
        ("year", YEARS, YEARS),
        ("d", [f"{y}-{(y + 1) % 100:02}" for y in YEARS.year], YEARS),
        ("d", MONDAYS.strftime("%G-W%V"), MONDAYS),
        ("t", range(5, 45), pd.Index(range(5, 45))),
    ],
)
def test_the_index_holds_the_times(read, header, labels, index):
    rows = "".join(f"{label},{value}\n" for label, value in zip(labels, WIDE.a, strict=True))
    series = read(f"{header},a\n{rows}", "a")
    assert_array_equal(series, WIDE.a)
    assert series.index.tolist() == index.tolist()
    assert not series.attrs["warnings"]


@pytest.mark.parametrize("column", [["c", "a"], "c,a", (4, "A")])
def test_several_columns_give_a_frame(read, column):
    frame = read(WIDE[::-1].to_csv(), column)
    pd.testing.assert_frame_equal(frame, WIDE[["c", "a"]], check_index_type=False)


def long_table(seed, times):
    rng = np.random.default_rng(seed)
    parts = [
        pd.DataFrame({"unique_id": name, "ds": times[start : start + rng.integers(8, 20)]})
        for name, start in zip(["MAX", "NA", "b 1"], rng.integers(0, 20, 3), strict=True)
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(y=rng.normal(size=len(table)).round(3))


@pytest.mark.parametrize("times", [DAYS, QUARTERS, YEARS, range(40)])
@pytest.mark.parametrize("seed", range(4))
def test_a_panel_is_the_same_in_any_row_order(follow, seed, times):
    table = long_table(seed, times)
    rows = table.sample(frac=1, random_state=seed) if seed else table
    panel = follow(rows.to_csv(index=False), "'unique_id' parts the rows into 3", column="y")
    assert_array_equal(panel, table.y)
    assert panel.index.tolist() == list(zip(table.unique_id, table.ds, strict=True))


def test_any_column_that_tells_repeated_dates_apart_is_an_id(follow):
    table = WIDE.melt(ignore_index=False, var_name="what")
    for rows in (table, table.sort_index()):
        assert_array_equal(follow(rows.to_csv(), "3 series").unstack(0), WIDE)


def test_two_id_columns_are_both_advised(follow):
    table = pd.concat({(s, i): WIDE.a * s + i for s in (1, 2) for i in (7, 8)})
    content = table.round(2).rename_axis(["store", "item", "date"]).to_csv()
    for options in ({}, {"by": "store"}):
        panel = follow(content, "store", column="a", **options)
        assert_array_equal(panel, table.round(2))


def test_a_label_that_changes_along_even_dates_is_told_and_no_id(read, follow):
    frame = WIDE[["a"]].assign(status=["final"] * 30 + ["provisional"] * 10)
    series = read(frame.to_csv())
    assert_array_equal(series, WIDE.a)
    assert 'by="status"' in series.attrs["notes"][-1]
    assert_array_equal(follow(frame.to_csv().replace("status", "id"), "2 series", nth=1), WIDE.a)


def test_a_panel_without_times_keeps_its_rows_order(follow):
    table = WIDE.stack().rename("y").rename_axis(["date", "series"]).droplevel(0)
    assert_array_equal(follow(table.to_csv(), "3 series").unstack(0), WIDE)


def test_a_panel_with_a_time_twice_is_refused(follow):
    table = long_table(1, DAYS)
    content = pd.concat([table, table[-1:]]).to_csv(index=False)
    assert len(follow(content, "repeats the time", by="unique_id")) == len(table) + 1


def test_missing_values_stay_in_place_or_go(read, follow):
    gappy = WIDE.a.where(~np.isin(range(40), [0, 9, 30]))
    content = gappy[::-1].to_csv()
    kept = follow(content, "2 missing values.* an empty cell", missing="refuse")
    pd.testing.assert_series_equal(kept, gappy[1:], check_index_type=False, check_freq=False)
    assert read(content).equals(kept)
    assert_array_equal(follow(content, "inside", nth=1, missing="refuse"), gappy[10:30])
    assert read(content, missing="drop").index.tolist() == gappy.dropna().index.tolist()


def test_a_series_of_a_panel_may_start_late_but_have_no_gap(read):
    table = long_table(2, DAYS)
    table.loc[table.groupby("unique_id").head(1).index, "y"] = np.nan
    assert_array_equal(read(table.to_csv(), by="unique_id", missing="refuse"), table.y)
    table.loc[3, "y"] = np.nan
    with pytest.raises(InputError, match=r"inside the series \(line 5\)"):
        read(table.to_csv(), by="unique_id", missing="refuse")


def test_words_among_the_numbers_can_be_given_a_meaning(follow):
    content = "x\nnil\n3\nnil\n4\n1\nnil\n"
    assert follow(content, "'nil' is not a number", nth=1).tolist() == [0, 3, 0, 4, 1, 0]
    assert_array_equal(follow(content, "'nil' is not a number"), [3, np.nan, 4, 1])


def test_regressors_come_from_the_same_rows(advice):
    def with_exog(frame, **options):
        options = FileOptions(exog=("b:c",), missing="drop", **options)
        return read_file(io.StringIO(frame[::-1].to_csv()), options)

    frame = WIDE.copy()
    frame.iloc[[0, 7], 0] = np.nan
    found = with_exog(frame)
    assert_array_equal(pd.concat([found.data, found.exog], axis=1), frame.dropna())
    assert (found.lines[0], found.labels[0]) == (40, "2021-03-02")
    frame.iloc[:3, 2] = np.nan
    with pytest.raises(InputError, match="regressor 'c' is missing on lines 39 to 40") as refusal:
        with_exog(frame)
    assert_array_equal(
        with_exog(frame, **advice(refusal.value)[0]).exog, frame.dropna()[["b", "c"]]
    )


def test_a_caution_is_a_warning_whose_advice_works(read, advice):
    content = WIDE.a.iloc[[*range(10, 40), *range(10)]].to_csv()
    with pytest.warns(PortcalWarning, match="out of order") as caught:
        read(content)
    assert caught[0].filename.endswith("conftest.py")
    in_order, above = (read(content, **options) for options in advice(caught[0].message))
    assert_array_equal(in_order, WIDE.a)
    assert_array_equal(above, WIDE.a[10:])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"missing": "keep"}, "missing= takes"),
        ({"skip": -1}, "skip= takes"),
        ({"header": 3}, "header= takes"),
        ({"rows": (1, 5)}, "rows= takes"),
        ({"rows": "yearly"}, "No rows are yearly"),
        ({"na": "-", "zero": "-"}, "both missing and zero"),
        ({"column": "a", "by": "a"}, "both tested"),
        ({"column": "a", "by": "who"}, "No column is named 'who'"),
    ],
)
def test_a_wrong_keyword_is_refused(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(WIDE.to_csv(), **options)


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a DataFrame"):
        read_series(WIDE)
    with pytest.raises(InputError, match="No such file"):
        read_series(tmp_path / "absent.csv")
