"""A scenario: how series are generated, and what is fitted to them before testing."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator, model_serializer, model_validator

from portcal.errors import InputError, suggest
from portcal.models.model import Model
from portcal.stats import processes
from portcal.stats.portmanteau import Reading
from portcal.stats.processes import Hypothesis, Process, Removed, Role
from portcal.stats.processes.parameters import plain
from portcal.stats.transforms import TRANSFORMS
from portcal.study.fields import Name, Number, Numbers, Record, Version, Whole
from portcal.study.fits import check_model, model_of, read_fit, record_of, removed_by, written

_OF_THE_PROCESS = ("ar", "ma", "noise", "df", "garch")
# Records and digests of format 1 lack these, so they are written only where they are set.
_ADDED = ("transform", "season", "grid", "varies")


class Scenario(Record):
    """A process that draws series, and what is done to them before they are tested.

    The parameters are keywords, and are also the keys of a `[[scenario]]` in a study file. With a
    name alone, the series are Gaussian white noise.

    Parameters
    ----------
    name : str
        The scenario's label in the results. It also keys the random streams, so a renamed
        scenario draws other series.
    ar : float or sequence of float, optional
        The AR coefficients in `y[t] = ar[0] y[t-1] + ... + e[t] + ma[0] e[t-1] + ...`. They must
        be stationary, and the series starts in its stationary state.
    ma : float or sequence of float, optional
        The MA coefficients, signed as in R's `arima` and statsmodels. portes and Box and Jenkins
        give them the opposite sign.
    noise : str, default "normal"
        The law of the noise `e`, such as "t", "exponential" or "garch".
    df : float, optional
        The degrees of freedom of "t" or "skewed_t" noise. The default is 5.
    garch : sequence of float, optional
        The weights (alpha, beta) of a GARCH(1, 1) or GJR volatility. For GARCH the default is
        (0.1, 0.85).
    fit : tuple, dict or CustomModel, optional
        Fit this model to each series, and test its residuals: `(p, q)` for an ARMA(p, q) with a
        mean, or a dictionary such as `{"order": (0, 1, 1)}` or `{"model": "garch"}`.
        :doc:`/studies` lists the models.
    fitdf : int, optional
        The degrees of freedom that the classical laws lose. The default is the model's own, or 0
        with a `transform`.
    null : str, optional
        In a study with `size_adjusted`, the name of the scenario whose critical values serve for
        this one. By default it is derived from the process and the model.
    generator : callable, optional
        Your own function in place of a process. `generator(rng, n, size)` returns an array of
        shape (size, n), and takes all randomness from the NumPy generator `rng`.
    version : str, optional
        Required with `generator`. A store records this in place of the code, so change it
        whenever the function changes.
    transform : {"squared", "absolute", "log_squared"}, optional
        Transform the residuals, or the deviations from the mean, in this way before testing.
    season : int, optional
        Test only the lags that are multiples of this. m then counts those.
    grid : dict, optional
        Lists of values by parameter, such as `{"ar": [0.1, 0.5], "noise": ["normal", "t"]}`. A
        study makes a scenario of each combination.
    varies : tuple of str, optional
        The parameters that the scenario's grid varies. A study sets it; you need not.
    **others
        Any other key of a process: volatility, seasons, trends, nonlinear dynamics, outliers,
        gaps or several series. :doc:`/processes` lists them.

    Raises
    ------
    InputError
        If a parameter is unknown or not valid, or the model does not suit the process.

    See Also
    --------
    Study : Takes scenarios, or dictionaries of their parameters.
    CustomModel : Your own model, for `fit`.

    Examples
    --------
    An AR(2) process with heavy tails, to which too small a model is fitted:

    >>> import portcal
    >>> scenario = portcal.Scenario(name="underfit", ar=[0.5, 0.2], noise="t", df=4, fit=(1, 0))
    >>> scenario.ar, scenario.fit
    ((0.5, 0.2), (1, 0))

    A study turns a grid into one scenario for each point:

    >>> curve = portcal.Scenario(name="ar1", grid={"ar": [0.1, 0.3, 0.5]})
    >>> [each.name for each in portcal.Study(n=100, replicates=1000, scenario=curve).scenario]
    ['ar1[ar=0.1]', 'ar1[ar=0.3]', 'ar1[ar=0.5]']
    """

    model_config = ConfigDict(extra="allow")  # the keys of every registered kind of process

    name: Name = Field(examples=['"ar1"'])
    ar: Numbers = ()
    ma: Numbers = ()
    noise: str = "normal"
    df: Number | None = None
    garch: Numbers | None = None
    fit: Any = None
    fitdf: Annotated[Whole, Field(ge=0)] | None = None
    null: Name | None = None
    generator: Callable[..., Any] | None = Field(default=None, exclude=True)
    version: Version | None = None
    transform: str | None = None
    season: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    grid: dict[str, Any] | None = None
    varies: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _read_process_keys(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        own, known = cls.model_fields, processes.keys()
        if unknown := [key for key in fields if key not in own and key not in known]:
            hints = (
                f"unknown key {key!r}. {suggest(key, dict.fromkeys([*own, *known]))}"
                for key in unknown[:10]
            )
            raise ValueError(" ".join(hints))
        others = {k: plain(fields[k]) for k in known if k not in own and fields.get(k) is not None}
        return {key: value for key, value in fields.items() if key in own} | others

    @field_validator("fit", mode="before")
    @classmethod
    def _read_fit(cls, fit: Any) -> Any:
        return read_fit(fit)

    @field_validator("transform")
    @classmethod
    def _known_transform(cls, transform: str | None) -> str | None:
        if transform is not None and transform not in TRANSFORMS:
            raise ValueError(
                f"transform = {transform!r} is unknown. {suggest(transform, TRANSFORMS)}"
            )
        return transform

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.generator and self.version is None:
            raise ValueError('a generator needs a version. Add version="1"')
        if self.grid is not None:
            return self  # its points are checked when a study expands it
        process = Process(**self.process_keys)
        if self.version is not None and (process.parts or not process.law.is_normal):
            raise ValueError("a generator replaces ar, ma and noise. Give one or the other")
        try:
            check_model(model_of(self.fit, process.period), process)
        except InputError as error:
            raise ValueError(f"fit = {written(self.fit)}: {error}") from None
        return self

    @model_serializer(mode="wrap")
    def _record(self, serialize: Any) -> dict[str, Any]:
        plain_self = self.model_copy(update={"fit": record_of(self.fit)})
        return {k: v for k, v in serialize(plain_self).items() if v or k not in _ADDED}

    @property
    def process_keys(self) -> dict[str, Any]:
        """The parameters of its process, as they were given."""
        return {key: getattr(self, key) for key in _OF_THE_PROCESS} | (self.model_extra or {})

    @property
    def process(self) -> Process:
        return _process(tuple(self.process_keys.items()))

    @property
    def model(self) -> Model | None:
        return None if self.fit is None else model_of(self.fit, self.process.period)

    @property
    def reading(self) -> Reading:
        """How the tests read its series."""
        process = self.process
        several = process.dimension if process.dimension > 1 else None
        return Reading(self.season or 1, several, process.has_gaps)

    @property
    def removed(self) -> Removed | None:
        """What is taken out of a series before it is tested, unless its model does not say."""
        removed = removed_by(self.model)
        return removed and replace(removed, sizes=self.transform is not None)

    @property
    def lost_freedom(self) -> int:
        return self._usual_fitdf if self.fitdf is None else self.fitdf

    @property
    def _usual_fitdf(self) -> int:
        model = self.model
        # McLeod and Li (1983): the squares lose no degrees of freedom to a model of the mean.
        if model is None or self.transform:
            return 0
        return model.seasonal_fitdf if self.season else model.fitdf

    @property
    def is_gaussian_noise(self) -> bool:
        """Whether the tested series are independent Gaussian draws, tested at every lag."""
        changes = (self.version, self.fit, self.transform, self.season)
        untouched = all(change is None for change in changes) and not self.fitdf
        return untouched and self.process.is_gaussian_noise

    def meaning(self) -> dict[str, Any]:
        """All that decides its counts, with defaults filled in. Every scenario has every key."""
        return {
            **dict.fromkeys(processes.keys()),
            **self.process.parameters,
            "fit": record_of(self.fit),
            "fitdf": self.lost_freedom,
            "version": self.version,
            "transform": self.transform,
            "season": self.season,
        }

    @property
    def digest(self) -> str:
        """Of its name and meaning, and frozen with format 1: it names the folder of its blocks.

        Unset parts are left out, so that a field added later does not move existing scenarios.
        """
        parts = {key: value for key, value in self.meaning().items() if value}
        text = json.dumps([self.name, parts], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def hypothesis(self, *, named_as_null: bool = False) -> Hypothesis:
        """The null is that the tested series is independent noise, or the fitted model's is."""
        if self.version is None and (removed := self.removed):
            found = self.process.hypothesis(removed)
            if self.season and found.role is Role.POWER and not self._departs_by_season:
                return Hypothesis(
                    Role.UNKNOWN, f"{found.reason}, but only seasonal lags are tested"
                )
            return found
        if named_as_null:
            what = "scenario" if self.version is None else "generator"
            return Hypothesis(Role.SIZE, f"the study names this {what} as a null")
        if self.version is None:
            return Hypothesis(Role.UNKNOWN, "the fitted model may or may not nest the process")
        return Hypothesis(Role.UNKNOWN, "a user's generator may or may not meet the null")

    @property
    def _departs_by_season(self) -> bool:
        """Whether it is no null even without its ordinary ARMA terms."""
        rest = Process(**{k: v for k, v in self.process_keys.items() if k not in ("ar", "ma")})
        reaches = max(len(self.ar), len(self.ma)) >= (self.season or 0)
        return reaches or rest.hypothesis(self.removed).role is Role.POWER

    def describe(self) -> str:
        """The process, and what is done to it, in a line."""
        own = f"user's generator, version {self.version}"
        parts = [
            self.process.describe() if self.version is None else own,
            self.model and f"{self.model.describe()} fitted",
            self.transform and self.transform.replace("_", "-"),
            self.season and f"lags in multiples of {self.season}",
            self.lost_freedom != self._usual_fitdf and f"fitdf = {self.lost_freedom}",
        ]
        return "; ".join(str(part) for part in parts if part)

    def pseudo_true_null(self) -> "Scenario":
        """The fitted model at the parameters to which its fit converges, with the same noise."""
        from portcal.study.nulls import null_keys  # pulls in SciPy's optimisers

        if len(self.name) > 95:
            raise InputError(
                f"scenario {self.name!r}: its null is named after it. Use at most 95 characters."
            )
        try:
            keys = null_keys(self.process, self.process_keys, self.removed)
        except InputError as error:
            raise InputError(
                f"scenario {self.name!r}: size_adjusted needs a null, and {error} Write a scenario "
                'to serve as one, and name it here with null = "..".'
            ) from None
        kept = {key: value for key, value in self if key not in self.process_keys}
        name = f"{self.name}:null"
        return Scenario(**kept | keys | {"name": name, "null": name, "varies": ()})

    @property
    def law(self) -> str:
        """The same for scenarios whose statistics have one distribution by their definition."""
        meaning = self.meaning()
        for key in ("ar", "ma"):
            terms = [round(term, 8) + 0.0 for term in meaning[key]]
            while terms and not terms[-1]:
                terms.pop()
            meaning[key] = terms
        return json.dumps({key: value for key, value in meaning.items() if value}, sort_keys=True)


@lru_cache(maxsize=2**15)
def _process(keys: tuple[tuple[str, Any], ...]) -> Process:
    return Process(**dict(keys))
