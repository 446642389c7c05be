"""Get a Dask client, check its workers and drive a run."""
