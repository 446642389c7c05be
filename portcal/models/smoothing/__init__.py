"""Exponential smoothing: ETS and Holt-Winters."""
