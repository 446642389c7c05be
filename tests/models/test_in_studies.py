"""Each model of the catalogue as a study's fit, with refits."""

import numpy as np
import pytest
import xarray as xr
from models.test_custom import ar1

import portcal

SCENARIOS = [
    {"name": "dummies", "period": 4, "fit": {"model": "regression", "regressors": ["dummies"]}},
    {"name": "smoothing", "ma": [-0.6], "differences": 1, "fit": "smoothing"},
    {"name": "garch", "volatility": "garch", "garch": [0.1, 0.8], "fit": "garch"},
    {"name": "var", "dimension": 2, "fit": {"model": "var", "order": 1}},
    {"name": "own", "ar": [0.5], "fit": ar1()},
]


@pytest.mark.slow
def test_refitted_pvalues_hold(tmp_path):
    row = {"test": "ljung_box", "method": "monte_carlo", "replicates": 19}
    study = portcal.Study(n=[80], lags=[6], replicates=400, tests=[row], scenario=SCENARIOS)
    portcal.run(study, tmp_path / "store.zarr")
    rates = xr.open_zarr(tmp_path / "store.zarr").rate.sel(alpha=0.05).to_numpy()
    assert rates.size == len(SCENARIOS)
    assert (abs(rates - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / 400)).all()
