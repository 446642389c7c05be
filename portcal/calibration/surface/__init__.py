"""Finite-sample laws as quantile surfaces over n and m."""
