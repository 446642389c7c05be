"""`portcal.report` reads the release's stores, and finds the same numbers in them."""

import pytest
import xarray as xr
from matplotlib.figure import Figure
from release.answers import SEARCHED, numbers

import portcal
from portcal import report

CHOSEN = {"tests": ["ljung_box", "weighted_monti"], "alpha": 0.1}
FIGURES = {
    "plot_rate_by_lag": ("adjusted", {"scenario": "ma1", "n": 40, "adjusted": True, **CHOSEN}),
    "plot_rate_by_length": ("adjusted", {"scenario": "ma1", "m": 3, "printed": False, **CHOSEN}),
    "plot_power": ("adjusted", {"n": 40, "m": 6, "adjusted": False, **CHOSEN}),
    "plot_power_gain": ("adjusted", {"baseline": "weighted_monti", "m": 3, "adjusted": True}),
    "plot_discrepancy": ("noises", {"scenario": "t3", "n": 25, "m": 4, "tests": "monti"}),
    "plot_size_map": ("noises", {"scenario": "t3", "test": "monti", "alpha": 0.07}),
    "plot_correction": ("corrected", {"n": 20, "test": "adjusted_box_pierce", "coefficients": 1}),
    "plot_residuals": ("corrected", {"corrected": False, "coefficients": 1}),
    "plot_validation": ("corrected", {"n": 19, "coefficients": 1}),
}


@pytest.mark.parametrize("name", FIGURES)
def test_figures(name, unpack):
    store, options = FIGURES[name]
    ax = Figure().subplots()
    assert getattr(report, name)(unpack(store), ax, **options) is ax
    assert ax.has_data()


def test_tables(unpack, answers):
    adjusted, corrected = unpack("adjusted"), unpack("corrected")
    tables = {
        "size": report.size_table(unpack("noises"), alpha=0.07, tolerance=0.5),
        "power": report.power_table(adjusted, m=3, alpha=0.1),
        "rate": report.rate_table(xr.open_zarr(adjusted), m=6, alpha=0.05, adjusted=True),
        "change": report.change_table(corrected, old=1, new=portcal.load_coefficients(corrected)),
        **dict(enumerate(report.coefficient_tables(corrected, coefficients=1))),
    }
    answers.hold("tables", {name: numbers(table) for name, table in tables.items()}, SEARCHED)
    answers.hold("provenance", dict.fromkeys(report.provenance_tables(adjusted)))


@pytest.mark.slow
def test_paper_tables(tmp_path, client, answers):
    study = portcal.load_study("sun-size")
    study = study.replace(scenario=study.scenario[:1], replicates=200)
    totals = portcal.run(study, tmp_path / "sun.zarr", client, progress=False)
    tables = report.paper_tables(totals)
    assert tables
    answers.hold("papers", {name: numbers(table) for name, table in tables.items()}, SEARCHED)


def test_exports(answers):
    table = report.Table("Sizes", {"test": "", "size": ".3f"}, [["a_b", 0.0512]], ("A note.",))
    answers.hold("exports", [table.to_csv(), table.to_markdown(), numbers(table)])
    assert r"a\_b" in table.to_latex()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["adjusted", "calibrated", "own_code"])
def test_page(name, unpack, tmp_path, answers):
    page, *files = report.write_report(
        unpack(name), tmp_path / "page.html", tables=tmp_path / "tables", table_format="markdown"
    )
    assert "<html" in page.read_text(encoding="utf-8")
    answers.hold(f"page of {name}", dict.fromkeys(file.name for file in files))
