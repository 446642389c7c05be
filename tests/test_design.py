"""The design's claims: each idea is added in one place, and no two files import each other."""

from dataclasses import dataclass
from pathlib import Path

import grimp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.sparse.csgraph import connected_components

import portcal
from portcal.models.catalogue import MODELS
from portcal.models.model import Fits, Fitted, Model
from portcal.stats.correlations import autocorrelations
from portcal.stats.portmanteau import ALL, TESTS, Family, Test
from portcal.stats.processes import KINDS, Law, Process, register


@dataclass(frozen=True)
class RankCorrelations(Family):
    def evaluate(self, series, bases, lags, fitdf):
        r = autocorrelations(stats.rankdata(series, axis=-1), lags.max())
        return series.shape[-1] * np.cumsum(r**2, axis=-1)[:, None, lags - 1]


@dataclass(frozen=True)
class Trend(Model):
    degree: int = 1
    fitdf = 0

    def describe(self):
        return "polynomial trend"

    def seconds(self, n):
        return 1e-8 * n

    def fit(self, series):
        basis = np.linalg.qr(np.vander(np.linspace(-1, 1, series.shape[1]), self.degree + 1))[0]
        residuals = series - series @ basis @ basis.T
        return Fits(residuals, np.ones(len(series), bool), lambda row: FittedTrend(self))


@dataclass(frozen=True)
class FittedTrend(Fitted):
    model: Trend

    def simulate(self, noise, size):
        return noise.shocks(size)  # the residuals do not depend on the trend


@pytest.fixture
def additions(monkeypatch):
    monkeypatch.setitem(TESTS, "rank", Test("rank", "Rank", RankCorrelations(), "rank"))
    monkeypatch.setitem(MODELS, "trend", Trend)

    @register
    class Laplace(Law):
        name = "laplace"

        def draw(self, rng, shape):
            return rng.laplace(scale=0.5**0.5, size=shape)

    yield
    KINDS.remove(Laplace)


def rank_statistic(x, m):
    """Of the residuals of a quadratic, without any of portcal."""
    time = np.arange(len(x))
    ranks = stats.rankdata(x - np.polyval(np.polyfit(time, x, 2), time))
    ranks -= ranks.mean()
    return len(x) * sum((ranks[k:] @ ranks[:-k] / (ranks @ ranks)) ** 2 for k in range(1, m + 1))


def test_a_new_test_process_and_model_serve_a_study_and_portmanteau(additions, run, store):
    fit = {"model": "trend", "degree": 2}
    scenario = {"name": "new", "noise": "laplace", "fit": fit}
    study = {"n": 40, "lags": 4, "replicates": 300, "tests": "rank", "scenario": scenario}
    counted = run(study, store).rejections.sel(alpha=0.1).item()

    key = np.random.SeedSequence(0, spawn_key=(40, 0, *b"new"))
    series = Process(noise="laplace").draw(np.random.Generator(np.random.SFC64(key)), 40, 300)
    assert stats.kstest(series.ravel(), stats.laplace(scale=0.5**0.5).cdf).pvalue > 1e-3
    expected = np.array([rank_statistic(x, 4) for x in series])
    assert counted == (expected > stats.chi2.isf(0.1, 4)).sum() > 0

    result = portcal.portmanteau(series, 4, "rank", model=fit, replicates=39)
    assert result.method == "monte_carlo"
    assert_allclose(result.statistic.squeeze(), expected)
    assert len(np.unique(result.pvalue)) > 20


def test_all_means_the_first_nine_whatever_is_added(additions):
    x = np.random.default_rng(0).standard_normal(50)
    assert len(ALL) == 9 < len(TESTS)
    assert tuple(portcal.portmanteau(x, tests="all").test.values) == ALL
    assert portcal.Study(n=50, replicates=10, tests="all").tests == ALL


def test_no_files_import_each_other():
    """Not by a longer way round, inside a function or for annotations either."""
    graph = grimp.build_graph("portcal", cache_dir=None)
    modules = sorted(graph.modules)
    imported = {module: graph.find_modules_directly_imported_by(module) for module in modules}
    edges = np.array([[other in imported[module] for other in modules] for module in modules])
    _, groups = connected_components(edges, connection="strong")
    cycles = [np.array(modules)[groups == group].tolist() for group in np.unique(groups)]
    assert edges.sum() > len(modules)
    assert [cycle for cycle in cycles if len(cycle) > 1] == []


def test_no_folder_is_a_long_flat_list():
    folders = {path.parent for path in Path(portcal.__file__).parent.rglob("*.py")}
    counts = {folder.name: len([*folder.glob("[!_]*.py")]) for folder in folders}
    assert {name: count for name, count in counts.items() if count > 15} == {}
