"""Made-up files in the shapes of real exports, with the statistics that they must give."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from statsmodels.stats.diagnostic import acorr_ljungbox

from portcal.errors import InputError, PortcalWarning
from portcal.readers.api import read_series

FILES = Path(__file__).parents[1] / "data" / "files"
SHARED = Path(__file__).parents[3] / "shared" / "data"
RIGHT = json.loads((FILES / "cases.json").read_text())
VALUES = [1204.5, -3.25, 0.75, 18.0, -2500.05, 7.5]


def assert_right(name, series):
    statistic = acorr_ljungbox(series.to_numpy(), [5]).lb_stat.item()
    assert len(series) == RIGHT[name]["n"]
    assert statistic == pytest.approx(RIGHT[name]["ljung_box_lag_5"], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("wrapped_three_digits.dat", {}),
        ("wrapped_three_digits_one_left.dat", {}),
        ("wrapped_one_left.dat", {}),
        ("wrapped_one_left.dat", {"column": "1:6"}),
        ("wrapped_short_last_line.txt", {}),
        ("wrapped_short_last_line.txt", {"column": "1:8"}),
        ("r_ts_partial_years.txt", {}),
        ("r_ts_partial_years.txt", {"column": "Jan:Dec"}),
        ("r_ts_yearly.txt", {}),
        ("r_ts_yearly.txt", {"column": "2:9", "skip": 4}),
        ("mixed_frequencies.csv", {"rows": "21:"}),
        ("mixed_frequencies.csv", {"rows": "monthly"}),
        ("second_table.csv", {"column": "Alpha"}),
        ("second_table.csv", {"column": "Alpha", "rows": "1:60"}),
        ("volume_suffixes.csv", {"column": "Vol."}),
        ("years_across.csv", {"header": True, "column": "1980:2019", "rows": "3:3"}),
        ("years_across.csv", {"rows": "3:3"}),
        ("comment_header.txt", {"column": 5}),
        ("gbk_header.csv", {"column": 4}),
        ("panel_later_dates.csv", {"rows": "1:30"}),
    ],
)
def test_a_file_gives_its_statistic(name, options):
    assert_right(name, read_series(FILES / name, **options))


@pytest.mark.parametrize(
    ("name", "cause", "options"),
    [
        ("mixed_frequencies.csv", "4 yearly, 16 quarterly, 48 monthly", {}),
        ("wrapped_titled.dat", "along the lines", {}),
        ("fixed_width_stars.txt", "along the lines", {}),
        ("dash_means_zero.csv", "written as '-'", {"column": 4, "missing": "refuse"}),
        ("second_table.csv", "another table", {"column": "Alpha", "rows": "1:"}),
    ],
)
def test_the_first_advice_gives_the_statistic(follow, name, cause, options):
    assert_right(name, follow((FILES / name).read_bytes(), cause, **options))


def test_ids_lead_to_each_series(follow):
    panel = follow((FILES / "panel_later_dates.csv").read_bytes(), "'unique_id'.* 2 series")
    assert_right("panel_later_dates.csv", panel["A"])
    across = (FILES / "years_across.csv").read_bytes()
    countries = follow(across, "each row is a series", nth=1)
    assert_right("years_across.csv", countries["Land AC"])
    assert_array_equal(follow(across, "each row is a series"), countries["Land AA"])


def test_the_second_table_is_named_and_can_be_read(advice):
    path = FILES / "second_table.csv"
    note = read_series(path, "Alpha").attrs["notes"][-1]
    assert "starts on line 65" in note
    yearly = [1.77, 9.85, -2.19, 10.03, -11.53]
    assert read_series(path, "Alpha", **advice(note)[0]).tolist() == yearly
    assert read_series(path, "Alpha", rows="63:").tolist() == yearly


def test_a_dash_is_never_dropped_in_silence():
    with pytest.warns(PortcalWarning, match='zero="-"'):
        read_series(FILES / "dash_means_zero.csv", 4, missing="drop")
    assert not read_series(FILES / "dash_means_zero.csv", 4, na="-").attrs["warnings"]


def test_names_come_from_the_right_line_and_code_page():
    assert read_series(FILES / "mixed_frequencies.csv", rows="21:").name.startswith("Made-up")
    with pytest.raises(InputError, match="give a position"):
        read_series(FILES / "comment_header.txt", "filled")
    with pytest.raises(InputError, match=r"收盘价.*guess \(encoding="):
        read_series(FILES / "gbk_header.csv")


@pytest.mark.parametrize("name", ["book.xls", "book.ods"])
def test_other_workbooks(name, monkeypatch):
    series = read_series(FILES / name)
    assert (series.tolist(), series.name, series.attrs["sheet"]) == (VALUES, "value", "Data")
    assert series.index.equals(pd.date_range("2024-01-10", periods=6))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"\[excel\]"):
        read_series(FILES / name)


def test_stata_equals_pandas():
    assert_array_equal(read_series(FILES / "stata.dta"), pd.read_stata(FILES / "stata.dta").y)


@pytest.mark.parametrize("name", ["book.xls", "book.ods", "stata.dta"])
def test_a_file_cut_short_is_refused(read, name):
    data = (FILES / name).read_bytes()
    with pytest.raises(InputError, match="Save it as CSV"):
        read(data[: len(data) // 3])


@pytest.mark.skipif(not SHARED.is_dir(), reason="the publishers' files are not here")
def test_the_airline_passengers_need_no_option():
    path = SHARED / "box_jenkins_g.dat"
    passengers = read_series(path)
    assert (len(passengers), passengers.sum()) == (144, 40_363)
    assert passengers.tolist() == list(map(float, path.read_text().split("\n", 2)[2].split()))


def test_statsmodels_files_equal_their_loaders():
    from statsmodels.datasets import elnino, grunfeld, macrodata

    def path(dataset):
        return Path(dataset.__file__).with_name(f"{dataset.__name__.split('.')[-1]}.csv")

    months = read_series(path(elnino))
    assert_array_equal(months, np.ravel(elnino.load_pandas().data.iloc[:, 1:]))
    assert months.index.equals(pd.period_range("1950-01", "2010-12", freq="M"))
    quarters = read_series(path(macrodata), ["realgdp", "cpi"])
    assert_array_equal(quarters, macrodata.load_pandas().data[["realgdp", "cpi"]])
    assert quarters.index.equals(pd.period_range("1959Q1", "2009Q3", freq="Q"))
    firms = grunfeld.load_pandas().data.sort_values(["firm", "year"])
    assert_array_equal(read_series(path(grunfeld), "invest", by="firm"), firms.invest)
