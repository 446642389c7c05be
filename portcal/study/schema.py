"""A study: which tests to simulate, on what, and how many times."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from portcal.errors import InputError, suggest
from portcal.study.custom import Thresholds
from portcal.study.fields import Number, Numbers, Record, Whole, whole_numbers
from portcal.study.fits import written
from portcal.study.grid import expand_grids
from portcal.study.rows import Entry, inner_replicates, label, read_entries
from portcal.study.scenario import Scenario

SHORTEST, LONGEST = 4, 1_000_000
LARGEST_LAG = 10_000
MOST_LEVELS = 48
# Fine around 1% and 5%, so that corrected levels can be interpolated.
LADDER = (
    *(0.001, 0.0025, 0.005, 0.01, 0.02, 0.025, 0.03, 0.04),
    *(0.045, 0.05, 0.06, 0.075, 0.1, 0.15, 0.2, 0.5),
)

Lags = Literal["all", "sqrt"] | tuple[int, ...]


class Study(Record):
    """What to simulate: which tests, on which series, and how many times.

    The parameters are keywords, and are also the keys of a study file. Each is an attribute too,
    which cannot be changed. :doc:`/studies` is the guide.

    Parameters
    ----------
    seed : int, default 0
        The seed of every random stream. The same seed gives the same counts on any cluster.
    replicates : int, optional
        The number of series for each scenario and length. Give this, `precision` or both.
    precision : float, optional
        Go on until the standard error of every rate at the levels in `alpha` is at most this.
        `replicates` is then the least number of series.
    boost_below : int, optional
        A length n below this gets `boost_below // n` times the replicates: short series are cheap.
    n : int, dict or a sequence of those
        The lengths of the series, from 4 to 1,000,000. A dictionary such as
        `{"start": 40, "stop": 100, "step": 20}` is a range that includes its stop.
    lags : str, int, dict or sequence, default "all"
        The largest lags m to test. "all" is 1 to n - 1, and "sqrt" the rounded square root of n.
        Numbers and ranges are used at the lengths that exceed them.
    tests : str, Statistic, dict or sequence, default ("adjusted_box_pierce", "ljung_box")
        Tests by name, "all" for the nine classical ones, or `Statistic` objects. Each is judged
        by its classical law. `{"test": "ljung_box", "method": "permutation", "replicates": 199}`
        judges one by a method of `portmanteau`, and is labelled "ljung_box:permutation". The name
        "check" stands for `check`.
    alpha : float or sequence of float, default (0.05,)
        The levels of interest. Rates are also stored at 16 fixed levels from 0.001 to 0.5.
    scenario : Scenario, dict or a sequence of those, optional
        How the series are drawn. The default is Gaussian white noise, named "white_noise".
    tails : bool, default False
        Also count how often each statistic exceeds thresholds spread over its true distribution.
    size_adjusted : bool, default False
        Also simulate each scenario's null, and store `size_adjusted_rate`: the rejection rate at
        the null's true critical value. It implies `tails`.
    calibrate : bool, default False
        Fit a calibration to the one scenario, for `pvalue` and `critical_value`. It implies
        `tails`.
    block_size : int, optional
        How many replicates are drawn from one random stream and stored together. The default
        depends on the length, the model and the methods.

    Raises
    ------
    InputError
        If a parameter is unknown, missing or not valid.

    See Also
    --------
    Scenario : A process, and the model that is fitted to it.
    load_study : Read a study from a file or a preset.
    run : Run a study.

    Examples
    --------
    The size and power of two tests, at four lengths:

    >>> import portcal
    >>> study = portcal.Study(
    ...     n={"start": 50, "stop": 200, "step": 50},
    ...     lags=[5, 10],
    ...     tests=["ljung_box", "monti"],
    ...     replicates=10_000,
    ...     scenario=[{"name": "noise"}, {"name": "ar1", "ar": [0.3]}],
    ... )
    >>> study.n
    (50, 100, 150, 200)
    """

    seed: Annotated[Whole, Field(ge=0)] = 0
    replicates: Annotated[Whole, Field(ge=1, le=10**12)] | None = None
    precision: Annotated[Number, Field(ge=1e-6, le=0.1)] | None = None
    boost_below: Annotated[Whole, Field(ge=1, le=LONGEST)] | None = None
    n: Annotated[tuple[int, ...], BeforeValidator(whole_numbers)] = Field(examples=["[50, 100]"])
    lags: Lags = "all"
    tests: tuple[Entry, ...] = ("adjusted_box_pierce", "ljung_box")
    alpha: Numbers = (0.05,)
    scenario: Annotated[tuple[Scenario, ...], BeforeValidator(expand_grids)] = Field(
        default_factory=lambda: (Scenario(name="white_noise"),)
    )
    tails: bool | Thresholds = False
    size_adjusted: StrictBool = False
    calibrate: StrictBool = False
    block_size: Annotated[Whole, Field(ge=1, le=10**9)] | None = None

    @classmethod
    def _owner(cls, fields: Mapping[str, Any]) -> str:
        return ""

    @field_validator("seed")
    @classmethod
    def _possible_seed(cls, seed: int) -> int:
        if seed >= 2**63:
            raise ValueError(f"{seed} is too large. Use a seed below 2^63")
        return seed

    @field_validator("n")
    @classmethod
    def _possible_lengths(cls, lengths: tuple[int, ...]) -> tuple[int, ...]:
        for n in (lengths[0], lengths[-1]):
            if not SHORTEST <= n <= LONGEST:
                raise ValueError(f"{n} is out of range. Use lengths from {SHORTEST} to {LONGEST:,}")
        return lengths

    @field_validator("lags", mode="before")
    @classmethod
    def _read_lags(cls, lags: Any) -> Any:
        if not isinstance(lags, str):
            return whole_numbers(lags)
        if lags not in ("all", "sqrt"):
            raise ValueError(
                f'unknown rule {lags!r}. Write "all", "sqrt" or a list such as [5, 10]'
            )
        return lags

    @field_validator("tests", mode="before")
    @classmethod
    def _read_tests(cls, tests: Any) -> tuple[Entry, ...]:
        return read_entries(tests)

    @field_validator("tails", mode="before")
    @classmethod
    def _read_tails(cls, tails: Any) -> Any:
        if not isinstance(tails, bool | Mapping | Thresholds):
            raise ValueError(f"write true or false, not {tails!r}")
        return tails

    @field_validator("alpha")
    @classmethod
    def _possible_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        for level in levels:
            if not 1e-12 <= level < 1:
                raise ValueError(f"{level:g} is not a level between 0 and 1. Write 5% as 0.05")
        if len(levels) > MOST_LEVELS:
            raise ValueError(f"{len(levels)} levels are too many. List at most {MOST_LEVELS}")
        # Rounding lets 1 - 0.95 be found as 0.05.
        return tuple(sorted({float(f"{level:.12g}") for level in levels}))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.replicates is None and self.precision is None:
            raise ValueError("replicates: missing. Add replicates = 1e5, or precision = 1e-3")
        if self.boost_below and self.replicates is None:
            raise ValueError("boost_below: it multiplies replicates. Give those, or leave it out")
        for field in ("tests", "alpha", "scenario"):
            if not getattr(self, field):
                raise ValueError(f"{field}: empty. List at least one, or leave the key out")
        for field, names in (("tests", self.test_names), ("scenario", self.scenario_names)):
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise ValueError(f"{field}: {count} are named {name!r}. Give each its own name")
        if self.calibrate and len(self.scenario) > 1:
            raise ValueError("calibrate: a calibration has one scenario. Use a store for each")
        self._check_lags()
        known = dict.fromkeys(self.scenario_names)
        for scenario in self.scenario:
            self._check_scenario(scenario, known)
        return self

    def refuse_unreachable_levels(self) -> None:
        """For a request. A store may also hold levels that were asked of its other tests."""
        for entry in self.tests:
            if (count := inner_replicates(entry)) and 1 / (count + 1) > self.alpha[0]:
                raise InputError(
                    f"tests: with {count:,} replicates no p-value of {label(entry)!r} is as small "
                    f"as alpha = {self.alpha[0]:g}. Give it replicates = "
                    f"{10 / self.alpha[0] - 1:.0f}."
                )

    def refuse_unused_lags(self) -> None:
        """Not among the study's own checks: one that grows a store may list short lengths alone."""
        if isinstance(self.lags, tuple) and self.lags[-1] >= self.n[-1]:
            raise InputError(
                f"lags: no n allows lag {self.lags[-1]}. Use lags from 1 to {self.n[-1] - 1}."
            )

    def _check_lags(self) -> None:
        if isinstance(self.lags, tuple) and self.lags[0] < 1:
            raise ValueError(f"lags: no n allows lag {self.lags[0]}. Use lags from 1 up")
        largest = self.lags[-1] if isinstance(self.lags, tuple) else self.lags_at(self.n[-1])[-1]
        if largest > LARGEST_LAG:
            raise ValueError(f"lags: {largest:,} is past the limit. Use lags up to {LARGEST_LAG:,}")

    def _check_scenario(self, scenario: Scenario, names: Collection[str]) -> None:
        owner = f"scenario {scenario.name!r}"
        if (model := scenario.model) and model.least_length > self.n[0]:
            raise ValueError(
                f"{owner}: fit = {written(scenario.fit)} is too large an order for "
                f"n = {self.n[0]}. Use n >= {model.least_length} or a smaller order"
            )
        if scenario.null is None:
            if self.size_adjusted and scenario.version is not None:
                raise ValueError(f"{owner}: a generator has no pseudo-true null. Name one as null")
        elif not self.size_adjusted:
            raise ValueError(f"{owner}: null has no effect. Add size_adjusted = true to the study")
        elif scenario.null not in names:
            hint = suggest(scenario.null, names)
            raise ValueError(f"{owner}: null = {scenario.null!r} names no scenario. {hint}")

    @property
    def test_names(self) -> tuple[str, ...]:
        return tuple(map(label, self.tests))

    @property
    def scenario_names(self) -> tuple[str, ...]:
        return tuple(scenario.name for scenario in self.scenario)

    @property
    def counts_tails(self) -> bool:
        return bool(self.tails or self.size_adjusted or self.calibrate)

    def lags_at(self, n: int) -> NDArray[np.int64]:
        """The lags tested at length n."""
        return lags_at(self.lags, n)

    def replace(self, **changes: Any) -> "Study":
        """A copy of the study with some parameters changed.

        Parameters
        ----------
        **changes
            New values for any parameters of `Study`.

        Returns
        -------
        Study
            The copy, checked as a new study is.

        See Also
        --------
        load_study : Start from a file or a preset.

        Examples
        --------
        >>> import portcal
        >>> study = portcal.load_study("quick").replace(n=[100, 200], seed=7)
        >>> study.n, study.seed
        ((100, 200), 7)
        """
        return Study(**dict(self) | changes)


def lags_at(lags: Lags, n: int) -> NDArray[np.int64]:
    if lags == "all":
        return np.arange(1, n, dtype=np.int64)
    if lags == "sqrt":
        return np.array([round(math.sqrt(n))], dtype=np.int64)
    listed = np.array(lags, dtype=np.int64)
    return listed[listed < n]
