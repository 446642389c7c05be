"""Compare the two Sun presets with the cells printed in Sun (2023), and give its summaries.

    portcal run sun-size size.zarr
    portcal run sun-power power.zarr
    python examples/sun_comparison.py size.zarr power.zarr --disagreements cells.csv

`sun_check.R` recomputes the cells of that file in R.
"""

import argparse
from importlib.resources import files

import numpy as np
import pandas as pd
import xarray as xr

import portcal

ALPHA, PAPER_REPLICATES = 0.05, 1000
KEYS = ["scenario", "test", "n", "m"]


def printed_cells() -> pd.DataFrame:
    with files("portcal.report").joinpath("data/sun_2023.csv").open() as text:
        cells = pd.read_csv(text, comment="#").rename(columns={"rate": "printed"})
    return cells.drop_duplicates(KEYS)  # Table 3 repeats 25 cells of Table 1


def simulated_cells(store: str) -> pd.DataFrame:
    totals = xr.open_zarr(store).sel(alpha=ALPHA, drop=True)
    names = [name for name in ("rate", "size_adjusted_rate") if name in totals]
    print(f"{store}: {int(totals.replicates.sum()):,} fits, {int(totals.failures.sum()):,} failed")
    cells = totals[names].to_dataframe().dropna(subset="rate").reset_index()
    return cells[~cells.scenario.str.endswith(":null")]


def compare(simulated: pd.DataFrame) -> pd.DataFrame:
    """The paper's standard error is taken at our rate, and is at least 0.001."""
    cells = printed_cells().merge(simulated, on=KEYS)
    variance = np.maximum(cells.rate * (1 - cells.rate), 1 / PAPER_REPLICATES) / PAPER_REPLICATES
    return cells.assign(agrees=abs(cells.printed - cells.rate) <= 3 * np.sqrt(variance))


def by_test(cells: pd.DataFrame, values: str) -> pd.DataFrame:
    wide = cells.pivot(index=["n", "m", "scenario"], columns="test", values=values)
    return wide[cells.test.unique()]


def size_distortion(cells: pd.DataFrame, values: str) -> pd.DataFrame:
    """As Table 2, whose means leave out phi = 0.9 at n <= 50."""
    kept = cells[(cells.table == 1) & ((cells.scenario != "ar1_0.9") | (cells.n > 50))]
    return abs(by_test(kept, values) - ALPHA).groupby("n").mean()


def power_gain(cells: pd.DataFrame, values: str) -> pd.DataFrame:
    """The mean over models of power / Ljung-Box's power - 1, in percent."""
    power = by_test(cells, values).dropna()
    gain = 100 * (power.div(power.ljung_box, axis=0) - 1)
    return gain.drop(columns="ljung_box").groupby("n").mean()


def with_models(cells: pd.DataFrame) -> pd.DataFrame:
    scenarios = [s for name in ("sun-size", "sun-power") for s in portcal.load_study(name).scenario]
    models = [
        (s.name, " ".join(map(str, s.ar)), " ".join(map(str, s.ma)), *s.fit) for s in scenarios
    ]
    return cells.merge(pd.DataFrame(models, columns=["scenario", "ar", "ma", "p", "q"]))


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the Sun presets with the paper.")
    parser.add_argument("size", help="a store of the sun-size preset")
    parser.add_argument("power", help="a store of the sun-power preset")
    parser.add_argument("--disagreements", metavar="FILE", help="write those cells as CSV")
    options = parser.parse_args()

    size, power = simulated_cells(options.size), simulated_cells(options.power)
    cells = compare(pd.concat([size, power]))
    wrong = cells[~cells.agrees]
    agreement = cells.groupby("table").agrees.agg(cells="size", agree="sum")
    show("Cells within three of the paper's standard errors", agreement)
    show("The others", wrong.set_index(KEYS)[["printed", "rate"]].sort_index())
    show("Mean size distortion", size_distortion(cells, "rate"), 4)
    show("The same, from the printed cells", size_distortion(cells, "printed"), 4)
    show("Mean power gain over Ljung-Box, %", power_gain(power, "rate"), 1)
    show("The same, from the printed cells", power_gain(cells[cells.table > 3], "printed"), 1)
    show("The same, size-adjusted", power_gain(power, "size_adjusted_rate"), 1)
    show("Mean power", by_test(power, "rate").groupby("n").mean())
    show("Mean size-adjusted power", by_test(power, "size_adjusted_rate").groupby("n").mean())
    if options.disagreements:
        with_models(wrong[[*KEYS, "printed", "rate"]]).to_csv(options.disagreements, index=False)


if __name__ == "__main__":
    main()
