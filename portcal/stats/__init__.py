"""The tests, their laws and their moments, in plain NumPy and SciPy."""
