"""ARIMA(p, d, q)(P, D, Q)s with a mean, a drift or regressors."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from portcal.arrays import Flags, Floats
from portcal.errors import InputError, suggest
from portcal.kernels.sarima.cost import fit_seconds
from portcal.models.arima.orders import name, read_orders, written
from portcal.models.arima.regressors import check_exog, read_exog
from portcal.models.arima.roots import spare_roots_notes
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import Noise
from portcal.options import option
from portcal.stats.arma.orders import Orders, polynomial
from portcal.stats.processes import Removed
from portcal.wording import counted, quoted

if TYPE_CHECKING:
    from portcal.kernels.sarima.fit import Sarima, SarimaFit

_ROUNDING = 64 * np.finfo(float).eps
_CHOICES = {"search": ("global", "local"), "method": ("ml", "least_squares")}
_PARTS = "ar", "ma", "seasonal_ar", "seasonal_ma"


@dataclass(frozen=True)
class Arima(Model):
    """A regression with seasonal ARIMA errors. docs/arima.md describes its arguments."""

    order: Any = (0, 0, 0)
    seasonal_order: Any = None
    mean: bool | None = None
    drift: bool = False
    exog: Any = field(default=None, compare=False, repr=False)
    search: str | None = None
    method: str = "ml"
    orders: Orders = field(init=False, repr=False)
    _exog_bytes: bytes = field(init=False, repr=False)  # arrays neither compare nor hash

    def __post_init__(self) -> None:
        orders, exog = read_orders(self.order, self.seasonal_order), read_exog(self.exog)
        search = self.search or ("global" if self.method == "ml" else "local")
        for key, value in ("search", search), ("method", self.method):
            if not isinstance(value, str) or value not in _CHOICES[key]:
                raise InputError(f"Unknown {key} {quoted(value)}. {suggest(value, _CHOICES[key])}")
        mean = True if self.mean is None else self.mean
        for key, flag in ("mean", mean), ("drift", self.drift):
            if not isinstance(flag, bool | np.bool_):
                raise InputError(f"{key} is {quoted(flag)}. Use true or false.")
        if self.drift and len(orders.difference_lags) > 1:
            raise InputError(f"The differences of {name(orders)} remove a drift. Leave it out.")
        settled: dict[str, Any] = {}
        settled["order"], settled["seasonal_order"] = written(orders)
        settled |= {"orders": orders, "search": search, "mean": bool(mean) and not orders.start_up}
        settled |= {"exog": exog, "_exog_bytes": b"" if exog is None else exog.tobytes()}
        settled |= {"takes_gaps": self.method == "ml"}
        for key, setting in settled.items():
            object.__setattr__(self, key, setting)

    @property
    def fitdf(self) -> int:
        return self.orders.count

    @property
    def seasonal_fitdf(self) -> int:
        period = self.orders.period
        return sum(period > 1 and lag % period == 0 for lags in self.orders.factors for lag in lags)

    @property
    def seasonal_period(self) -> int | None:
        return self.orders.period if self.orders.period > 1 else None

    @property
    def start_up(self) -> int:
        return self.orders.start_up + (0 if self.method == "ml" else self.orders.degrees[0])

    @property
    def least_length(self) -> int:
        """Every lag needs two pairs of residuals, and every coefficient needs values."""
        longest = max(max(lags, default=0) for lags in self.orders.factors)
        return self.start_up + max(longest, 2 * self.fitdf + self._regressor_count) + 2

    @property
    def _regressor_count(self) -> int:
        return bool(self.mean) + self.drift + (0 if self.exog is None else self.exog.shape[1])

    @property
    def refits_from_fit(self) -> bool:
        """Whether a replicate's one climb starts from the coefficients that generated it.

        Where roots can cancel, the start matters. A local search then repeats the data's own.
        """
        ar, ma, seasonal_ar, seasonal_ma = self.orders.factors
        return self.search == "global" or not ((ar and ma) or (seasonal_ar and seasonal_ma))

    @property
    def removed(self) -> Removed:
        return Removed(**asdict(self.orders), trend=1 if self.drift else 0 if self.mean else -1)

    def describe(self) -> str:
        terms = ["a mean"] * bool(self.mean) + ["a drift"] * self.drift
        terms += [] if self.exog is None else [counted(self.exog.shape[1], "regressor")]
        text = name(self.orders) + (f" with {' and '.join(terms)}" if terms else "")
        return text if self.method == "ml" else f"{text}, by least squares"

    def seconds(self, n: int) -> float:
        return fit_seconds(self.orders, n, self._regressor_count, self.search == "global", False)

    def refit_seconds(self, n: int, gaps: bool = False) -> float:
        return fit_seconds(self.orders, n, self._regressor_count, False, gaps)

    def check_length(self, n: int) -> None:
        if n >= self.least_length:
            return
        needs = f"{self.describe()} needs at least {self.least_length:,} values"
        if period := self.seasonal_period:
            raise InputError(
                f"Too few seasons: {needs}, and the series has {n:,}, which is {n / period:.3g} "
                f"cycles of {period}. Use a longer series, or a lower {option('seasonal_order')}."
            )
        raise InputError(f"{needs}, and the series has {n:,}. Use a lower {option('order')}.")

    def fit(self, series: Floats) -> Fits:
        return self._fits(series, None)

    def with_coefficients(
        self,
        series: Floats,
        ar: Sequence[float] = (),
        ma: Sequence[float] = (),
        seasonal_ar: Sequence[float] = (),
        seasonal_ma: Sequence[float] = (),
    ) -> Fits:
        """One series at given coefficients, one for each lag. The regression is fitted again."""
        given = FittedArima(self, tuple(ar), tuple(ma), tuple(seasonal_ar), tuple(seasonal_ma))
        return self._fits(np.reshape(np.asarray(series, float), (1, -1)), given.coefficients)

    def kernel(self, gaps: Flags) -> "Sarima":
        from portcal.kernels.sarima.fit import Sarima

        columns = [*self._terms(len(gaps)).values(), *([] if self.exog is None else [self.exog])]
        regressors = np.column_stack(columns) if columns else None
        return Sarima(self.orders, gaps, regressors, exact=self.method == "ml")

    @property
    def first_start(self) -> Floats | None:
        return np.zeros(self.fitdf) if self.search == "local" else None

    def _terms(self, n: int) -> dict[str, Floats]:
        terms = {"mean": np.ones(n)} if self.mean else {}
        return terms | ({"drift": np.arange(1.0, n + 1)} if self.drift else {})

    def _fits(self, series: Floats, given: Floats | None) -> Fits:
        (size, n), missing = series.shape, np.isnan(series)
        self.check_length(n)
        patterns: dict[bytes, list[int]] = {}
        for row, gaps in enumerate(missing):
            patterns.setdefault(gaps.tobytes(), []).append(row)
        residuals, ok = np.full((size, n - self.start_up), np.nan), np.zeros(size, bool)
        places: dict[int, tuple[SarimaFit, int]] = {}
        for rows in patterns.values():
            gaps = missing[rows[0]]
            if n - gaps.sum() < self.least_length or (gaps.any() and not self.takes_gaps):
                continue
            if self.exog is not None:
                check_exog(self.exog, self._terms(n), self.orders, gaps)
            kernel, y = self.kernel(gaps), series[rows]
            fit = kernel.fit(y, self.first_start) if given is None else kernel.filter(y, given)
            residuals[rows], ok[rows] = fit.residuals[:, self.start_up :], fit.ok
            places.update((row, (fit, place)) for place, row in enumerate(rows))
        is_flat = self._is_flat(series)
        residuals[is_flat], ok[is_flat] = np.nan, False
        flat = "It is constant once it is differenced. Test a series that has noise."
        return Fits(
            residuals,
            ok,
            lambda row: self._fitted(*places[row], missing[row]),
            lambda row: flat if is_flat[row] else None,
        )

    def _is_flat(self, series: Floats) -> Flags:
        """Without a drift the fit would succeed, and leave a smooth curve for its residuals."""
        steps = series
        for lag in self.orders.difference_lags:
            steps = steps[:, lag:] - steps[:, :-lag]
        spread = np.fmax.reduce(steps, axis=1) - np.fmin.reduce(steps, axis=1)
        is_seen = np.isfinite(steps).sum(axis=1) > 2
        return is_seen & (spread <= _ROUNDING * np.fmax.reduce(np.abs(series), axis=1))

    def _fitted(self, fit: "SarimaFit", row: int, gaps: Flags) -> "FittedArima | None":
        ar, ma, sar, sma = (tuple(fit.coefficients[row, at].tolist()) for at in self.orders.slices)
        regression = fit.regression[row].tolist()
        estimates: dict[str, Any] = {term: regression.pop(0) for term in self._terms(0)}
        estimates |= {"exog": tuple(regression)} if regression else {}
        estimates |= {"variance": float(fit.variance[row]), "loglik": float(fit.loglik[row])}
        fitted = FittedArima(self, ar, ma, sar, sma, estimates, gaps)
        return fitted if self.method == "ml" or fitted.is_stationary else None


@dataclass(frozen=True)
class FittedArima(Fitted):
    """Each polynomial has one coefficient for each of the model's lags, and MA terms are added.

    Residuals depend on neither the regression nor the start-up, so replicates leave both at zero.
    """

    model: Arima
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    seasonal_ar: tuple[float, ...] = ()
    seasonal_ma: tuple[float, ...] = ()
    estimates: dict[str, Any] = field(default_factory=dict, compare=False)  # the others, to show
    gaps: Flags | None = field(default=None, compare=False)  # of the series; else the noise's

    def __post_init__(self) -> None:
        for part, lags in zip(_PARTS, self.model.orders.factors, strict=True):
            if len(getattr(self, part)) != len(lags):
                needed = counted(len(lags), f"{part} coefficient")
                raise InputError(f"{self.model.describe()} takes {needed}. Give one for each lag.")

    @property
    def coefficients(self) -> Floats:
        return np.array([*self.ar, *self.ma, *self.seasonal_ar, *self.seasonal_ma], float)

    @property
    def is_stationary(self) -> bool:
        return all((abs(np.roots(self._dense(part))) < 1).all() for part in _PARTS[::2])

    def parameters(self) -> dict[str, Any]:
        return {part: terms for part in _PARTS if (terms := getattr(self, part))} | self.estimates

    def describe(self) -> str:
        """The model and its estimates, on one line."""
        shown = (
            f"{key} = {', '.join(f'{number:.5g}' for number in np.atleast_1d(value))}"
            for key, value in self.parameters().items()
        )
        return f"{self.model.describe()}: {'; '.join(shown)}".removesuffix(": ")

    def notes(self) -> list[str]:
        if self.gaps is None:
            return []
        n = int(np.count_nonzero(~self.gaps)) - self.model.start_up
        ar, ma, seasonal_ar, seasonal_ma = (self._dense(part)[1:] for part in _PARTS)
        seasonal = spare_roots_notes(-seasonal_ar, seasonal_ma, n, seasonal=True)
        return spare_roots_notes(-ar, ma, n) + seasonal

    def simulate(self, noise: Noise, size: int) -> Floats:
        """The noise becomes the standardised innovations, so each keeps its place in time."""
        from portcal.kernels.sarima.fit import Sarima

        model, n = self.model, self.model.start_up + noise.n
        gaps = self.gaps
        if gaps is None:
            gaps = np.r_[np.zeros(model.start_up, bool), np.isnan(noise.residuals)]
        if model.method == "ml":
            shocks = np.hstack([np.zeros((size, model.start_up)), noise.draw(size)])
        else:  # the values that least squares takes as given need shocks too
            copies = -(-n // noise.n)
            shocks = noise.draw(copies * size).reshape(size, -1)[:, -n:]
        return Sarima(model.orders, gaps).simulate(self.coefficients, shocks)

    def refit(self, series: Floats) -> Floats:
        model = self.model
        start = self.coefficients if model.refits_from_fit else model.first_start
        fit = model.kernel(np.isnan(np.fmin.reduce(series))).fit(series, start)
        return fit.residuals[fit.ok, model.start_up :]

    def _dense(self, part: str) -> Floats:
        """A polynomial in B, or for a seasonal one in B^s."""
        sign = -1 if part.endswith("ar") else 1
        return polynomial(getattr(self.model.orders, part), sign * np.array(getattr(self, part)))
