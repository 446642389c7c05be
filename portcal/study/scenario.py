"""A scenario: how series are generated, and what is fitted to them before testing."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from portcal.stats.processes import Process
from portcal.study.fields import Name, Number, Numbers, Record, Version, Whole, as_list

MOST_FITTED = 6


class Scenario(Record):
    """A way to generate series.

    Parameters
    ----------
    name
        Labels the results and keys the random streams.
    ar, ma
        Coefficients of y_t = ar_1 y_(t-1) + .. + e_t + ma_1 e_(t-1) + .., started stationary.
    noise
        The law of e_t: "normal", "t" (with `df`), "exponential", "uniform", or "garch" (with
        `garch = (alpha, beta)`).
    fit
        `(p, q)`: test the residuals of an ARMA(p, q) fitted with a mean.
    fitdf
        Degrees of freedom that the reference laws lose. The default is p + q.
    null
        The scenario whose critical values give this one's `size_adjusted_rate`.
    generator, version
        Your own function `(rng, n, size) -> array (size, n)` in place of `ar`, `ma` and `noise`.
        The store records `version`, not the code: change it whenever the function changes.
    """

    name: Name = Field(examples=['"ar1"'])
    ar: Numbers = ()
    ma: Numbers = ()
    noise: str = "normal"
    df: Number | None = None
    garch: Numbers | None = None
    fit: tuple[Whole, Whole] | None = None
    fitdf: Annotated[Whole, Field(ge=0)] | None = None
    null: Name | None = None
    generator: Callable[..., Any] | None = Field(default=None, exclude=True)
    version: Version | None = None

    @field_validator("fit", mode="before")
    @classmethod
    def _two_orders(cls, fit: Any) -> Any:
        if fit is not None and len(as_list(fit)) != 2:
            raise ValueError(f"write the ARMA order as [p, q], not {fit!r}")
        return fit

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fit and (min(self.fit) < 0 or sum(self.fit) > MOST_FITTED):
            raise ValueError(f"fit = {list(self.fit)} needs p, q >= 0 and p + q <= {MOST_FITTED}")
        if self.generator and self.version is None:
            raise ValueError('a generator needs a version. Add version="1"')
        if self.process != Process() and self.version is not None:
            raise ValueError("a generator replaces ar, ma and noise. Give one or the other")
        return self

    @property
    def process(self) -> Process:
        garch: Any = self.garch  # Process checks its length
        return Process(ar=self.ar, ma=self.ma, noise=self.noise, df=self.df, garch=garch)

    @property
    def lost_freedom(self) -> int:
        return sum(self.fit or ()) if self.fitdf is None else self.fitdf

    @property
    def is_gaussian_noise(self) -> bool:
        """Whether the tested series are independent Gaussian draws, with nothing fitted."""
        untouched = self.version is None and self.fit is None and not self.lost_freedom
        return untouched and self.process == Process()

    def meaning(self) -> dict[str, Any]:
        """All that decides its counts, with defaults filled in."""
        return asdict(self.process) | {
            "fit": self.fit,
            "fitdf": self.lost_freedom,
            "version": self.version,
        }

    @property
    def digest(self) -> str:
        """Of its name and meaning, and frozen with format 1: it names the folder of its blocks.

        Unset parts are left out, so that a field added later does not move existing scenarios.
        """
        parts = {key: value for key, value in self.meaning().items() if value}
        text = json.dumps([self.name, parts], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def pseudo_true_null(self) -> "Scenario":
        """The fitted order at the parameters to which its fit converges, with the same noise."""
        from portcal.stats.arma.pseudo_true import pseudo_true  # pulls in SciPy's optimisers

        p, q = self.fit or (0, 0)
        ar, ma = pseudo_true(self.ar, self.ma, p, q) if p + q else ((), ())
        changes = {"name": f"{self.name}:null", "ar": ar, "ma": ma}
        return Scenario(**self.model_dump() | changes | {"null": changes["name"]})
