"""The studies behind the recorded stores, and how each then grows."""

import tarfile

import numpy as np
import pytest
from scipy import stats

import portcal


def laplace(rng, n, size):
    return rng.laplace(size=(size, n))


def largest_correlation(series, lags):
    x = series - series.mean(axis=1, keepdims=True)
    r = [np.vecdot(x[:, k:], x[:, :-k]) / np.vecdot(x, x) for k in range(1, lags.max() + 1)]
    return np.maximum.accumulate(np.abs(r)).T[:, lags - 1]


def sidak(n, m, alpha):
    return stats.norm.isf((1 - (1 - alpha) ** (1 / m)) / 2) / np.sqrt(n)


def half_normal(n, m, fitdf):
    return stats.halfnorm(scale=(m / (n - fitdf)) ** 0.5)


def own_study(generator):
    largest = {"version": "1", "function": largest_correlation}
    return {
        "seed": 6,
        "n": [20, 40],
        "lags": [2, 5],
        "replicates": 500,
        "block_size": 200,
        "scenario": [
            portcal.Scenario(name="laplace", generator=generator, version="1"),
            portcal.Scenario(name="laplace, fitted", generator=generator, version="2", fit=(1, 0)),
        ],
        "tests": [
            "ljung_box",
            portcal.Statistic(name="by_thresholds", thresholds=sidak, **largest),
            portcal.Statistic(name="by_law", law=half_normal, **largest),
        ],
    }


STUDIES = {
    "noises": {
        "seed": 1,
        "n": [25],
        "lags": [1, 4, 24],
        "replicates": 500,
        "block_size": 200,
        "tests": "all",
        "alpha": [0.05, 0.07],
        "scenario": [
            {"name": "white_noise"},
            {"name": "t3", "noise": "t", "df": 3},
            {"name": "garch", "noise": "garch", "garch": [0.2, 0.7]},
            {"name": "Skewed é", "noise": "exponential", "ar": [0.4], "ma": [0.3], "fitdf": 1},
            {"name": "uniform", "noise": "uniform"},
        ],
    },
    "fitted": {
        "seed": 2,
        "n": [30],
        "lags": [2, 6],
        "replicates": 150,
        "block_size": 100,
        "tests": ["ljung_box", "weighted_monti", "mahdi_mcleod"],
        "scenario": [
            {"name": "ar1", "ar": [0.7], "fit": [1, 0]},
            {"name": "ar2_as_ma1", "ar": [0.5, 0.2], "fit": [0, 1]},
            {"name": "arma11", "ar": [0.6], "ma": [0.3], "noise": "t", "fit": [1, 1]},
            {"name": "ar2", "ar": [0.5, -0.3], "noise": "garch", "fit": [2, 0], "fitdf": 1},
            {"name": "mean", "fit": [0, 0]},
        ],
    },
    "adjusted": {
        "seed": 3,
        "n": [40],
        "lags": [3, 6],
        "replicates": 600,
        "size_adjusted": True,
        "tests": ["ljung_box", "weighted_monti"],
        "scenario": [
            {"name": "white_noise"},
            {"name": "ma1", "ma": [0.4], "null": "white_noise"},
            {"name": "ar2_as_ar1", "ar": [0.4, 0.3], "fit": [1, 0]},
        ],
    },
    "calibrated": {
        "seed": 4,
        "n": [30, 45],
        "lags": [3, 8],
        "replicates": 2000,
        "calibrate": True,
        "tests": ["ljung_box"],
        "scenario": [{"name": "t4", "noise": "t", "df": 4}],
    },
    "corrected": {
        "seed": 5,
        "n": [16, 20, 24],
        "replicates": 2000,
        "tests": ["adjusted_box_pierce"],
    },
    "precise": {"n": [20], "lags": "sqrt", "precision": 0.01, "block_size": 100, "tails": True},
    "boosted": {"seed": 7, "n": [10, 600], "lags": [3, 9], "replicates": 300, "boost_below": 40},
    "own_code": own_study(laplace),
    "interrupted": own_study(laplace),
}
WHITE_NOISE = {"name": "white_noise"}
GROWTH = {
    "noises": {"n": [12, 25], "scenario": [{"name": "ar", "ar": [0.3], "noise": "garch"}]},
    "fitted": {"n": [20, 30], "scenario": [{"name": "arma21", "ar": [0.5], "fit": [2, 1]}]},
    "adjusted": {"n": [25, 40], "scenario": [{"name": "ar1", "ar": [0.3], "noise": "t"}]},
    "calibrated": {"n": [60]},
    "corrected": {"n": [18], "scenario": [{"name": "ma1", "ma": [0.5]}]},
    "precise": {"n": [30], "precision": 0.007},
    "boosted": {"n": [15], "scenario": [{"name": "t", "noise": "t"}]},
    "own_code": {"n": [30], "scenario": [*STUDIES["own_code"]["scenario"], WHITE_NOISE]},
}


def _fails_at_40(rng, n, size):
    if n == 40:
        raise RuntimeError("interrupted")
    return laplace(rng, n, size)


def record(name, store, archive):
    if name == "interrupted":
        portcal.run(STUDIES[name] | {"n": [20], "replicates": 300}, store, workers=1)
        with pytest.raises(portcal.InputError):
            portcal.run(own_study(_fails_at_40), store, workers=1)
    else:
        portcal.run(STUDIES[name], store, workers=1)
    if name == "corrected":
        portcal.validate(store, n=[19, 22], replicates=1000, workers=1)
    with tarfile.open(archive, "w:xz") as files:
        files.add(store, f"{name}.zarr", filter=_anonymous)


def _anonymous(member):
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member
