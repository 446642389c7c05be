"""Containers that can mislead, from the call to its verdict."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

from portcal import portmanteau

pytestmark = pytest.mark.filterwarnings("error")

CLASSICAL = {"lags": 10, "tests": "ljung_box", "method": "asymptotic"}


def ljung_box(series, fitdf=0):
    return acorr_ljungbox(series, [10], model_df=fitdf).lb_pvalue.item()


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_random_walks_are_rejected_in_any_table(convert):
    walks = np.random.default_rng(0).standard_normal((250, 30)).cumsum(axis=0)
    result = portmanteau(convert(pd.DataFrame(walks).add_prefix("s")), **CLASSICAL)
    assert result.reject.values.ravel().tolist() == [True] * 30


def test_stacked_series_are_tested_one_by_one():
    levels = [list("abc"), pd.date_range("2020", periods=60)]
    index = pd.MultiIndex.from_product(levels, names=["unique_id", "ds"])
    y = pd.Series(np.random.default_rng(0).standard_normal(180) + np.repeat([0, 3, 6], 60), index)
    y, fitdf = y[:-9], {"c": 2, "a": 0, "b": 1}
    result = portmanteau(y.swaplevel().sample(frac=1, random_state=0), fitdf=fitdf, **CLASSICAL)
    for name in "abc":
        assert_allclose(result.pvalue.sel(unique_id=name), ljung_box(y[name], fitdf[name]))


def test_a_list_of_masked_arrays_gives_what_each_gives_alone():
    values = np.random.default_rng(0).standard_normal(100)
    masked = np.ma.masked_equal([*values, *[-999] * 5], -999)
    result = portmanteau([masked, masked], **CLASSICAL)
    assert result.n.values.tolist() == [100, 100]
    assert_allclose(result.pvalue, ljung_box(values))
