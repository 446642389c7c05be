"""GARCH models with an autoregressive mean."""
