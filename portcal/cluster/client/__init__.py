"""Get a Dask client, and end what was started for it."""
