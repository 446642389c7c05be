"""Test a panel part by part, on Dask's threads or workers, as if it were tested whole."""
