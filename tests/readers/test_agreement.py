"""The command, and `portmanteau` on what `read_series` returns, give the same results."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import portcal
from portcal.cli.app import app

DAYS = pd.date_range("2021-03-01", periods=60, name="date")
WIDE = pd.DataFrame(np.random.default_rng(3).normal(size=(60, 2)).round(2), DAYS, ["a", "b"])
GAPPY = WIDE.mask(np.arange(120).reshape(60, 2) % 13 == 0)
LONG = GAPPY.melt(ignore_index=False, var_name="id").iloc[:-9].sample(frac=1, random_state=0)


@pytest.mark.filterwarnings("ignore::portcal.PortcalWarning")
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (WIDE[::-1], {"column": "a"}),
        (WIDE, {"column": "a,b"}),
        (GAPPY, {"column": "a", "missing": "drop"}),
        (GAPPY, {"column": "a", "missing": "pairwise"}),
        (GAPPY.dropna(), {"column": "a", "missing": "pairwise"}),
        (GAPPY, {"column": "a,b", "missing": "drop"}),
        (LONG, {"by": "id", "missing": "pairwise"}),
        (LONG, {"by": "id", "missing": "drop"}),
    ],
)
def test_python_and_the_command_agree(table, options, tmp_path, capsys):
    table.to_csv(path := tmp_path / "table.csv")
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    words = f"{flags} --json --test ljung_box --lags 5".split()
    app(["test", str(path), *words], standalone_mode=False)
    printed = json.loads(capsys.readouterr().out)["results"]
    data, missing = portcal.read_series(path, **options), options.get("missing", "refuse")
    result = portcal.portmanteau(data, lags=5, tests="ljung_box", missing=missing)
    assert_allclose([row["pvalue"] for row in printed], np.ravel(result.pvalue), rtol=1e-12)
