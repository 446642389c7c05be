import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

import portcal

EXAMPLE = Path(__file__).parents[2] / "examples" / "sun_comparison.py"


@pytest.mark.parametrize(
    ("preset", "cells"), [("sun-size", {1: 150, 3: 200}), ("sun-power", {4: 240, 5: 353})]
)
def test_the_presets_cover_every_printed_cell(preset, cells):
    study = portcal.load_study(preset)
    with files("portcal.report").joinpath("data/sun_2023.csv").open() as text:
        printed = pd.read_csv(text, comment="#")
    printed = printed[printed.table.isin(cells)]
    assert printed.table.value_counts().to_dict() == cells
    assert set(printed.scenario) == set(study.scenario_names)
    assert set(printed.test) == set(study.test_names)
    for n, m in set(zip(printed.n, printed.m, strict=True)):
        assert n in study.n and m in study.lags_at(n)


@pytest.mark.slow
def test_the_study_agrees_with_the_paper_away_from_unit_roots(run, tmp_path):
    stores = [tmp_path / f"{preset}.zarr" for preset in ("sun-size", "sun-power")]
    for store in stores:
        study = portcal.load_study(store.stem).replace(replicates=10_000, n=[100])
        assert run(study.replace(lags=[10]), store).failures.sum() == 0
    written = tmp_path / "cells.csv"
    subprocess.run([sys.executable, EXAMPLE, *stores, "--disagreements", written], check=True)
    wrong = pd.read_csv(written).scenario.value_counts()
    assert (wrong["model_05"], wrong["model_10"]) == (5, 5)
    assert wrong.drop(["model_05", "model_10", "model_11"]).sum() <= 5  # of 130
