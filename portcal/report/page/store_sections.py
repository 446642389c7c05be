"""The page's sections on the correction, the papers and provenance."""

from contextlib import suppress

from portcal.calibration.sets import CoefficientSet
from portcal.report.analysis.correction import (
    find_correction,
    find_set,
    fresh_sizes,
    stored_validation,
)
from portcal.report.analysis.results import NothingToShow, Results, results_of, spread
from portcal.report.figures.correction import draw_validation, plot_correction, plot_residuals
from portcal.report.figures.power import plot_power_gain
from portcal.report.figures.rates import plot_rate_by_length
from portcal.report.page.findings import Finding, correction_finding, sun_finding
from portcal.report.page.layout import Section, panel
from portcal.report.papers.printed import PAPERS_ALPHA, sun_cells
from portcal.report.papers.tables import paper_tables
from portcal.report.tables.coefficients import change_table, versions_table
from portcal.report.tables.provenance import provenance_tables
from portcal.report.tables.table import Table
from portcal.report.wording import command
from portcal.stats.processes import Role
from portcal.storage.chunks import Damaged

_DANIOKO_FIGURE_1 = [50, 70, 90, 130, 200, 300]
_SUN_FIGURE_1 = "ar1_0.9"
_MOST_PANELS, _FEW_PANELS = 6, 3


def correction_section(results: Results) -> Section:
    try:
        fitted = find_set(results, None)
    except NothingToShow:
        return Section("Correction")
    except Damaged:
        headline, fix = (
            "The latest coefficient set is damaged.",
            f"{command('verify')} says what to do.",
        )
        section = Section("Correction", finding=Finding("Correction", headline, fix))
        section.add_table("coefficient-sets", versions_table(results))
        return section
    introduction = f"Coefficient set {fitted.version} is {fitted.description}."
    section = Section("Correction", introduction, correction_finding(results, fitted))
    with suppress(NothingToShow):
        _add_before_and_after(section, results, fitted)
    fresh = fresh_sizes(results, fitted)
    section.add_gallery(
        "Validation",
        "True size on samples that the fit has not seen. The paper's rule rejects below the rate "
        "that its printed coefficients give; it is left out where they are unusable.",
        (
            panel(f"validation-n{n}", draw_validation, fresh[n], n=n)
            for n in spread(list(fresh), _FEW_PANELS)
        ),
    )
    for number, table in enumerate(stored_validation(results, fitted), start=1):
        section.add_table(f"validation-{number}", Table.of(table))
    section.add_table("coefficient-sets", versions_table(results))
    with suppress(NothingToShow, Damaged):
        section.add_table("coefficient-changes", change_table(results))
    tables = fitted.correction_tables()  # those of the rate are the paper's, and stand there
    for number, table in enumerate(tables, start=1):
        section.add_table(f"coefficients-{number}", Table.of(table), folded=len(tables) > 1)
    return section


def _add_before_and_after(section: Section, results: Results, fitted: CoefficientSet) -> None:
    correction = find_correction(results, fitted)
    results, lengths, tests = correction.results, correction.lengths(), correction.tests
    if len(tests) > 1:
        cases = [(test, *spread(lengths, 1)) for test in tests]
    elif set(_DANIOKO_FIGURE_1) <= set(lengths):
        cases = [(tests[0], n) for n in _DANIOKO_FIGURE_1]
    else:
        count = _MOST_PANELS if len(lengths) >= _MOST_PANELS else _FEW_PANELS
        cases = [(tests[0], n) for n in spread(lengths, count)]
    section.add_gallery(
        "Before and after correction",
        "As in Danioko's Figure 1, with pointwise 95% Monte Carlo bands. These are the study's own "
        "samples, to which the set was fitted; the corrected size is interpolated.",
        (
            panel(
                f"correction-{t}-n{n}", plot_correction, results, test=t, n=n, coefficients=fitted
            )
            for t, n in cases
        ),
    )
    section.add_gallery(
        "Residuals",
        "In percentage points, Monte Carlo noise included. The lags of one length share their "
        "samples, so noise shows as horizontal streaks.",
        (
            panel(
                f"residuals-{name}", plot_residuals, results, corrected=after, coefficients=fitted
            )
            for name, after in (("rate", False), ("corrected", True))
        ),
    )


def papers_section(results: Results) -> Section:
    results = results_of(results, PAPERS_ALPHA)
    section = Section(
        "Papers",
        "The papers' tables, measured again. A printed value stands only beside the same process, "
        "fit, test, n, m and level. Both papers hold errors, so a difference need not be this "
        "study's: portcal's manual lists those that are known.",
        sun_finding(results),
    )
    cells, panels = sun_cells(results), []
    if cell := next((cell for cell in cells if cell.model == _SUN_FIGURE_1), None):
        name = results.names[cell.at[0]]
        panels.append(
            panel("sun-figure-1", plot_rate_by_length, results, scenario=name, printed=True)
        )
    compared = {cell.at[0] for cell in cells if results.role(cell.at[0]) is Role.POWER}
    if compared and compared == set(results.with_role(Role.POWER)) and "ljung_box" in results.tests:
        panels.append(panel("sun-figure-2", plot_power_gain, results, adjusted=False, printed=True))
    section.add_gallery(
        "Beside Sun's printed rates",
        "Lines are this study's. Hollow markers come from the paper's tables; a mean is left out "
        "where one of its printed cells is missing.",
        panels,
    )
    for name, table in paper_tables(results).items():
        section.add_table(name, table, folded=name.startswith("danioko") and name != "danioko-1")
    return section


def provenance_section(results: Results) -> Section:
    section = Section("Provenance")
    for name, table in provenance_tables(results).items():
        section.add_table(name, table)
    return section
