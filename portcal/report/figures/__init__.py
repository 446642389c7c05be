"""Figures, each drawn on one pair of axes."""
