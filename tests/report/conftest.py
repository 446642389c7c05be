"""Small real stores, shared by the report's tests. A test that changes one copies it first."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.stats import chi2

import portcal

HOSTILE = {
    "html": '<img src=x onerror="alert(1)"></td><script>alert(2)</script>',
    "formula": '=HYPERLINK("http://example.invalid","x")',
    "tex": r"\input{x} $\frac{$ 100% a_b & #1 ^^5c ~",
    "path": "../../escape | [link](www.example.invalid) *b* `c`",
}


def _first_lag(series, lags):
    x = series - series.mean(axis=1, keepdims=True)
    r = (x[:, 1:] * x[:, :-1]).sum(axis=1) / (x * x).sum(axis=1)
    return np.repeat((series.shape[1] * r**2)[:, None], len(lags), axis=1)


def _sometimes_constant(rng, n, size):
    return rng.standard_normal((size, n)) * (rng.random((size, 1)) > 0.1)


@pytest.fixture(scope="session")
def make_store(client, tmp_path_factory):
    def make(name, **study):
        store = tmp_path_factory.mktemp("report") / f"{name}.zarr"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", portcal.PortcalWarning)
            portcal.run(study, store, client, progress=False)
        return store

    return make


@pytest.fixture(scope="session")
def corrected(make_store, client):
    """Gaussian noise at every lag, with two coefficient sets, the second validated."""
    tests = ["box_pierce", "ljung_box", "adjusted_box_pierce"]
    store = make_store("corrected", seed=1, replicates=20_000, n=[40, 45, 50], tests=tests)
    portcal.resume(store, client, replicates=100_000, progress=False)
    portcal.validate(store, client, n=[42, 45], replicates=100_000, progress=False)
    return store


@pytest.fixture(scope="session")
def powered(make_store):
    """Two of Sun's alternatives under other names, a size of Sun's, and a namesake that is not."""
    return make_store(
        "powered",
        seed=2,
        replicates=3000,
        n=[20, 30],
        lags="sqrt",
        tests=["ljung_box", "monti"],
        size_adjusted=True,
        scenario=[
            {"name": "weak", "ma": [-0.5], "fit": [1, 0]},
            {"name": "strong", "ma": [-0.8, 0.0], "fit": [1, 0]},
            {"name": "persistent", "ar": [0.9], "fit": [1, 0]},
            {"name": "ar1_0.5", "ar": [0.5], "fit": [1, 0], "noise": "uniform"},
        ],
    )


@pytest.fixture(scope="session")
def hostile_names():
    return HOSTILE


@pytest.fixture(scope="session")
def hostile(make_store):
    """Users' own statistics and generator, failed series, and names that look like code."""
    own = {"version": "<b>1", "function": _first_lag, "law": lambda n, m, fitdf: chi2(1)}
    return make_store(
        "<i>hostile",
        seed=3,
        replicates=500,
        n=[20, 30],
        lags=[2, 5],
        tests=["ljung_box", *(portcal.Statistic(name=n, **own) for n in ("_$\\x$ 検定", "n"))],
        scenario=[
            {"name": HOSTILE["html"]},
            {"name": HOSTILE["formula"], "ar": [0.5]},
            {"name": HOSTILE["tex"], "ma": [0.5]},
            {"name": HOSTILE["path"], "generator": _sometimes_constant, "version": "1"},
        ],
    )


@pytest.fixture(scope="session")
def totals():
    """A store's dataset, as a user opens it."""
    return lambda store: xr.open_zarr(store, chunks=None).load()
