"""Figures, tables and a self-contained page from a study's results.

Figures and the page need the `report` extra; tables do not.
"""

from portcal.report.correction_figures import plot_correction, plot_residuals, plot_validation
from portcal.report.page import write_report
from portcal.report.paper_tables import paper_tables
from portcal.report.power_figures import plot_power, plot_power_gain
from portcal.report.provenance import provenance_tables
from portcal.report.rate_figures import plot_rate_by_lag, plot_rate_by_length
from portcal.report.rate_tables import power_table, rate_table, size_table
from portcal.report.set_tables import change_table, coefficient_tables
from portcal.report.size_figures import plot_discrepancy, plot_size_map
from portcal.report.table import Table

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
    "plot_residuals",
    "plot_size_map",
    "plot_validation",
    "power_table",
    "provenance_tables",
    "rate_table",
    "size_table",
    "write_report",
]
