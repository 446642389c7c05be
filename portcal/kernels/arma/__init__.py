"""Exact maximum likelihood for ARMA models, by a global search."""
