"""Figures, tables and a self-contained page from a study's results.

Figures and the page need the `report` extra; tables do not.
"""

from portcal.report.figures.correction import plot_correction, plot_residuals, plot_validation
from portcal.report.figures.grids import plot_rate_by_parameter
from portcal.report.figures.power import plot_power, plot_power_gain
from portcal.report.figures.rates import plot_rate_by_lag, plot_rate_by_length
from portcal.report.figures.size import plot_discrepancy, plot_size_map
from portcal.report.page.writing import write_report
from portcal.report.papers.tables import paper_tables
from portcal.report.tables.coefficients import change_table, coefficient_tables
from portcal.report.tables.provenance import provenance_tables
from portcal.report.tables.rates import power_table, rate_table, size_table
from portcal.report.tables.table import Table

__all__ = [
    "Table",
    "change_table",
    "coefficient_tables",
    "paper_tables",
    "plot_correction",
    "plot_discrepancy",
    "plot_power",
    "plot_power_gain",
    "plot_rate_by_lag",
    "plot_rate_by_length",
    "plot_rate_by_parameter",
    "plot_residuals",
    "plot_size_map",
    "plot_validation",
    "power_table",
    "provenance_tables",
    "rate_table",
    "size_table",
    "write_report",
]
