"""A panel tested part by part gives what it gives in memory."""

import os
import signal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import portcal
from portcal import InputError, PortcalError, portmanteau
from portcal.diagnostics import progress
from portcal.diagnostics.partitions import parts

pytestmark = pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")

MONTHS = pd.date_range("2010", periods=120, freq="MS", name="time")
NAMES = pd.Index([f"s{k:02}" for k in range(24)], name="site")
VALUES = np.random.default_rng(0).standard_normal((24, 120))
VALUES[3], VALUES[9], VALUES[20, :80], VALUES[11, :7] = 1, np.nan, np.nan, np.nan
VALUES[[5, 17], 50] = np.nan
VALUES[[7, 22], 60] = 1e3
PANEL = xr.DataArray(VALUES, [NAMES, MONTHS])
WIDE = PANEL.to_pandas().T
LONG = PANEL.to_series().rename("y").reset_index().sample(frac=1, random_state=0)
LENIENT = {"missing": "pairwise", "errors": "nan"}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "_SMALLEST_PART", 1_000)


def in_partitions(frame):
    return dd.from_pandas(frame, 3, sort=False)


FORMS = {
    "xarray": (PANEL, lambda x: x.chunk(site=5), {}),
    "chunks along time": (PANEL.T, lambda x: x.chunk(time=50), {}),
    "Dataset": (xr.Dataset({"a": PANEL, "b": -PANEL}), lambda x: x.chunk(site=1), {}),
    "array": (VALUES.reshape(4, 6, 120), lambda x: da.from_array(x, (3, 2, -1)), {}),
    "masked": (np.ma.masked_greater(VALUES.T, 100), lambda x: da.from_array(x, 9), {"axis": 0}),
    "Zarr": (VALUES, lambda x: zarr.create_array({}, data=x, chunks=(4, 120)), {}),
    "wide frame": (WIDE.reset_index(), in_partitions, {}),
    "long frame": (LONG, in_partitions, {"by": "site"}),
    "several values": (LONG.assign(z=LONG.y**2, k=1), in_partitions, {"by": ["k", "site"]}),
    "no times": (LONG.drop(columns="time"), in_partitions, {"by": "site"}),
    "ids in the index": (LONG.set_index("site"), in_partitions, {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_chunks_change_nothing(form, client):
    data, lazy, options = FORMS[form]
    options = options | LENIENT | {"method": "asymptotic"}
    expected = portmanteau(data, **options)
    assert np.isfinite(expected.pvalue).sum() >= 22
    xr.testing.assert_identical(portmanteau(lazy(data), client=client, **options), expected)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "permutation", "replicates": 39, "tests": "all"},
        {"fitdf": dict(zip(NAMES, np.arange(24) % 3, strict=True)), "diff": 1},
    ],
    ids=["defaults", "permutation", "fitdf"],
)
def test_threads_and_workers_agree_with_memory(options, client):
    options = options | {"missing": "drop", "errors": "nan"}
    expected = portmanteau(PANEL, **options)
    assert "lowers the lag" in expected.notes
    for data, where in [(PANEL.chunk(site=7), None), (PANEL, client)]:
        xr.testing.assert_identical(portmanteau(data, client=where, **options), expected)


def test_a_check_depends_on_the_series_alone(client):
    expected = portcal.check(PANEL)
    for data, options in [(PANEL, {}), (in_partitions(LONG), {"by": "site"})]:
        result = portcal.check(data, client=client, **options)
        assert result.to_dataframe().to_csv() == expected.to_dataframe().to_csv()
        assert (result.verdict, result.notes) == (expected.verdict, expected.notes)
    assert portcal.check(WIDE.s17).pvalue == expected.pvalue["s17"]


@pytest.mark.slow
def test_models_with_regressors_are_fitted_on_the_workers(client):
    table = LONG.assign(x=np.random.default_rng(1).standard_normal(len(LONG)))
    options = {"by": "site", "exog": "x", "order": (1, 0, 0), "method": "asymptotic"} | LENIENT
    expected = portmanteau(table, **options)
    for data in (table, in_partitions(table)):
        xr.testing.assert_identical(portmanteau(data, client=client, **options), expected)


def test_faults_name_their_series(client):
    with pytest.raises(InputError, match="Series 3 is constant"):
        portmanteau(da.from_array(VALUES[:5].repeat(10, axis=1), (1, -1)), client=client)
    with pytest.raises(InputError, match="No series can be tested"):
        portmanteau(da.ones((20, 100), chunks=(5, -1)), errors="nan")
    with pytest.raises(InputError, match="client must be"):
        portmanteau(VALUES, client="here")
    with pytest.raises(InputError, match="50,000,000"):
        portmanteau(da.ones((2, 10**9)))


def test_data_that_change_between_the_passes_are_refused():
    readings = []

    def shortened(chunk):
        readings.append(1)
        return np.where(np.arange(120) < len(readings), np.nan, chunk)

    with pytest.raises(PortcalError, match="changed between"):
        portmanteau(da.from_array(VALUES[:2]).map_blocks(shortened, meta=VALUES[:0]))


def test_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    portmanteau(PANEL.chunk(site=5), method="asymptotic", **LENIENT)
    shown = capsys.readouterr().err
    assert "Reading" in shown and "Testing" in shown


@pytest.mark.slow
def test_more_values_than_one_call_may_hold(monkeypatch):
    monkeypatch.undo()
    series = np.random.default_rng(2).standard_normal(10_000)
    panel = da.broadcast_to(series, (5_100, 10_000), chunks=(100, 10_000))
    assert_array_equal(
        portmanteau(panel, 1).pvalue.values.ravel(), portmanteau(series, 1).pvalue.item()
    )


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(tmp_path):
    PANEL.chunk(site=2).to_dataset(name="y").drop_vars("site").to_zarr(
        tmp_path / "p", consolidated=False
    )
    stored = xr.open_zarr(tmp_path / "p", consolidated=False).y
    driver = os.getpid()

    def fatal(chunk, block_id=None):
        """Kills the worker that reads one of the chunks for the second time."""
        assert os.getpid() != driver
        if block_id == (6, 0):
            with (tmp_path / "readings").open("a") as file:
                file.write(".")
            if (tmp_path / "readings").read_text() == "..":
                os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    panel = stored.copy(data=stored.data.map_blocks(fatal, meta=VALUES[:0]))
    options = {"method": "permutation", "replicates": 39, "missing": "drop", "errors": "nan"}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        result = portmanteau(panel, client=client, **options)
    assert (tmp_path / "readings").read_text() == "..."
    xr.testing.assert_identical(result, portmanteau(stored.load(), **options))
