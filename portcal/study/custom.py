"""Users' own statistics and thresholds. A store records their names and versions, never code."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from portcal.stats.portmanteau import ALL, Test, find_test
from portcal.stats.portmanteau.custom import UserFunction, UserTest
from portcal.study.fields import Name, Record, Version, Whole


class Statistic(Record):
    """Your own test, for the `tests` of a study or of `portmanteau`. It rejects for large values.

    Parameters
    ----------
    name, version
        What the store records. Change `version` whenever the functions change.
    function
        `(series, lags) -> array (size, len(lags))`, for `series` of shape (size, n).
    law
        `(n, m, fitdf) -> law`: anything with `isf` and `sf`, such as `scipy.stats.chi2(m)`.
    thresholds
        In place of a law, `(n, m, alpha) -> critical values` for an array of levels `alpha`.
    """

    name: Name
    version: Version = Field(examples=['"1"'])
    function: Callable[..., Any] | None = Field(default=None, exclude=True)
    law: Callable[..., Any] | None = Field(default=None, exclude=True)
    thresholds: Callable[..., Any] | None = Field(default=None, exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name in ALL:  # a later built-in test must not take a name from its user
            raise ValueError("a built-in test has this name. Choose another")
        if self.function and (self.law is None) == (self.thresholds is None):
            raise ValueError("give either law or thresholds, to say when it rejects")
        return self


def as_test(test: str | Statistic) -> Test:
    """The test that an entry of `tests` stands for."""
    if not isinstance(test, Statistic):
        return find_test(test)
    family = UserFunction(test.name, test.function)
    return UserTest(
        test.name, test.name, family, test.name, law_at=test.law, thresholds_at=test.thresholds
    )


class Thresholds(Record):
    """Chosen thresholds for a study's `tails`, in place of those that a pilot run would place.

    `function(test, n, lags)` returns an array (len(lags), count) on the test's own scale.
    """

    name: Name
    version: Version
    count: Annotated[Whole, Field(ge=1, le=256)]
    function: Callable[..., Any] | None = Field(default=None, exclude=True)
