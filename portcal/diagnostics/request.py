"""What the user asked for, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any

from portcal.errors import InputError, suggest
from portcal.inference.choice import METHODS
from portcal.limits import LARGEST_LAG, MOST_REPLICATES
from portcal.options import option
from portcal.stats.portmanteau import Test, find_test, named_tests
from portcal.stats.transforms import TRANSFORMS

_MOST_DIFFERENCES = 5
_RANGES = {
    "period": (1, 10**9),
    "season": (1, 10**9),
    "window": (0, 10**18),
    "replicates": (1, MOST_REPLICATES),
    "seed": (0, 2**63 - 1),
    "diff": (0, _MOST_DIFFERENCES),
    "seasonal_diff": (0, _MOST_DIFFERENCES),
}
_MAY_BE_NONE = {"period", "season", "window", "replicates"}


@dataclass
class Request:
    """The arguments of `portmanteau`, which documents them, in their canonical forms."""

    lags: Any = None
    tests: Any = None
    fitdf: Any = None
    method: str = "auto"
    order: Any = None
    seasonal_order: Any = None
    exog: Any = None
    search: str | None = None
    model: Any = None
    lagged: Any = None
    period: int | None = None
    season: int | None = None
    multivariate: bool = False
    transform: str | None = None
    log: bool = False
    log_returns: bool = False
    diff: int = 0
    seasonal_diff: int = 0
    window: int | None = None
    missing: str = "refuse"
    errors: str | None = "raise"
    axis: Any = None
    by: Any = None
    time: Any = None
    value: Any = None
    alpha: float = 0.05
    replicates: int | None = None
    seed: int = 0
    calibration: Any = None
    coefficients: Any = None
    progress: bool = True

    def __post_init__(self) -> None:
        one_of("method", self.method, ("auto", *METHODS))
        one_of("missing", self.missing, ("refuse", "drop", "pairwise"))
        choices = {"transform": TRANSFORMS, "errors": ("raise", "nan"), "search": _SEARCHES}
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), (*allowed,))
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise InputError(f"alpha = {self.alpha!r} is not between 0 and 1. Write 5% as 0.05.")
        self.alpha = float(self.alpha)
        for name, limits in _RANGES.items():
            if getattr(self, name) is not None or name not in _MAY_BE_NONE:
                setattr(self, name, whole(name, getattr(self, name), *limits))
        if self.fitdf is not None and _is_single(self.fitdf):
            self.fitdf = whole("fitdf", self.fitdf, 0, LARGEST_LAG)
        if self.lags is not None:
            lags = (whole("A lag", m, 1, LARGEST_LAG) for m in _items("lags", self.lags))
            self.lags = tuple(dict.fromkeys(lags))
        if self.tests is not None:
            self.tests = _tests(self.tests)
        self._settle_model()
        self._settle_method()
        if self.seasonal_diff and not self.period:
            raise InputError(
                f"{option('seasonal_diff', self.seasonal_diff)} needs the length of a season, as "
                f"in {option('period', 12)}."
            )

    @property
    def steps(self) -> list[int]:
        """The lags at which the series is differenced."""
        return [1] * (self.log_returns + self.diff) + [self.period or 1] * self.seasonal_diff

    @property
    def fits(self) -> bool:
        """Whether portcal is to fit a model."""
        parts = self.order, self.seasonal_order, self.exog, self.model
        return any(part is not None for part in parts)

    def _settle_model(self) -> None:
        if self.order is not None:
            self.order = _orders("order", self.order, {2: "p, q", 3: "p, d, q"})
        if self.seasonal_order is not None:
            order = _orders("seasonal_order", self.seasonal_order, {3: "P, D, Q", 4: "P, D, Q, s"})
            if len(order) == 3 and not self.period:
                raise InputError(
                    f"{option('seasonal_order', order)} needs the length of a season, as in "
                    f"{option('period', 12)}."
                )
            self.seasonal_order = (*order, self.period)[:4]
        is_named = isinstance(self.model, str | Mapping)
        if isinstance(self.model, Mapping) and self.model.get("exog") is not None:
            if self.exog is not None:
                raise InputError("exog is given twice: in model too. Leave one out.")
            # From here they are matched to the series' times.
            self.model = dict(self.model)
            self.exog = self.model.pop("exog")
        parts = ("order", "seasonal_order", "exog", "search")
        given = [name for name in parts if getattr(self, name) is not None]
        extra = [name for name in given if name != "exog" or not is_named]
        if self.model is not None and extra:
            raise InputError(f"model describes the whole fit. Leave out {extra[0]}.")
        if given == ["search"]:
            raise InputError(f"search is for a fit. Give its {option('order')}, or leave it out.")
        if self.exog is not None and (self.steps or self.window is not None):
            steps = ("log_returns", "diff", "seasonal_diff", "window")
            name = next(name for name in steps if getattr(self, name) or name == "window")
            logs = f", with {option('log', True)}" * self.log_returns
            raise InputError(
                "Regressors are neither differenced nor cut into windows with the series. Leave "
                f"out {option(name)}. To difference both, use the d of "
                f"{option('order', (0, 1, 0))}{logs}."
            )

    def _settle_method(self) -> None:
        for name, method in (("calibration", "calibrated"), ("coefficients", "corrected")):
            if getattr(self, name) is not None:
                if self.method not in ("auto", method):
                    raise InputError(
                        f"{name} is for the method {method}, not {self.method}. Leave one out."
                    )
                self.method = method


_SEARCHES = ("global", "local")


def one_of(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r:.60}. {suggest(value, choices)}")


def whole(name: str, value: Any, low: int, high: int) -> int:
    if type(value) is int and low <= value <= high:
        return value
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a whole number, not {value!r:.60}.")
    if not low <= value <= high or value % 1:  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value}.")
    return int(value)  # type: ignore[call-overload]


def _is_single(value: Any) -> bool:
    is_record = hasattr(value, "model_dump")  # a Statistic, which iterates over its fields
    is_scalar = not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0
    return isinstance(value, str) or is_record or is_scalar


def _items(name: str, value: Any) -> list[Any]:
    items = [value] if _is_single(value) else list(islice(value, 10 * LARGEST_LAG))
    if not items:
        raise InputError(f"{name} is empty. Give at least one, or leave it out for the default.")
    return items


def _tests(value: Any) -> tuple[Test, ...]:
    tests: dict[str, Test] = {}
    for item in _items("tests", value):
        for test in _expanded(item):
            if tests.setdefault(test.name, test) != test:
                raise InputError(f"Two tests are named {test.name!r}. Give each its own name.")
    return tuple(tests.values())


def _expanded(item: Any) -> list[Test]:
    if isinstance(item, Test):
        return [item]
    if hasattr(item, "model_dump"):
        from portcal.study.custom import Statistic, as_test  # slow, but the caller has loaded it

        if isinstance(item, Statistic):
            if item.function is None:
                raise InputError(f"Statistic {item.name!r} has no function. Give it one.")
            return [as_test(item)]
    return [find_test(name) for name in named_tests(item)]


def _orders(name: str, value: Any, forms: Mapping[int, str]) -> tuple[Any, ...]:
    """Each entry is a number, or a list of the lags that have a coefficient."""
    items = _items(name, value)
    if len(items) not in forms:
        raise InputError(f"{name} is written {' or '.join(forms.values())}, not {value!r:.60}.")
    return tuple(
        whole("An ARMA order", item, 0, LARGEST_LAG)
        if _is_single(item)
        else tuple(whole("A lag", lag, 1, LARGEST_LAG) for lag in islice(item, LARGEST_LAG))
        for item in items
    )
