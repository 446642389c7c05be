import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import portcal
from portcal import InputError

pvalue = partial(portcal.pvalue, "ljung_box")
S = xr.DataArray([[10.0, 11.0], [20.0, 21.0]], coords={"m": [5, 10], "series": ["a", "b"]})
FRAME = S.to_pandas()
RIGHT = np.array([[pvalue(s, 50, m) for s in FRAME.loc[m]] for m in (5, 10)])


def test_xarray_arguments_broadcast_by_name():
    xr.testing.assert_allclose(pvalue(S, 50, S.m), S.copy(data=RIGHT))
    xr.testing.assert_allclose(pvalue(S.T, 50, S.m), S.copy(data=RIGHT).T)
    assert pvalue(S[0, 0], 50, 5).series == "a"


@pytest.mark.parametrize(
    "function",
    [
        partial(portcal.critical_value, "ljung_box"),
        portcal.load_coefficients("danioko-1").level,
        portcal.load_coefficients("danioko-1").rate,
        portcal.load_coefficients("gaussian-1").level,
    ],
)
def test_lengths_and_lags_make_a_grid(function):
    result = function(xr.DataArray([50, 90], coords={"n": [50, 90]}), S.m)
    assert result.dims == ("n", "m")
    assert_allclose(result.sel(n=90, m=5), function(90, 5))


def test_pandas_arguments_keep_their_labels():
    expected = pd.DataFrame(RIGHT, FRAME.index, FRAME.columns)
    for lags in (FRAME.index, FRAME.index.to_series()):
        pd.testing.assert_frame_equal(pvalue(FRAME, 50, lags), expected)
        pd.testing.assert_frame_equal(pvalue(FRAME.T, 50, lags), expected.T)
        pd.testing.assert_series_equal(pvalue(FRAME.a, 50, lags), expected.a, check_names=False)
    assert pvalue(pd.Series([10, None], dtype="Float64"), 50, 5).isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("statistic", "m", "message"),
    [
        (S, S.m[::-1], "labels of statistic and m differ"),
        (S, [5, 10], "m has no labels"),
        (S, FRAME.index.to_series(), "cannot be matched"),
        (S.to_dataset(name="s"), 5, "is a Dataset"),
        (FRAME, [5, 10], "m has no labels"),
        (FRAME.a, FRAME.index.to_series().iloc[::-1], "labels of statistic and m differ"),
        (pd.DataFrame(RIGHT), pd.Series([5, 10]), "both the rows and the columns"),
    ],
)
def test_doubtful_pairings_are_refused(statistic, m, message):
    with pytest.raises(InputError, match=message):
        pvalue(statistic, 50, m)


def test_plain_calls_import_nothing_heavy():
    code = (
        "import sys, portcal; portcal.pvalue('ljung_box', 9, 50, range(2, 5));"
        "assert not {'xarray', 'pandas', 'dask', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
