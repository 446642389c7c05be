"""ARMA models in plain NumPy."""
