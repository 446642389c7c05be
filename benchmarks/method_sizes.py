"""Measure how often each method rejects a true null at 5%: python benchmarks/method_sizes.py

Every cell uses the default test and lag. The exit status is 1 if a method is further than 0.005
from 0.05 where it claims to hold.
"""

import argparse
import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from portcal.diagnostics.engine import evaluate
from portcal.diagnostics.request import METHODS, Request
from portcal.errors import InputError
from portcal.stats.processes import Process

LENGTHS = (30, 100)
COLUMNS = [method for method in METHODS if method != "auto"]
TOLERANCE = 0.005
REPLICATES = 39  # so that 0.05 (B + 1) is whole, and an exact test's size is 0.05 for any such B


@dataclass(frozen=True)
class Case:
    title: str
    process: Process
    claims: tuple[str, ...]
    options: dict[str, Any] = field(default_factory=dict)


GAUSSIAN_METHODS = ("calibrated", "corrected", "monte_carlo")
CASES = [
    Case("Gaussian", Process(), (*GAUSSIAN_METHODS, "permutation", "wild")),
    Case("t(3)", Process(noise="t", df=3), ("permutation", "wild")),
    Case("Exponential", Process(noise="exponential"), ("permutation",)),
    Case("GARCH", Process(noise="garch"), ("wild",)),
    Case("t(3), squared", Process(noise="t", df=3), ("permutation",), {"transform": "squared"}),
    Case("AR(1) residuals", Process(ar=(0.5,)), ("monte_carlo",), {"order": (1, 0)}),
    Case("MA(1) residuals", Process(ma=(0.5,)), ("monte_carlo",), {"order": (0, 1)}),
]


def size(case: Case, n: int, method: str, count: int) -> tuple[float, float]:
    """The rejection rate and its standard error.

    Series tested in one call share their random numbers. So each call has its own seed, and the
    error comes from the spread between calls.
    """
    refits = "order" in case.options
    batch, replicates = 50, REPLICATES
    if method == "monte_carlo" and refits:
        batch = 1
    elif method == "monte_carlo":
        batch, replicates, count = 2_000, 1_999, 10 * count
    elif method not in ("permutation", "wild"):
        batch, count = 2_000, 10 * count
    elif method not in case.claims:
        count //= 4
    rng = np.random.default_rng([n, CASES.index(case), COLUMNS.index(method)])
    rates = []
    for seed in range(max(2, count // batch)):
        request = Request(method=method, replicates=replicates, seed=seed, **case.options)
        outcome = evaluate(case.process.draw(rng, n, batch), request)
        rates.append(outcome.reject.mean())
    return float(np.mean(rates)), float(np.std(rates, ddof=1) / np.sqrt(len(rates)))


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure the size of each method.")
    parser.add_argument("--series", type=int, default=40_000, help="for a simulated method's cell")
    parser.add_argument("--methods", nargs="+", choices=COLUMNS, default=COLUMNS)
    parser.add_argument("--data", nargs="+", choices=[case.title for case in CASES])
    arguments = parser.parse_args()
    count, methods = arguments.series, arguments.methods
    print(f"| Data | n | {' | '.join(f'`{method}`' for method in methods)} |")
    print("| --- " * (2 + len(methods)) + "|")
    worst, largest_errors = 0.0, {True: 0.0, False: 0.0}
    for case in (c for c in CASES if not arguments.data or c.title in arguments.data):
        for n in LENGTHS:
            cells = []
            for method in methods:
                try:
                    rate, error = size(case, n, method, count)
                except InputError:
                    cells.append("refused")
                    continue
                claimed = method in case.claims
                largest_errors[claimed] = max(largest_errors[claimed], error)
                worst = max(worst, abs(rate - 0.05) * claimed)
                cells.append(f"**{rate:.3f}**" if claimed else f"{rate:.3f}")
            print(f"| {case.title} | {n} | {' | '.join(cells)} |", flush=True)
    print(
        f"\nWorst error in bold: {worst:.4f}. Largest standard error: {largest_errors[True]:.4f} "
        f"in bold, {largest_errors[False]:.4f} elsewhere."
    )
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
