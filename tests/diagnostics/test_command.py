import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox
from support import command
from typer.testing import CliRunner

from portcal import InputError, PortcalWarning, check, portmanteau
from portcal.cli.app import app
from portcal.diagnostics import plots

EXAMPLES = Path(__file__).parents[2] / "examples"
NILE = EXAMPLES / "nile.csv"
FLOW = pd.read_csv(NILE).volume.to_numpy()
NOISE = np.random.default_rng(1).standard_normal(60)
CLASSICAL = "--test ljung_box --method asymptotic"


def output(source, options=""):
    """What the command prints for a file, or for text or numbers on standard input."""
    file, text = (str(source), None) if isinstance(source, Path) else ("-", source)
    text = "\n".join(map(str, text)) if isinstance(text, list | np.ndarray) else text
    arguments = ["test", file, *options.split()]
    return CliRunner().invoke(app, arguments, input=text, catch_exceptions=False).stdout


def words(source, options=""):
    return " ".join(output(source, options).split())


def record(source, options=""):
    return json.loads(output(source, f"{options} --json"))


def test_the_real_command_prints_json_and_loads_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "portcal", "test", "-", "--json"]
    done = subprocess.run(line, input=NILE.read_text(), capture_output=True, text=True, check=True)
    printed, expected = json.loads(done.stdout), portmanteau(FLOW)
    assert printed["n"] == 100
    assert printed["results"] == [
        {
            "test": "adjusted_box_pierce",
            "m": 10,
            "statistic": expected.statistic.item(),
            "pvalue": expected.pvalue.item(),
            "method": "calibrated",
            "reject": True,
        }
    ]
    loaded_kernels = check(np.tile(FLOW, (20, 1)))  # which draw the same shuffles
    assert printed["check"]["pvalue"] == loaded_kernels.pvalue[0]
    assert printed["verdict"] == check(FLOW).verdict
    loaded = {entry.split("|")[-1].strip() for entry in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"dask", "numba", "xarray", "scipy.stats", "matplotlib", "zarr"}


def test_the_real_command_exits_with_2_and_one_line():
    done = command("test", "-", input="0.1\n" * 50)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "is constant" in done.stderr


def test_the_text_tells_what_was_read_and_a_verdict():
    text = words(NILE, f"{CLASSICAL} --lags 5")
    assert "column 'volume', 100 values on lines 2 to 101 (1871 to 1970)" in text
    assert f"ljung_box 5 {acorr_ljungbox(FLOW, [5]).lb_stat.item():.3f}" in text
    assert "Method: asymptotic" in text
    assert "Verdict: There is evidence of autocorrelation up to lag 5" in text
    assert "No evidence of autocorrelation in the residuals" in words(
        NILE, "--order 1,1 --replicates 99"
    )
    assert "Mixed evidence of autocorrelation: 1 of 2" in words(
        NILE, "--diff 1 --lags 1,60 --alpha 0.001 --method calibrated"
    )
    assert "No evidence of volatility clustering" in words(NOISE, "--transform squared")


@pytest.mark.parametrize(
    ("options", "values", "fitdf"),
    [
        ("--diff 2", np.diff(FLOW, 2), 0),
        ("--log-returns", np.diff(np.log(FLOW)), 0),
        ("--diff 1 --seasonal-diff 1 --period 4", np.diff(FLOW[4:] - FLOW[:-4]), 0),
        ("--transform absolute", np.abs(FLOW - FLOW.mean()), 0),
        ("--rows 29:", FLOW[28:], 0),
        ("--skip 29 --separator comma", FLOW[28:], 0),
        ("--fitdf 2", FLOW, 2),
    ],
)
def test_options_give_the_numbers_of_statsmodels(options, values, fitdf):
    printed = record(NILE, f"{CLASSICAL} --lags 3:5,10 {options}")
    assert printed["n"] == len(values)
    expected = acorr_ljungbox(values, [3, 4, 5, 10], model_df=fitdf)
    assert_allclose(pd.DataFrame(printed["results"])[["statistic", "pvalue"]], expected)


def test_an_order_is_fitted_as_r_does():
    cases = json.loads((Path(__file__).parents[1] / "data" / "r_values.json").read_text())["cases"]
    residuals = next(case["x"] for case in cases if case["name"] == "Nile_ar1_resid")
    ours = record(NILE, f"{CLASSICAL} --order 1,0")["results"][0]["pvalue"]
    assert ours == pytest.approx(acorr_ljungbox(residuals, [10], model_df=1).lb_pvalue.item(), 1e-2)


def test_an_undefined_pvalue_is_null():
    results = record(NOISE, "--test all --fitdf 3 --lags 4")["results"]
    undefined = [row["test"] for row in results if row["pvalue"] is None and row["reject"] is None]
    assert (len(results), undefined[0]) == (9, "weighted_ljung_box")


def test_rolling_windows_are_each_tested_and_labelled():
    printed = record(NILE, f"{CLASSICAL} --window 50 --diff 1")
    assert (printed["n"], printed["windows"]) == (50, 50)
    last = printed["results"][-1]
    assert (last["window"], last["start"], last["end"]) == (50, "1921", "1970")
    expected = [acorr_ljungbox(np.diff(FLOW)[i : i + 50], [10]).lb_pvalue.item() for i in range(50)]
    assert_allclose([row["pvalue"] for row in printed["results"]], expected)
    rejections = sum(p <= 0.05 for p in expected)
    assert f"ljung_box 10 {rejections} " in words(NILE, f"{CLASSICAL} --window 50 --diff 1")
    with pytest.warns(PortcalWarning, match="outlier"):
        assert "Skipped 3 constant windows" in words([0] * 22 + [*NOISE], "--window 20")


def test_clustering_that_may_cause_a_rejection_is_pointed_out():
    volatile = np.random.default_rng(0).standard_normal(300) * np.repeat([1, 8, 1], [140, 20, 140])
    assert "--method wild" in words(volatile, "--alpha 0.1")
    assert "--method wild" not in words(NILE)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (EXAMPLES / "absent.csv", "", "No such file"),
        (EXAMPLES, "", "directory"),
        (NILE, "--column flow", "'year', 'volume'"),
        (NILE, "--lags ten", "whole numbers"),
        (NILE, "--lags 1:999999999", "2,000"),
        (NILE, "--lags nan", "whole number"),
        (NILE, "--lags 9:2", "empty"),
        (NILE, "--window 101", "does not fit"),
        (NILE, "--rows 50:200", "1 to 100"),
        (NILE, "--seasonal-diff 1", "--period"),
        (NILE, "--encoding klingon", "Unknown encoding"),
        (NILE, "--sheet 1", "not an .xlsx"),
        (NILE, "--plot figure.docx", ".png"),
        (NILE, "--plot absent/figure.png", "folder"),
        (NOISE, "--log-returns", "Line 4.*no logarithm"),
        ([f"{0.1 * i:.1f}" for i in range(500)], "--diff 1", "constant once differenced"),
        (1.01 ** np.arange(50), "--log-returns", "constant once differenced"),
        ([1, 5, 2, 7, 3], "--diff 1", "leaves 4 of 5"),
    ],
)
def test_bad_options_are_refused_with_their_cause(source, options, cause):
    with pytest.raises(InputError, match=cause):
        output(source, options)


def test_the_plot_shows_the_tables_numbers_and_names_stay_text(tmp_path, monkeypatch):
    figures, save = [], plots.save
    monkeypatch.setattr(plots, "save", lambda *given: (figures.append(given[0]), save(*given)))
    text = "$\\frac{ [red]\x1b[2J $\n" + "\n".join(map(str, NOISE))
    printed = output(text, f"{CLASSICAL} --lags 6 --plot {tmp_path}/lags.png")
    assert "[red]\\x1b[2J" in printed
    assert (tmp_path / "lags.png").read_bytes().startswith(b"\x89PNG")
    top, bottom = figures[0].axes
    expected = [
        pd.Series(NOISE - NOISE.mean()).pipe(lambda x, k=k: (x * x.shift(k)).sum() / (x @ x))
        for k in range(1, 7)
    ]
    assert_allclose([bar.get_height() for bar in top.containers[0]], expected)
    assert_allclose(bottom.lines[0].get_ydata(), acorr_ljungbox(NOISE, 6).lb_pvalue)

    printed = record(NOISE, f"--window 40 --plot {tmp_path}/windows.svg")
    assert_allclose(
        figures[1].axes[0].lines[0].get_ydata(), [r["pvalue"] for r in printed["results"]]
    )


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r"pip install '\.\[report\]'"):
        output(NILE, "--plot figure.png")


@pytest.mark.slow
def test_the_eqt_example_counts_the_changed_decisions(tmp_path):
    rng = np.random.default_rng(2)
    close = 30 * np.exp(0.02 * rng.standard_normal(200).cumsum())
    days = pd.bdate_range("2010-01-04", periods=200, name="Date")
    prices = pd.DataFrame({"Open": close + 0.1 * rng.standard_normal(200), "Close": close}, days)
    prices.to_csv(tmp_path / "prices.csv")
    line = [sys.executable, EXAMPLES / "eqt.py", "prices.csv"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)

    returns = np.diff(np.log(prices.mean(axis=1)))
    windows = np.lib.stride_tricks.sliding_window_view(returns, 50)
    result = portmanteau(windows, range(2, 50), method="corrected")
    changed = (result.reject != (result.pvalue <= 0.05)).sum("series").squeeze().to_series()
    table = done.stdout.split("by lag:\n")[-1].split("eqt.png")[0]
    printed = pd.read_csv(io.StringIO(table), sep=r"\s+", index_col="m")
    assert changed.any()
    assert (printed.withdrawn + printed.added).to_dict() == changed[changed > 0].to_dict()
    assert (tmp_path / "eqt.png").stat().st_size > 10_000
