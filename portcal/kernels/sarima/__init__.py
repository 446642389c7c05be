"""Exact Gaussian maximum likelihood for regressions with seasonal ARIMA errors."""
