"""A model made of a user's two functions."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.limits import LARGEST_LAG, MOST_VALUES
from portcal.models import keys
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import Noise
from portcal.stats.user_code import UserCodeError, checked

_ONE_AT_A_TIME = threading.RLock()  # a user's functions need not be safe on threads


@dataclass(frozen=True, init=False)
class CustomModel(Model):
    """Your own model, given as one function that fits it and one that simulates it.

    Pass it as the `model` of `check` or `portmanteau`, or as the `fit` of a `Scenario`. A
    simulated p-value then refits it to every replicate, and so allows for the estimation [1]_.

    Parameters
    ----------
    fit : callable
        `fit(series)` takes an array of shape (n,) and returns `(residuals, parameters)`. There
        are n residuals, or n - `start_up`, and `parameters` is whatever `simulate` needs. Return
        None if the fit fails: such replicates are counted and left out. An exception stops the
        test.
    simulate : callable
        `simulate(parameters, noise)` returns a series as long as `noise`, which has `burn_in` + n
        values on the scale of the residuals. Take all randomness from `noise`, so that the seed
        and the method take effect.
    fitdf : int, default 0
        The degrees of freedom that the classical law loses: the number of ARMA coefficients.
    start_up : int, default 0
        How many values at the start get no residual.
    burn_in : int, default 0
        How many values of each simulated series to discard, so that it forgets its start.
    period : int, optional
        The number of values in a season, which sets the default lag.
    seconds : float, default 0.01
        Roughly how long one fit takes, which sets the default number of replicates.
    name : str, default "custom"
        The model's name in messages and in a store.
    version : str, default "1"
        A store records this in place of the code. Change it whenever the functions change.

    See Also
    --------
    check : Takes the fitted models of statsmodels and other libraries as they are.
    Statistic : Your own test.

    References
    ----------
    .. [1] Lin, J.-W. and McLeod, A. I. (2006). Improved Peña-Rodríguez portmanteau test.
       Computational Statistics and Data Analysis 51, 1731-1738.

    Examples
    --------
    An AR(1) model without a mean, fitted by least squares:

    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> import portcal
    >>> def fit(y):
    ...     slope = (y[1:] @ y[:-1]) / (y[:-1] @ y[:-1])
    ...     return y[1:] - slope * y[:-1], slope
    >>> def simulate(slope, noise):
    ...     return lfilter([1], [1, -slope], noise)
    >>> model = portcal.CustomModel(fit, simulate, fitdf=1, start_up=1, burn_in=50)
    >>> y = simulate(0.7, np.random.default_rng(1).standard_normal(200))
    >>> portcal.check(y).reject
    True
    >>> portcal.check(y, model=model).reject
    False
    """

    fit_function: Callable[..., Any]
    simulate_function: Callable[..., Any]
    name: str
    version: str
    period: int | None
    burn_in: int
    fitdf: int = 0
    start_up: int = 0

    def __init__(
        self,
        fit: Callable[[Floats], Any],
        simulate: Callable[[Any, Floats], Any],
        *,
        fitdf: int = 0,
        start_up: int = 0,
        burn_in: int = 0,
        period: int | None = None,
        seconds: float = 0.01,
        name: str = "custom",
        version: str = "1",
    ) -> None:
        if not (callable(fit) and callable(simulate)):
            raise InputError("fit and simulate must be functions. Pass them without calling them.")
        if not isinstance(seconds, Real) or not 0 < seconds < np.inf:
            raise InputError(f"seconds is {seconds!r:.60}. Give the time of one fit, such as 0.01.")
        keys.settle(
            self,
            fit_function=fit,
            simulate_function=simulate,
            name=str(name),
            version=str(version),
            period=None if period is None else keys.whole("period", period, 1, MOST_VALUES),
            burn_in=keys.whole("burn_in", burn_in, 0, MOST_VALUES),
            fitdf=keys.whole("fitdf", fitdf, 0, LARGEST_LAG),
            start_up=keys.whole("start_up", start_up, 0, MOST_VALUES),
            _seconds=float(seconds),  # no field, since a store need not record it
        )

    @property
    def seasonal_period(self) -> int | None:
        return self.period

    def describe(self) -> str:
        return self.name

    def seconds(self, n: int) -> float:
        return vars(self)["_seconds"]

    def fit(self, series: Floats) -> Fits:
        residuals = np.full((len(series), series.shape[1] - self.start_up), np.nan)
        parameters = {}
        for row, values in enumerate(series):
            residuals[row], parameters[row] = self._fit_one(values)
        ok = np.isfinite(abs(residuals).max(axis=1))
        residuals[~ok] = np.nan
        return Fits(residuals, ok, lambda row: FittedCustom(self, parameters[row]))

    def _fit_one(self, series: Floats) -> tuple[Floats, Any]:
        what, length = f"the fit of {self.name!r}", len(series) - self.start_up
        if not np.isfinite(series).all():  # a simulation overflowed
            return np.full(length, np.nan), None
        answers = []

        def call() -> Any:
            with _ONE_AT_A_TIME:
                answers.append(self.fit_function(series.copy()))
            return 0

        checked(what, call, ())
        if (answer := answers[0]) is None:
            return np.full(length, np.nan), None
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise UserCodeError(
                f"{what} returned a {type(answer).__name__}, not the pair (residuals, parameters)"
            )
        count = len(series) if getattr(answer[0], "shape", None) == series.shape else length
        what += f", on {len(series):,} values with start_up={self.start_up},"
        return checked(what, lambda: answer[0], (count,))[-length:], answer[1]


@dataclass(frozen=True)
class FittedCustom(Fitted):
    model: CustomModel
    estimates: Any

    def simulate(self, noise: Noise, size: int) -> Floats:
        model = self.model
        length = model.burn_in + model.start_up + noise.n
        # The last draw of each is whole, so that its shocks keep the residuals' places in time.
        shocks = noise.draw(size * -(-length // noise.n)).reshape(size, -1)[:, -length:]
        return np.array([self._simulate_one(row.copy())[model.burn_in :] for row in shocks])

    def _simulate_one(self, shocks: Floats) -> Floats:
        what, function = f"the simulation of {self.model.name!r}", self.model.simulate_function
        with _ONE_AT_A_TIME:
            return checked(what, lambda: function(self.estimates, shocks), shocks.shape).copy()
