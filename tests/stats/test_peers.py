"""The newer tests and readings against other packages, in NumPy and on the kernel."""

import json
from pathlib import Path

import numpy as np
import pytest

from portcal.kernels.statistics.twins import fastest
from portcal.stats.portmanteau import TESTS, Reading
from portcal.stats.portmanteau.robust import robust_correlogram

CASES = json.loads((Path(__file__).parents[1] / "data/peer_values.json").read_text())
NAMES = {
    "q_star": "robust_box_pierce",
    "q_tilde": "dalla_giraitis_phillips",
    "auto_q": "escanciano_lobato",
    "stoffer_toloi": "hosking",
} | {name: name for name in TESTS}


def is_ours(case):
    """R's test of a series with gaps is oversized, and portcal has one threshold for R."""
    if case["kind"] == "missing":
        return case["peer"]["package"] == "pastas"
    return case["kind"] not in ("sarima", "iid") and case["options"].get("lambda", 2.576) == 2.576


def series_of(case):
    x, options = np.array(case["x"], float), case["options"]
    if p := options.get("var_order"):
        past = np.hstack([np.ones((len(x) - p, 1)), *(x[p - k : -k] for k in range(1, p + 1))])
        x = x[p:] - past @ np.linalg.lstsq(past, x[p:])[0]
    return x.T / np.sqrt(options.get("h", 1))


@pytest.mark.parametrize("compiled", [False, True], ids=["numpy", "kernel"])
@pytest.mark.parametrize("case", list(filter(is_ours, CASES)), ids=lambda case: case["kind"])
def test_statistics_and_pvalues_equal_the_peers(case, compiled):
    x, options = series_of(case), case["options"]
    dimension = len(x) if x.ndim == 2 else None
    reading = Reading(options.get("season", 1), dimension, case["kind"] == "missing")
    n, fitdf = x.shape[-1] - np.isnan(x).sum(), options.get("var_order", options.get("fitdf", 0))
    rows = [row for row in case["results"] if row["test"] in NAMES]
    assert rows
    for row in rows:
        test = TESTS[NAMES[row["test"]]].reading(reading)
        lags = np.array([options.get("max_lag", row["lag"])])
        evaluate = fastest(test.family) if compiled else test.family.evaluate
        statistic = test.from_base(evaluate(x[None], [test.base], lags, fitdf)[0], n, lags, fitdf)
        assert statistic.item() == pytest.approx(row["statistic"], rel=1e-9), row
        pvalue = test.classical_pvalues(statistic, n, lags, fitdf).item()
        assert pvalue == pytest.approx(row["pvalue"], abs=1e-9), row
        if row["test"] == "auto_q":
            assert test.extras(x[None], lags)["chosen_lag"].item() == row["lag"]


@pytest.mark.parametrize("case", [c for c in CASES if c["kind"] == "robust"][::2])
def test_the_robust_correlogram_equals_testcorr(case):
    rows = [row for row in case["results"] if row["test"] == "t_tilde"]
    assert rows
    ours = robust_correlogram(np.array(case["x"]), 10, Reading())
    for row in rows:
        found = [part[row["lag"] - 1] for part in (ours.t, ours.correlations, ours.band)]
        assert found == pytest.approx([row["statistic"], row["acf"], row["band"]], rel=1e-9)
