"""Tables against the store's own numbers, and their exports against real parsers."""

import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import portcal
from portcal import report
from portcal.report.tables.table import Estimate

NAMES = st.text("a1 _*[]()<>|\\`~&#$!:@;=+-.,\"'/é", min_size=1, max_size=20).filter(str.strip)


def test_rates_and_errors_are_the_stores(hostile, totals):
    frame, ds = report.rate_table(hostile, m=5).to_dataframe(), totals(hostile)
    cells = ds.sel(test="ljung_box", m=5, alpha=0.05)
    assert ds.failures.sum() > 0
    np.testing.assert_array_equal(frame["Ljung-Box"], cells.rate.values.ravel())
    np.testing.assert_allclose(frame["Ljung-Box s.e."], cells.stderr.values.ravel())
    assert frame["measures"][::2].tolist() == ["size", "power", "power", "rejection rate"]
    np.testing.assert_array_equal(
        frame["n'"], ds.rate.sel(test="n", m=5, alpha=0.05).values.ravel()
    )


def test_a_selection_of_the_dataset_is_reported_alone(corrected, totals):
    cell = totals(corrected).sel(scenario="white_noise", test="ljung_box", n=45, m=30, alpha=0.01)
    (row,) = report.size_table(cell).rows
    assert row[:2] == ["Ljung-Box", "rejects too often"]
    assert row[2].value == row[3].value == cell.rate


def test_printed_values_follow_the_definition_and_not_the_name(powered, totals):
    tables = report.paper_tables(powered)
    power, size = (tables[name].to_dataframe() for name in ("sun-4", "sun-1"))
    assert power["model"].tolist() == [1, 2, 1, 2]
    assert power["Ljung-Box printed"].tolist() == [0.118, 0.228, 0.129, 0.281]
    ours = totals(powered).rate.sel(scenario="strong", test="monti", n=30, m=5, alpha=0.05)
    assert power["Monti"].iloc[-1] == ours
    assert size["ar1"].tolist() == [0.9, 0.9]  # "ar1_0.5" has other noise than the paper's
    assert tables["sun-1"].text_rows()[0][3].endswith("[0.965]*")
    assert not any(row[-1].differs for row in tables["sun-4"].rows)


def test_an_unrelated_study_has_no_printed_values(hostile):
    assert report.paper_tables(hostile) == {}


def test_suns_table_2_is_recomputed_as_printed(make_store):
    study = dict(portcal.load_study("sun-size")) | {"n": [20], "lags": [4], "replicates": 100}
    (row,) = report.paper_tables(make_store("sun", **study))["sun-2"].rows
    printed = [0.0070, 0.0183, 0.0233, 0.0118, 0.0085]
    assert [cell.printed for cell in row[2:]] == pytest.approx(printed, abs=0.000051)


def test_daniokos_table_1_takes_fresh_samples_where_it_can(corrected, totals):
    (fresh,) = report.paper_tables(corrected)["danioko-1"].rows
    validated = report.coefficient_tables(corrected)[-1].to_dataframe().set_index("n").loc[45]
    assert (fresh[0], fresh[3].printed, fresh[-1]) == (45, 0.04868907, "fresh")
    assert fresh[3].value == pytest.approx(validated["uncorrected size"])
    assert fresh[4].value == pytest.approx(validated["corrected size"])
    (own,) = report.paper_tables(totals(corrected))["danioko-1"].rows
    rates = totals(corrected).rate.sel(test="adjusted_box_pierce", n=45, m=slice(2, 44), alpha=0.05)
    assert own[3].value == pytest.approx(float(rates.mean()))


def test_the_change_between_versions_finds_the_largest_move(corrected):
    old, new = (portcal.load_coefficients(corrected, version) for version in (1, 2))
    _, n, m = max(
        (abs(new.level(n, m) - old.level(n, m)), n, m) for n in (40, 45, 50) for m in range(2, n)
    )
    move, *rows = report.change_table(corrected).rows
    assert move[0].endswith(f"n = {n}, m = {m}")
    assert float(move[2]) == pytest.approx(new.level(n, m), abs=1e-5)
    assert ["fewest replicates", "20,000", "100,000"] in rows
    with pytest.raises(portcal.InputError, match="no set before version 1"):
        report.change_table(corrected, new=1)


def test_provenance_counts_failures_and_runs(hostile, corrected, totals):
    failures = report.provenance_tables(hostile)["failures"].to_dataframe()
    assert failures["failed"].sum() == totals(hostile).failures.sum()
    tables = report.provenance_tables(corrected)
    assert ["seed", "1"] in tables["study"].rows
    assert len(tables["runs"].rows) == 2
    assert "failures" not in tables


@given(NAMES)
@example("www.example.invalid")
@example("a\\|b")
def test_markdown_keeps_names_as_text(name):
    table = report.Table(f"About {name}", {name: ""}, [[name]], (f"See {name}",))
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(table.to_markdown())
    inlines = [token.children for token in tokens if token.type == "inline"]
    texts = ["".join(child.content for child in children) for children in inlines]
    assert texts == [text.strip() for text in (f"About {name}", name, name, f"See {name}")]
    assert {child.type for children in inlines[1:] for child in children} == {"text"}
    assert "www." not in table.to_markdown()


@given(NAMES)
@example(" =1+1")
@example("\N{FULLWIDTH EQUALS SIGN}1")
def test_csv_never_starts_a_formula(name):
    text = report.Table("", {name: "", "x": ".1f"}, [[name, -0.123456]]).to_csv()
    heading, row = csv.reader(io.StringIO(text))
    assert heading[0] == row[0] in (name, f"'{name}")
    assert row[0].lstrip()[0] not in "=+-@\N{FULLWIDTH EQUALS SIGN}"
    assert row[1] == "-0.123456"


def test_csv_gives_each_number_a_column():
    table = report.Table("", {"a": ".2f"}, [[Estimate(0.123, 0.01, 0.5)], [Estimate(np.nan)]])
    frame = pd.read_csv(io.StringIO(table.to_csv()))
    assert frame.iloc[0].to_dict() == {"a": 0.123, "a s.e.": 0.01, "a printed": 0.5}
    assert frame.iloc[1].isna().all()


def test_a_small_error_is_not_shown_as_zero():
    table = report.Table("", {"a": ".4f"}, [[Estimate(0.05, 0.000032, 0.04)]])
    assert table.text_rows() == [["0.0500 (0.00003) [0.040]"]]


def test_latex_escapes_names():
    latex = report.Table("5%", {"x": ""}, [[r"[\input{a}]$_--"]]).to_latex()
    assert r"{[}\textbackslash{}input\{a\}{]}\$\_-{}- \\" in latex
    assert r"\caption{5\%}" in latex


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles(hostile, powered, corrected, totals, tmp_path):
    tables = [
        report.rate_table(totals(hostile).sel(test="ljung_box")),
        report.provenance_tables(hostile)["scenarios"],
        report.size_table(corrected),
        report.change_table(corrected),
        report.power_table(powered),
        *report.paper_tables(powered).values(),
        *report.paper_tables(corrected).values(),
    ]
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,longtable}"
        rf"\begin{{document}}{''.join(table.to_latex() for table in tables)}\end{{document}}",
        encoding="utf-8",
    )
    line = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
