"""Users' own statistics and thresholds. A store records their names and versions, never code."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from portcal.stats.portmanteau import ALL, Test, find_test
from portcal.stats.portmanteau.custom import UserFunction, UserTest
from portcal.study.fields import Name, Record, Version, Whole


class Statistic(Record):
    """Your own test, for the `tests` of a `Study` or of `portmanteau`.

    It rejects for large values. The parameters are keywords. Give `function`, and exactly one of
    `law` and `thresholds`.

    Parameters
    ----------
    name : str
        The test's label in the results. It must not be the name of a built-in test.
    version : str
        A store records this in place of the code. Change it whenever the functions change.
    function : callable, optional
        `function(series, lags)` takes arrays of shapes (size, n) and (k,), and returns the
        statistic of each series at each largest lag, with shape (size, k). Only a statistic that
        was read back from a store has none.
    law : callable, optional
        `law(n, m, fitdf)` returns the statistic's classical law: anything with the methods `sf`
        and `isf`, such as `scipy.stats.chi2(m - fitdf)`.
    thresholds : callable, optional
        `thresholds(n, m, alpha)` returns the critical value for each level in the array `alpha`.
        Thresholds give no classical p-value, so `portmanteau` then needs a simulated one.

    See Also
    --------
    Study : Measure the test's size and power.
    portmanteau : Apply it to a series.
    CustomModel : Your own model.

    Examples
    --------
    The Box-Pierce statistic of the signs of the values about their median:

    >>> import numpy as np
    >>> from scipy import stats
    >>> import portcal
    >>> def of_signs(series, lags):
    ...     s = np.sign(series - np.median(series, axis=1, keepdims=True))
    ...     sums = [np.vecdot(s[:, k:], s[:, :-k]) for k in range(1, lags.max() + 1)]
    ...     return np.cumsum(np.square(sums), axis=0)[lags - 1].T / series.shape[1]
    >>> signs = portcal.Statistic(
    ...     name="signs", version="1", function=of_signs, law=lambda n, m, fitdf: stats.chi2(m)
    ... )
    >>> x = np.random.default_rng(1).standard_normal(100)
    >>> result = portcal.portmanteau(x, 5, signs, method="asymptotic")
    >>> round(result.statistic.item(), 2), round(result.pvalue.item(), 3)
    (7.91, 0.161)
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
