"""Rows of cells to one table, with time running down."""
