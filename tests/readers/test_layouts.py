"""One series in every layout, and rows that are not one series."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from portcal.errors import InputError

MONTHS = [f"{month:%b}" for month in pd.date_range("2000", periods=12, freq="MS")]


def monthly(seed, n, scale, digits):
    rng = np.random.default_rng(seed)
    start = pd.Period("1988-01", "M") + int(rng.integers(12))
    values = np.round(scale * (5 + rng.normal(size=n).clip(-3.9, 3.9)), digits)
    if scale < 10:
        values = np.round(values - 5 * scale, digits)  # of both signs
    return pd.Series(values, pd.period_range(start, periods=n, name="date"), name="x")


def texts(series):
    return [f"{value:.10g}" for value in series]


def wrapped(series, width, joint=" ", pad=0):
    cells = [cell.rjust(pad) for cell in texts(series)]
    return "".join(joint.join(cells[i : i + width]) + "\n" for i in range(0, len(cells), width))


def by_year(series):
    table = pd.Series(texts(series), [series.index.year, series.index.month]).unstack()
    return table.set_axis(MONTHS, axis=1)


def printed(table, blank=""):
    rows = [["", *table.columns], *table.fillna(blank).reset_index().astype(str).to_numpy()]
    return "".join(f"{row[0]:4}" + "".join(f"{c:>8}" for c in row[1:]) + "\n" for row in rows)


def r_vector(series):
    lines = wrapped(series, 7, pad=6).splitlines()
    return "".join(f"{f'[{7 * i + 1}]':>5} {line}\n" for i, line in enumerate(lines))


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def dated(series):
    return series.to_timestamp().reset_index()


def calendar(series):
    index = series.index
    return pd.DataFrame({"Year": index.year, "Month": index.strftime("%B"), "x": series.to_numpy()})


def with_years(series):
    yearly = series.groupby(series.index.year).mean().round(2)
    return pd.concat([series.rename(str), yearly.rename(str)]).sort_index().to_csv()


DATED = {
    "csv": lambda s: s.to_csv(),
    "newest first": lambda s: s[::-1].to_csv(sep=";", decimal=","),
    "shuffled": lambda s: (s.sample(frac=1, random_state=0).to_csv(), {"time": "date"}),
    "day first": lambda s: dated(s).to_csv(index=False, date_format="%d/%m/%Y", sep="\t"),
    "year and month": lambda s: calendar(s).to_csv(index=False),
    "years down": lambda s: by_year(s).rename_axis("Year").to_csv(),
    "years up": lambda s: by_year(s)[::-1].rename_axis("Year").to_csv(),
    "R": lambda s: printed(by_year(s)),
    "R, narrow": lambda s: printed(by_year(s).iloc[:, :8]) + printed(by_year(s).iloc[:, 8:]),
    "stars": lambda s: "Anomalies, 1988 on\n\n" + printed(by_year(s), "*" * 8),
    "times across": lambda s: s.to_frame().T.rename_axis("name").to_csv(),
    "above another": lambda s: s.to_csv() + "\nBy year\n" + (2 * s).to_csv(),
    "page headers": lambda s: s[:20].to_csv() + "\n" + s[20:].to_csv(),
    "among years": lambda s: (with_years(s), {"rows": "monthly"}),
    "parquet": lambda s: saved(s.to_frame().to_parquet),
    "stata": lambda s: saved(
        lambda file: dated(s).to_stata(file, write_index=False, convert_dates={"date": "tm"})
    ),
    "xlsx": lambda s: saved(lambda file: dated(s).to_excel(file, index=False, engine="openpyxl")),
}
BARE = {
    "column": lambda s, width: wrapped(s, 1),
    "row": lambda s, width: wrapped(s, len(s)),
    "R vector": lambda s, width: r_vector(s),
    "spaces": wrapped,
    "commas": lambda s, width: wrapped(s, width, ","),
    "tabs": lambda s, width: wrapped(s, width, "\t"),
    "aligned": lambda s, width: wrapped(s, width, "", 9),
    "titled": lambda s, width: f"M1, U.S. 1959.1-1992.2\n#in 1000s\n{wrapped(s, width, pad=6)}\n",
}


def cases(count):
    """Series of many lengths, sizes and precisions, each with a number of values to a line."""
    rng = np.random.default_rng(12)
    for seed in range(count):
        n, digits, width = rng.integers([40, 0, 2], [90, 3, 15])
        yield monthly(seed, n, [1, 10, 100, 4000][seed % 4], digits), width


@pytest.mark.parametrize("layout", DATED)
def test_one_series_in_every_dated_layout(read, layout):
    for series, _ in cases(8):
        written = DATED[layout](series)
        content, options = written if isinstance(written, tuple) else (written, {})
        found = read(content, **options)
        assert_array_equal(found, series)
        assert found.index.strftime("%Y-%m").equals(series.index.strftime("%Y-%m"))
        assert not found.attrs["warnings"]


@pytest.mark.parametrize("layout", BARE)
def test_one_series_in_every_bare_layout(read, advice, layout):
    """It is read at once, or else it could be a table and the first advice leads to it."""
    for series, width in cases(40):
        content, options = BARE[layout](series, width), {}
        for _ in range(2):
            try:
                read(content, **options)
            except InputError as refusal:
                assert len(series) % width == 0 or width <= 6, refusal
                options |= advice(refusal)[0]
        assert_array_equal(read(content, **options), series)


A, B = monthly(1, 38, 10, 1), monthly(2, 38, 100, 1)


def test_a_short_line_inside_a_block_may_end_a_series(follow):
    content = wrapped(A, 11, pad=6) + wrapped(B, 11, pad=6)
    assert_array_equal(follow(content, "ends there"), A)
    assert_array_equal(follow(content, "ends there", nth=1), [*A, *B])


def test_a_column_of_years_is_not_read_into_the_series(follow):
    content = "".join(f"{1990 + i} {line}\n" for i, line in enumerate(wrapped(A, 4).splitlines()))
    assert_array_equal(follow(content, "along the lines"), A)


def test_a_table_cut_short_is_not_taken_for_one_series(read):
    content = "".join(f"{i / 4},{a},{b}\n" for i, (a, b) in enumerate(zip(A, B, strict=True)))
    with pytest.raises(InputError, match="Several columns"):
        read(content + "9.5,41.5\n")
    assert_array_equal(read(content + "9.5,41.5\n", 3), B)


def test_blank_cells_of_a_fixed_width_table_keep_their_column(read):
    frame = pd.DataFrame({"Low price": A.to_numpy(), "High price": B.to_numpy()}, A.index)
    frame.iloc[[3, 9], 0] = frame.iloc[5, 1] = np.nan
    rows = (f"{t}{a:12}{b:12}".replace("nan", "   ") for t, a, b in frame.itertuples())
    content = "date      Low price  High price\n" + "\n".join(rows)
    assert_array_equal(read(content, ["Low price", "High price"]), frame)


@pytest.mark.parametrize(
    "second",
    [
        B.to_csv(),
        "\n" + B.to_csv(),
        "\nAnother station\n" + B.to_csv(header=False),
        "\n" + pd.concat([B, B, B]).reset_index(drop=True).to_csv(),
        "\n" + wrapped(B, 3, ","),
    ],
    ids=["header", "blank line", "title", "longer", "shape"],
)
def test_the_first_of_several_tables_is_read(read, advice, second):
    first = read(A.to_csv() + second)
    assert_array_equal(first, A)
    other = read(A.to_csv() + second, **advice(first.attrs["notes"][-1])[0])
    assert_array_equal(other[:38], B)


def test_a_name_chooses_its_table(read):
    assert_array_equal(read(A.to_csv() + "\n" + B.rename("y").to_csv(), "y"), B)


def test_details_and_summaries_are_no_tables(read):
    details = "".join(f"Setting {letter},{i}\n" for i, letter in enumerate("abcdefghijkl"))
    assert_array_equal(read(details + "\n" + A.to_csv() + "\n" + A.describe().to_csv()), A)


def test_times_that_start_again_are_refused(follow):
    years = "year,x\n" + 2 * "".join(f"{1950 + i},{value}\n" for i, value in enumerate(A))
    for content in (A.to_csv() + A.to_csv(header=False), years):
        assert_array_equal(follow(content, "start again"), A)
        assert_array_equal(follow(content, "start again", nth=1), [*A, *A])


def test_years_among_months_are_refused(follow):
    assert_array_equal(follow(with_years(A), "yearly, 38 monthly"), A)
    compact = "".join(f"{time.strftime('%Y%m')},{value}\n" for time, value in A.items())
    assert_array_equal(follow(compact + "1989,2.5\n1990,3.5\n", "38 monthly, 2 yearly"), A)


def test_a_common_label_marks_no_summary(read):
    for label in ("std", "Total"):
        assert_array_equal(read(A.to_frame().assign(kind=label).to_csv()), A)


def test_suffixes_are_factors_but_terms_are_names(read):
    assert read("v\n1.5K\n950\n$2.25M\n1.1B\n(3k)\n").tolist() == [1500, 950, 2.25e6, 1.1e9, -3000]
    assert_array_equal(read("3M\n" + wrapped(A, 1)), A)
    assert_array_equal(read(A.to_frame().assign(term="3M").to_csv()), A)
    with pytest.warns(UserWarning, match="'2.5B' on line 40.* flag"):
        read(A.to_csv() + "2000-01,2.5B\n")


def test_a_count_below_years_and_days_does_not_make_them_a_series(read):
    content = "".join(f"1995 {day} {1900 + 5 * value}\n" for day, value in enumerate(A, start=1))
    with pytest.raises(InputError, match="Several columns"):
        read(content + "38\n")


def test_years_across_may_have_other_headings(read):
    years = ",".join(map(str, range(1980, 2018)))
    rows = "".join(
        f"{name},{code},{','.join(texts(s))}\n" for name, code, s in (("a", 4, A), ("b", 8, B))
    )
    found = read(f"Group{',' * 39}\nname,code,{years}\n{rows}", by="name")
    assert_array_equal(found, [*A, *B])


def test_a_column_of_one_year_gets_advice_on_reading_rows(read, advice):
    content = pd.DataFrame([A.to_numpy(), B.to_numpy()], ["a", "b"], range(1980, 2018)).to_csv()
    with pytest.warns(UserWarning, match="If each is a series") as caught:
        read(content, "1990")
    by, column = advice(caught[0].message)
    assert_array_equal(read(content, **by, **column), [*A, *B])


def test_annual_rows_among_named_months_are_totals(read):
    table = by_year(A).assign(Annual="9.5").stack().dropna().rename("x")
    assert_array_equal(read(table.rename_axis(["Year", "Month"]).to_csv()), A)


def test_one_mistyped_date_is_no_second_frequency(read):
    assert_array_equal(read(A.to_csv().replace("1989-06", "1989")), A)


def test_a_number_that_changes_where_the_dates_jump_may_be_an_id(read):
    frame = pd.concat([A, B.set_axis(B.index + 99)]).to_frame().assign(no=np.repeat([7, 9], 38))
    with pytest.warns(UserWarning, match='by="no"'):
        read(frame.to_csv(), "x")


def test_a_thirteenth_month_gets_a_caution(read):
    rows = (f"{1990 + i // 13},M{i % 13 + 1:02},{value}\n" for i, value in enumerate(A))
    content = "Year,Period,x\n" + "".join(rows)
    with pytest.warns(UserWarning, match="13 rows.* label them Total"):
        read(content)
    assert_array_equal(read(content.replace("M13", "Total")), np.delete(A, [12, 25]))
