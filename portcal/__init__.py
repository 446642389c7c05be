"""Simulate and calibrate portmanteau tests."""

import lazy_loader

__version__ = "0.2.0"

# The public names are listed in __init__.pyi. Each loads on first use, so that a p-value does not
# pay for importing Dask or Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
