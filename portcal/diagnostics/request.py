"""What the user asked for, checked, and the defaults that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any

from portcal.errors import InputError, suggest
from portcal.limits import LARGEST_ARMA_ORDER, LARGEST_LAG, MOST_REPLICATES
from portcal.stats.portmanteau import TESTS, Portmanteau, find_test

SIMULATED = ("monte_carlo", "permutation", "wild")
METHODS = ("auto", "asymptotic", "calibrated", "corrected", *SIMULATED)
TRANSFORMS = ("squared", "absolute")


@dataclass
class Request:
    """The arguments of `portmanteau`, which documents them, in their canonical forms."""

    lags: Any = None
    tests: Any = None
    fitdf: int | None = None
    method: str = "auto"
    order: Any = None
    period: int | None = None
    transform: str | None = None
    missing: str = "refuse"
    alpha: float = 0.05
    replicates: int | None = None
    seed: int = 0
    calibration: Any = None
    coefficients: Any = None

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("missing", self.missing, ("refuse", "drop"))
        if self.transform is not None:
            one_of("transform", self.transform, TRANSFORMS)
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise InputError(f"alpha = {self.alpha!r} is not between 0 and 1. Write 5% as 0.05.")
        self.alpha = float(self.alpha)
        self.seed = whole("seed", self.seed, 0, 2**63 - 1)
        for name, low, high in (
            ("fitdf", 0, LARGEST_LAG),
            ("period", 1, 10**9),
            ("replicates", 1, MOST_REPLICATES),
        ):
            if getattr(self, name) is not None:
                setattr(self, name, whole(name, getattr(self, name), low, high))
        if self.lags is not None:
            lags = (whole("A lag", m, 1, LARGEST_LAG) for m in _items("lags", self.lags))
            self.lags = tuple(dict.fromkeys(lags))
        if self.tests is not None:
            names = [
                name
                for item in _items("tests", self.tests)
                for name in (TESTS if isinstance(item, str) and item == "all" else [item])
            ]
            self.tests = tuple(dict.fromkeys(find_test(name).name for name in names))
        if self.order is not None:
            self.order = _order(self.order)
        for name, method in (("calibration", "calibrated"), ("coefficients", "corrected")):
            if getattr(self, name) is not None:
                if self.method not in ("auto", method):
                    raise InputError(
                        f"{name} is for the method {method}, not {self.method}. Leave one out."
                    )
                self.method = method

    def chosen_tests(self, fitdf: int) -> tuple[Portmanteau, ...]:
        # McLeod and Li's test of squares is Ljung-Box's.
        default = "ljung_box" if fitdf or self.transform else "adjusted_box_pierce"
        return tuple(TESTS[name] for name in self.tests or [default])

    def chosen_lags(self, n: int, fitdf: int, period: int | None) -> tuple[int, ...]:
        """The lags for a series of n values."""
        usual = 2 * period if period and period > 1 else 10
        lags = self.lags or (max(min(usual, n // 5, LARGEST_LAG), fitdf + 3),)
        if max(lags) >= n:
            possible = f"Use lags from {fitdf + 1} to {n - 1}" if fitdf + 1 < n else "Fit less"
            raise InputError(
                f"Lag {max(lags)}{'' if self.lags else ', the default for this fitdf,'} needs a "
                f"series of more than {max(lags)} values, and there are {n}. {possible}."
            )
        if min(lags) <= fitdf:
            raise InputError(
                f"Lag {min(lags)} leaves no degrees of freedom after fitdf = {fitdf} fitted "
                f"coefficients. Use lags of at least {fitdf + 1}."
            )
        return lags


def one_of(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r:.60}. {suggest(value, choices)}")


def whole(name: str, value: Any, low: int, high: int) -> int:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a whole number, not {value!r:.60}.")
    if not low <= value <= high or value % 1:  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value}.")
    return int(value)  # type: ignore[call-overload]


def _items(name: str, value: Any) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value]
    items = list(islice(value, 10 * LARGEST_LAG))
    if not items:
        raise InputError(f"{name} is empty. Give at least one, or leave it out for the default.")
    return items


def _order(order: Any) -> tuple[int, int]:
    items = _items("order", order)
    if len(items) != 2:
        raise InputError(
            "order is the pair p, q of an ARMA model, such as 1, 0 for AR(1). For an ARIMA model, "
            "difference the series first."
        )
    p, q = (whole("An ARMA order", item, 0, LARGEST_LAG) for item in items)
    if p + q > LARGEST_ARMA_ORDER:
        raise InputError(
            f"ARMA({p}, {q}) has more than {LARGEST_ARMA_ORDER} coefficients. Use a lower order, "
            "or fit it with statsmodels and pass the result."
        )
    return p, q
