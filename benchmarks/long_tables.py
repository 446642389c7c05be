"""A long table with its rows shuffled, against the same series as an array and one pandas sort."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
import pandas as pd
import polars as pl
from timing import Result, medians

from portcal import portmanteau

SERIES, LENGTH = 10_000, 100
COLUMNS = {"by": "unique_id", "time": "ds", "value": "y"}


def long_table(values: np.ndarray, ragged: bool = False) -> pd.DataFrame:
    """Ragged series each start on a day of their own, and keep from half to all of their values."""
    rng = np.random.default_rng(2)
    count, n = values.shape
    lengths = rng.integers(n // 2, n + 1, count) if ragged else np.full(count, n)
    starts = rng.integers(0, 1_000, count) if ragged else np.zeros(count, int)
    cells = np.argwhere(np.arange(n) < lengths[:, None])
    series, steps = cells[rng.permutation(len(cells))].T
    names = pd.Index([f"item_{k}" for k in range(count)])
    days = np.datetime64("2020-01-01", "s") + (starts[series] + steps).astype("timedelta64[D]")
    return pd.DataFrame({"unique_id": names[series], "ds": days, "y": values[series, steps]})


def benchmark() -> Iterator[Result]:
    values = np.random.default_rng(1).standard_normal((10 * SERIES, LENGTH))
    array, table = values[:SERIES], long_table(values[:SERIES])
    ragged, polars = long_table(array, ragged=True), pl.from_pandas(table)
    stacked = table.set_index(["ds", "unique_id"]).y
    by_label = portmanteau(table, **COLUMNS).sel(unique_id=[f"item_{k}" for k in range(SERIES)])
    np.testing.assert_allclose(by_label.pvalue, portmanteau(array).pvalue)
    seconds = medians(
        {
            "array": lambda: portmanteau(array),
            "sort": lambda: table.sort_values(["unique_id", "ds"]),
            "ragged sort": lambda: ragged.sort_values(["unique_id", "ds"]),
            "pandas": lambda: portmanteau(table, **COLUMNS),
            "polars": lambda: portmanteau(polars, **COLUMNS),
            "a MultiIndex": lambda: portmanteau(stacked),
            "ragged": lambda: portmanteau(ragged, **COLUMNS),
        },
        rounds=3,
    )
    for form in ("pandas", "polars", "a MultiIndex", "ragged"):
        theirs = seconds["array"] + seconds["ragged sort" if form == "ragged" else "sort"]
        work = f"{SERIES:,} series in a long table, {form}"
        yield Result(work, "an array and a sort", seconds[form], theirs, at_most=3)

    large = long_table(values)
    calls = {
        "array": lambda: portmanteau(values),
        "sort": lambda: large.sort_values(["unique_id", "ds"]),
        "table": lambda: portmanteau(large, **COLUMNS),
    }
    more = medians(calls, rounds=1, warm_up=False)
    work, against = f"{10 * SERIES:,} series in a long table", f"ten times {SERIES:,}"
    theirs = more["array"] + more["sort"]
    yield Result(work, "an array and a sort", more["table"], theirs, at_most=3)
    yield Result(work, against, more["table"], 10 * seconds["pandas"], at_most=2)
    yield Result(f"{work}, memory", against, peak(large), 10 * peak(table), at_most=1.2, unit="MB")


def peak(table: pd.DataFrame) -> float:
    """The most megabytes that Python and NumPy hold during the call, beside the table."""
    tracemalloc.start()
    portmanteau(table, **COLUMNS)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return megabytes
