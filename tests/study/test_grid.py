import numpy as np
import pytest

from portcal import InputError, Scenario, Study
from portcal.study.grid import expand_grids, grid_coordinates
from portcal.study.manifest import Manifest


def names(**table):
    return [scenario.name for scenario in expand_grids({"name": "g"} | table)]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            {"grid": {"ar": [[0.1], [0.5]], "noise": ["normal", "t"]}},
            [
                "g[ar=0.1,noise=normal]",
                "g[ar=0.1,noise=t]",
                "g[ar=0.5,noise=normal]",
                "g[ar=0.5,noise=t]",
            ],
        ),
        (
            {"grid": {"noise": ["t"], "ar": [-0.0, [0.5, 1e-5], []]}},
            ["g[ar=0,noise=t]", "g[ar=(0.5 1e-05),noise=t]", "g[ar=(),noise=t]"],
        ),
        (
            {"grid": {"ma": {"start": 0.1, "stop": 0.3, "step": 0.1}}},
            ["g[ma=0.1]", "g[ma=0.2]", "g[ma=0.3]"],
        ),
        (
            {"grid": {"noise": ["normal", "t"], "df": np.array([3.0, 5.0])}},
            ["g[noise=normal]", "g[df=3,noise=t]", "g[df=5,noise=t]"],
        ),
        (
            {"grid": {"fit": ["none", [1, 0], {"order": [0, 1, 1]}]}},
            ["g[fit=none]", "g[fit=(1 0)]", "g[fit=(order=(0 1 1))]"],
        ),
        (
            {"fit": {"order": [1, 0, 0]}, "grid": {"fit": {"mean": [True, False]}}},
            ["g[fit.mean=true]", "g[fit.mean=false]"],
        ),
        ({"grid": {"ma": [[0.125] * 30]}}, ["g[#b994a09eb477]"]),
    ],
)
def test_names_are_frozen(table, expected):
    assert names(**table) == expected


def test_a_point_is_the_scenario_that_could_have_been_written():
    table = {"name": "g", "df": 3, "fit": {"order": [1, 0, 0]}, "transform": "squared"}
    grid = {"noise": ["normal", "t"], "fit.mean": [False]}
    normal, t = expand_grids(Scenario(**table, grid=grid))
    fit = {"order": [1, 0, 0], "mean": False}
    assert t.digest == Scenario(**table | {"name": t.name, "noise": "t", "fit": fit}).digest
    assert (normal.df, normal.model.mean, normal.transform) == (None, False, "squared")


def test_a_stored_study_keeps_its_points_and_their_coordinates():
    scenarios = [
        {"name": "a", "grid": {"ar": [0.1, 0.5], "noise": ["t"]}},
        {"name": "b", "noise": "garch", "grid": {"garch": [[0.1, 0.2]], "fit.order": [[1, 0, 0]]}},
        {"name": "c", "ar": [0.3]},
    ]
    manifest = Manifest.create(Study(n=50, replicates=10, scenario=scenarios))
    stored = Manifest.from_record(manifest.record())
    assert stored == manifest
    expected = {
        "grid": ["a", "a", "b", ""],
        "ar": [0.1, 0.5, 0, np.nan],
        "fit_order": ["none", "none", "(1 0 0)", ""],
        "garch": ["none", "none", "(0.1 0.2)", ""],
        "noise": ["t", "t", "garch", ""],
    }
    found = grid_coordinates(stored.study.scenario)
    np.testing.assert_equal({key: values.tolist() for key, values in found.items()}, expected)
    assert grid_coordinates(stored.study.scenario[-1:]) == {}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"grid": {}}, "'g': grid: it is empty"),
        ({"grid": [0.1]}, "grid: must be"),
        ({"grid": {"ar": 0.5}}, "lists no values"),
        ({"grid": {"noize": ["t"]}}, "Did you mean 'noise'"),
        ({"grid": {"n": [50]}}, "belongs to the study"),
        ({"grid": {"ar": [0.1]}, "ar": [0.2]}, "set outside the grid too"),
        ({"grid": {"fit.mean": [True]}, "fit": [1, 0]}, "Write fit as a table"),
        ({"grid": {"ar": [0.5, 1]}}, r"'g\[ar=1\]': ar = \[1.0\] is not stationary"),
        ({"grid": {"ar": [0.5, [0.5]]}}, "lists 0.5 twice"),
        ({"grid": {"df": [3, 5]}}, "df has no effect"),
        ({"grid": {"noise": ["tt"]}}, "Did you mean 't'"),
        ({"grid": {"ar": {"start": 0, "stop": 0.5, "step": 0}}}, "not a range"),
        ({"grid": {"ar": {"start": 0, "stop": 0.5}}}, "not a range"),
        ({"grid": {"ar": {"start": 0, "stop": 0.5, "step": 1e-300}}}, "over 20,000 values"),
        ({"grid": {key: range(1000) for key in ("ar", "ma", "fitdf")}}, "1,000,000,000 scenarios"),
    ],
)
def test_bad_grids_are_refused(table, words):
    with pytest.raises(InputError, match=words):
        names(**table)
