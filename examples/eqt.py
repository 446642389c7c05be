"""The EQT example of Danioko et al. (2022): where the corrected level changes the decision.

    python examples/eqt.py PRICES.csv [--figure eqt.png] [--start 2014-03-05]

PRICES.csv has the columns Date, Open and Close, as Yahoo Finance exports them. The paper tests the
mean of each day's open and close for 2010 to 2018, in windows of 50 days, at every lag. Such
prices are nothing like white noise, whatever the level, so this also tests their log returns.
"""

import argparse
import json
import subprocess
import sys

import pandas as pd
from matplotlib.figure import Figure

WINDOW, ALPHA = 50, 0.05
CHANGES = {"withdrawn": "rejects only without the correction", "added": "rejects only with it"}


def daily_prices(path: str) -> pd.Series:
    try:
        prices = pd.read_csv(path, index_col="Date")
        return ((prices["Open"] + prices["Close"]) / 2).rename("price")
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"Cannot read the columns Date, Open and Close from {path}: {error}")


def rolling_tests(daily: pd.Series, *options: str) -> pd.DataFrame:
    """One row for each window and lag, from `portcal test`."""
    arguments = f"test - --window {WINDOW} --lags 2:{WINDOW - 1} --method corrected --json"
    command = [sys.executable, "-m", "portcal", *arguments.split(), *options]
    done = subprocess.run(command, input=daily.to_csv(), stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.returncode)
    tests = pd.DataFrame(json.loads(done.stdout)["results"])
    uncorrected = tests.pvalue <= ALPHA
    return tests.assign(withdrawn=uncorrected & ~tests.reject, added=tests.reject & ~uncorrected)


def summarise(title: str, tests: pd.DataFrame) -> pd.DataFrame:
    """Print the lags at which the correction changes decisions, and return those tests."""
    changed = tests[tests.withdrawn | tests.added]
    print(
        f"{title}: {tests.reject.mean():.1%} of {len(tests):,} tests reject. The correction "
        f"changes {len(changed):,} decisions, in {changed.window.nunique():,} of "
        f"{tests.window.nunique():,} windows."
    )
    if not changed.empty:
        by_lag = changed.groupby("m").agg({"level": "first", "withdrawn": "sum", "added": "sum"})
        print("Rejections that it withdraws and adds, by lag:")
        print(by_lag.reset_index().round(4).to_string(index=False))
    return changed


def draw(window: pd.DataFrame, path: str) -> None:
    """The paper's Figure 2: one window's p-values, and the boundary of the rejection region."""
    figure = Figure(figsize=(8, 6.5), layout="constrained")
    whole, near = figure.subplots(2, sharex=True)
    for axes in (whole, near):
        axes.plot(window.m, window.pvalue, "o-", markersize=3, label="Adjusted Box-Pierce p-value")
        axes.axhline(ALPHA, color="black", linestyle="--", linewidth=0.8, label="Nominal level")
        axes.plot(window.m, window.level, color="tab:orange", label="Corrected level")
        for (change, meaning), marker in zip(CHANGES.items(), "os", strict=True):
            if not (changed := window[window[change]]).empty:
                style = {"color": "tab:red", "fillstyle": "none", "markersize": 10}
                axes.plot(changed.m, changed.pvalue, marker, label=meaning.capitalize(), **style)
    whole.set(ylabel="p-value", ylim=(0, None))
    near.set(xlabel="Lag m", ylabel="p-value, near the boundary", ylim=(0.03, 0.07))
    title = f"{WINDOW} log returns from {window.start.iloc[0]} to {window.end.iloc[0]}"
    figure.suptitle(title, parse_math=False)
    figure.legend(*near.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description="Repeat the EQT example of Danioko et al. (2022).")
    parser.add_argument("prices", help="a CSV file with the columns Date, Open and Close")
    parser.add_argument("--figure", default="eqt.png", help="where to draw (default: eqt.png)")
    parser.add_argument("--start", help="the first day to draw (default: where most changes)")
    arguments = parser.parse_args()

    daily = daily_prices(arguments.prices)
    summarise("Prices", rolling_tests(daily))
    tests = rolling_tests(daily, "--log-returns")
    changed = summarise("Log returns", tests)

    start = arguments.start or (tests if changed.empty else changed).start.mode().iloc[0]
    window = tests[tests.start == start]
    if window.empty:
        sys.exit(f"No window starts on {start}. Name a trading day, as the file spells it.")
    draw(window, arguments.figure)
    lags = window.m[window.withdrawn | window.added].tolist()
    print(f"{arguments.figure} shows the window from {start}, with changes at the lags {lags}.")


if __name__ == "__main__":
    main()
