import datetime
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from portcal.errors import InputError
from portcal.options import spelled_for_command
from portcal.readers.limits import LARGEST_FILE, LARGEST_UNZIPPED_WORKBOOK
from portcal.readers.options import FileOptions
from portcal.readers.reading import read_file

SHARED = Path(__file__).parents[3] / "shared" / "data"
VALUES = [1204.5, -3.25, 0.75, 18.0, -2500.05, 7.5]
DATES = [f"2024-01-{day:02}" for day in range(10, 16)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "series"

    def read(content, drop=False, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with spelled_for_command():
            return read_file(path, FileOptions(**options, missing="drop" if drop else "refuse"))

    return read


def lines(template, values=VALUES, dates=DATES):
    rows = enumerate(zip(dates, values, strict=True), start=1)
    return "".join(template.format(i=i, d=date, v=value) + "\n" for i, (date, value) in rows)


def spelled(template, old="", new=""):
    return [template.format(v).translate(str.maketrans(old, new)) for v in VALUES]


CLEAN = "date,value\n" + lines("{d},{v}")
COMMAS = spelled("{}", ".", ",")
SAME_AS_CLEAN = {
    "bare": lines("{v}"),
    "one row": " ".join(map(str, VALUES)),
    "one row with commas": ", ".join(map(str, VALUES)),
    "no header": lines("{d},{v}"),
    "bare decimal commas": lines("{v}", COMMAS),
    "decimal commas under a name": "value\n" + lines("{v}", COMMAS),
    "bare thousands": lines("{v}", spelled("{:,}")),
    "bare thousands spaces": lines("{v}", spelled("{:,}", ",.", " ,")),
    "quoted thousands": "date,value\n" + lines('{d},"{v}"', spelled("{:,}")),
    "thousands points": "date;value\n" + lines("{d};{v}", spelled("{:,}", ",.", ".,")),
    "no-break spaces": lines("{d}\t{v}", spelled("{:,}", ",.", "\u202f,")),
    "apostrophes": lines("{d};{v}", spelled("{:,}", ",", "'")),
    "spaces and decimal commas": lines("{d} {v}", COMMAS),
    "aligned": "#  date   value\n" + lines("  {d}  {v:>10}"),
    "minus signs": lines("{v}", spelled("{}", "-", "\u2212")),
    "wide digits": lines("{v}", spelled("{}", "12.", "\uff11\uff12\uff0e")),
    "accounting": lines("{d};{v}", [f"(${-v:,})" if v < 0 else f"${v:,}" for v in VALUES]),
    "percent": lines("{v}", [f"{100 * v:.0f}%" for v in VALUES]),
    "fortran": lines("{v}", spelled("{:.6E}", "E", "D")),
    "title": 'Report 2024\n""\nvalue\n' + lines("{v}"),
    "details": "Exported:,2024-03-01\nRows,6\n\n" + CLEAN,
    "units": "year,value\n,-\n" + lines("200{i},{v}"),
    "total": CLEAN + "Total,-1272.55\n",
    "total without a label": CLEAN + ",-1272.55\n",
    "mean without a count": "t,x\n" + lines("{i},{v}") + ",3.1\n",
    "footer with a date": CLEAN + "Downloaded 2024-02-01,5\n",
    "numeric details": "lat,lon\n52.1,4.3\n\n" + CLEAN,
    "a name like a total": "name,x\n"
    + lines("{d},{v}", dates=["Al", "Max", "Bo", "Eve", "Jo", "Li"]),
    "calendar columns": "year,month,x\n" + lines("2020,{i},{v}"),
    "total among labels": "site,value\n" + lines("x{i},{v}") + "Total,-1272.55\n",
    "footer": "value\n" + lines("{v}") + "\nSource: survey 2.0\n(6 rows)\n",
    "empty rows": CLEAN.replace("\n", "\n,\n \n"),
    "comment": CLEAN.replace("2024-01-12", "# revised below\n2024-01-12"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "fence": f"```csv\n{CLEAN}```\n",
    "pandas index": pd.Series(VALUES).to_csv(),
    "R row names": '"x"\n' + lines('"{i}" {v}'),
    "labels with numbers": "name,value\n" + lines("Route 6{i},{v}"),
    "labels with separators": "site\tnote\tvalue\n" + lines("Köln, DE\t13 m; {i} kg\t{v}"),
    "line break in a cell": "note,value\n" + lines('"two\nlines",{v}'),
    "newest first": "date,value\n" + lines("{d},{v}", VALUES[::-1], DATES[::-1]),
    "newest first, by day": lines(
        "{d},{v}",
        VALUES[::-1],
        ["1/3/2024", "2/2/2024", "13/1/2024", "5/1/2024", "4/1/2024", "9/12/2023"],
    ),
    "month names": lines('"Jan {i}, 2024",{v}'),
    "missing ends": "value\nNA\n.\n" + lines("{v}") + '***\n""\n#N/A\n',
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_each_form_gives_the_clean_values(read, form):
    series = read(SAME_AS_CLEAN[form])
    assert_allclose(series.data, VALUES, rtol=1e-15)
    assert form.startswith("total") or not series.cautions


@settings(max_examples=150)
@given(
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=6, max_size=6),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from(["_.", ",.", ".,", "\xa0,", "_,"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Prices, 2024\n\n", "# a\n# b; c\n"]),
    footer=st.sampled_from(["", "\n\n", "Source: a bank\n"]),
)
def test_forms_combine(read, cents, encoding, separator, marks, end, title, footer):
    values = np.array(cents) / 100
    cells = [f"{v:,.2f}".translate(str.maketrans(",.", marks)).replace("_", "") for v in values]
    frame = pd.DataFrame({"Día": DATES, "Preço": cells, "other": [5, 1, 4, 1, 5, 9]})
    text = title + frame.to_csv(sep=separator, index=False, lineterminator="\n") + footer
    series = read(text.replace("\n", end).encode(encoding), column="PREÇO")
    assert_array_equal(series.data, values)


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [*'\n\n\n\n,,;\t "#-0', "1", "2.5", "3,5", "NA", "x", "Total", "2024-01-02", "1/2/2024"]
        ),
        max_size=30,
    )
)
def test_any_text_gives_numbers_or_a_message(read, pieces):
    try:
        assert np.isfinite(read("".join(pieces)).data).all()
    except InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Цена", "cp1251"), ("価格", "cp932"), ("Účet ř", "cp1250")]
)
def test_the_wanted_name_settles_the_code_page(read, name, encoding):
    series = read(CLEAN.replace("value", name).encode(encoding), column=name)
    assert (series.column, series.data.tolist()) == (name, VALUES)


@pytest.mark.parametrize(
    ("content", "fix", "options", "first"),
    [
        ("a,b\n1.5,2\n3.5,7\n2.5,1\n", "--column", {"column": "B"}, 2),
        ("a,a\n1.5,2\n3.5,7\n2.5,1\n", "--column", {"column": "2"}, 2),
        ("x\n1,234\n5,678\n912\n", "--decimal", {"decimal": "point"}, 1234),
        ("x\n1,234\n5,678\n912\n", "--decimal", {"decimal": "comma"}, 1.234),
        ("x\n1.234\n5.678\n912\n", "--decimal", {"decimal": "comma"}, 1234),
        ("1,5\n2,7\n3,1\n", "--separator none", {"separator": "none"}, 1.5),
        ("1,5\n2,7\n3,1\n", "--separator comma", {"separator": "comma"}, 5),
        ("1,234\n5,678\n3,111\n", "--separator", {"decimal": ","}, 1.234),
        ("Rain, mm\n1,05\n2,7\n3,1\n", "--separator none", {"separator": "none"}, 1.05),
        ("Week 1,23\nWeek 2,17\nWeek 3,40\n", "--separator comma", {"separator": ","}, 23),
        ("place,2019\na,1.5\nb,2.5\n", "--header", {"header": True}, 1.5),
        ("place,2019,2020\na,1.5,3\nb,2.5,8\n", "--header", {"column": "2020"}, 3),
        ("x,y\n1.5 kg,3\n2.5 kg,8\n", "--column", {"column": "y"}, 3),
        ("0\n1.5\n2.5\n", "--header", {"header": True}, 1.5),
        ("0\n1.5\n2.5\n", "--no-header", {"header": False}, 0),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, fix, options, first):
    with pytest.raises(InputError, match=fix):
        read(content)
    assert read(content, **options).data.iloc[0] == first


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("date,value\n", "no column of numbers"),
        ("year,value\n2001,\n2002,\n2003,\n", "seems to count time"),
        ("x\n1\noops\n3\n", "Line 3: 'oops' is not a number"),
        ("x\nabout 1.5\n2\n3\n", "Line 2: 'about 1.5'"),
        ("x\n1\n2\n3.4x\n", "Line 4: '3.4x'"),
        ("x\n1\n2\u00b2\n3\n", "Line 3"),
        ("site,x\na,about 15\nb,2\nc,7\n", "Line 2: 'about 15'"),
        ("x\n1\n1e999\n3\n", "Line 3: '1e999' is infinite"),
        ("d;x\na;1.5\nb;2,5\nc;3\n", "Line 3: '2,5' has a decimal comma"),
        ("date,x\n" + lines("{d},{v}", COMMAS), "Line 2.* 3 cells, but the header has 2"),
        (CLEAN.replace("0.75", "0,75"), "Line 4.* 3 cells"),
        (CLEAN.replace("2024-01-13", '"2024-01-13'), "Line 5 has a quote"),
        (CLEAN + lines("{d},{v}"), "start again.* line 8.*--rows 1:6"),
        ("1 5 2\n2 7\n3 4 1\n4 1 1\n", "Line 2.* 2 cells"),
        (CLEAN.replace("0.75", "NA"), r"1 missing value inside the series \(line 4\).*--missing"),
        ("[1, 2, 3, 4, 5, 6]", "JSON"),
        (b"\x00\x01\x02\xff" * 9 + b"\x00", "--encoding"),
        (b"\xd0\xcf\x11\xe0", r"\.xls\)"),
        (b"PK\x03\x04 cut short", "not a whole .xlsx"),
    ],
)
def test_a_fault_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_all_that_is_left_out_is_told(read):
    series = read("Title\nt,x\n1,NA\n2,5\n\n3,.\n4,7\n5,***\nTotal,12\n", drop=True)
    assert (series.data.tolist(), series.lines.tolist()) == ([5, 7], [4, 7])
    assert series.notes == [
        "Skipped line 1 above the data: 'Title'.",
        "Skipped line 9 below the data: 'Total 12'.",
        "Skipped 1 empty row (line 5).",
        "Took column 't' to count time.",
        "Trimmed 1 missing value at the start (line 3).",
        "Trimmed 1 missing value at the end (line 8).",
        "Dropped 1 missing value inside the series (line 6).",
    ]


@pytest.mark.parametrize(
    ("content", "caution", "options", "kept"),
    [
        ("3\n1\n4\n1\n5\n-999.0\n", "--na=-999", {"na": ("-999",)}, [3, 1, 4, 1, 5]),
        ("3\n1\n4\n1\n5\n14\n", "--rows :-2", {"rows": ":-2"}, [3, 1, 4, 1, 5]),
        (CLEAN + "2023-01-16,1\n", "out of order.* line 8.*--rows 1:6", {"rows": "1:6"}, VALUES),
        (CLEAN + "2024-01-15,1\n", "repeated on line 8", {"rows": "1:6"}, VALUES),
    ],
)
def test_a_suspicious_file_gets_a_caution(read, content, caution, options, kept):
    assert pd.Series(read(content).cautions).str.contains(caution).tolist() == [True]
    series = read(content, **options)
    assert (series.data.tolist(), series.cautions) == (kept, [])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


def test_a_workbook_gives_the_sheet_with_the_data(read, tmp_path):
    values = [1.234, 987, "2,5", 4.125, 500, 6]
    rows = [[None, datetime.date(2024, 1, day + 1), v] for day, v in enumerate(values)]
    data = [["Title"], [], [None, "date", "x"], *rows]
    series = read(workbook(tmp_path / "one.xlsx", Notes=[["Version", 2]], Data=data))
    assert (series.sheet, series.column, series.lines[0]) == ("Data", "x", 4)
    assert series.data.tolist() == [1.234, 987, 2.5, 4.125, 500, 6]

    two = workbook(tmp_path / "two.xlsx", A=data, B=[["y"], *([v] for v in VALUES)])
    with pytest.raises(InputError, match=r"'A', 'B'.*--sheet"):
        read(two)
    assert read(two, sheet="b").data.tolist() == read(two, column="y").data.tolist() == VALUES


def test_a_missing_extra_gives_its_install_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install '\.\[excel\]'"):
        read(b"PK\x03\x04")


def test_files_past_the_limits_are_refused(read, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    with pytest.raises(InputError, match="larger than 50 MB"):
        read_file(str(tmp_path / "large"), FileOptions())
    with pytest.raises(InputError, match="2,000,000 lines"):
        read("1\n" * 2_000_001)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        z.writestr("xl/sharedStrings.xml", bytes(LARGEST_UNZIPPED_WORKBOOK + 1))
    with pytest.raises(InputError, match="too large"):
        read_file(str(tmp_path / "large.xlsx"), FileOptions())


def gistemp(path):
    return pd.read_csv(path, skiprows=1, na_values="***")


PUBLISHED = [
    ("yahoo_EQT_2010_2018.csv", "adj close", lambda path: pd.read_csv(path)["Adj Close"]),
    ("fred_DGS10.csv", None, lambda path: pd.read_csv(path, na_values=".").DGS10),
    (
        "fred_UNRATE.xlsx",
        None,
        lambda path: pd.read_excel(path, "Monthly", engine="openpyxl").UNRATE,
    ),
    ("bcb_sgs_4390.csv", None, lambda path: pd.read_csv(path, sep=";", decimal=",").valor),
    ("nasa_gistemp.csv", "D-N", lambda path: gistemp(path)["D-N"]),
    ("nasa_gistemp.csv", "Jan:Dec", lambda path: gistemp(path).loc[:, "Jan":"Dec"].stack()),
]


@pytest.mark.skipif(not SHARED.is_dir(), reason="the publishers' files are not here")
@pytest.mark.parametrize(("name", "column", "oracle"), PUBLISHED)
def test_published_files_equal_pandas_told_their_form(name, column, oracle):
    series = read_file(
        SHARED / name, FileOptions(column, missing="drop" if "DGS" in name else "refuse")
    )
    assert_allclose(series.data, oracle(SHARED / name).dropna(), rtol=1e-15)
    assert not series.cautions


def dated(times, form):
    return "d,v\n" + "".join(f"{t:{form}},{t.toordinal() % 11}.5\n" for t in times)


@pytest.mark.parametrize(
    ("form", "step"),
    [
        *[(form, "D") for form in ("%F", "%Y%m%d", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d-%b-%y")],
        *[(form, "MS") for form in ("%Y%m", "%b-%y", "%Y-%m", "%d/%m/%Y", "%m/%d/%y")],
        *[(form, "h") for form in ("%Y%m%d%H%M", "%m/%d/%Y %I:%M %p")],
    ],
)
def test_dates_are_put_in_order_and_their_gaps_told(read, form, step):
    times = pd.date_range("1999-12-01", periods=70, freq=step)
    clean, backward = read(dated(times, form)), read(dated(times[::-1], form))
    assert not clean.cautions
    assert not [note for note in clean.notes if "count time" not in note]
    assert_array_equal(backward.labels, clean.labels)
    assert_array_equal(backward.data, clean.data)
    assert "reversed" in backward.notes[-1]
    gap = f"1 gap, from '{times[19]:{form}}' to '{times[35]:{form}}'"
    assert gap in read(dated(times.delete(range(20, 35)), form)).notes[-1]
    assert "out of order" in read(dated(times[30:].append(times[:30]), form)).cautions[0]


def test_weekends_and_holidays_are_no_gaps(read):
    days = pd.bdate_range("2020-01-01", periods=70)
    assert read(dated(days.delete([12, 30, 31]), "%F")).notes == []
    assert "1 gap" in read(dated(days.delete(range(20, 30)), "%F")).notes[0]


def test_an_empty_line_in_one_column_may_be_a_missing_value(read):
    series = read("v\n3\n1\n\n4\n1\n5\n")
    assert series.data.tolist() == [3, 1, 4, 1, 5]
    assert "may be a missing value" in series.notes[0]
