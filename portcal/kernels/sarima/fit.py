"""Fit, filter and simulate series that share their gaps and regressors.

Only correctly rounded operations lead to the residuals, so they are the same on every CPU.
"""

import math
from dataclasses import dataclass

import numpy as np

from portcal.arrays import Flags, Floats
from portcal.kernels.arma.newton import stencil_size
from portcal.kernels.sarima.cost import affordable_starts
from portcal.kernels.sarima.likelihood import Likelihood
from portcal.kernels.sarima.points import coordinates
from portcal.kernels.sarima.search import climb
from portcal.kernels.sarima.timeline import timeline
from portcal.stats.arma.orders import Orders

_ROUNDING = 1e-28  # a variance below this, in units of the largest value squared, is rounding error
_LEAST_UNEXPLAINED = -23.0, -16.0  # the loss less white noise's, if a climb ends and if it stalls
_VALUES_AT_ONCE = 1 << 18  # in the stencils of the climbs that go together
# Gains in the loss at which a climb stops: from each start, and then from the best of them.
_ROUGH_TIMES_N, _LEAST_ROUGH, _FINE = 1e-3, 1e-7, 1e-9


@dataclass(frozen=True)
class SarimaFit:
    """One fit a row. A fit fails if the model reproduces the series, or has no maximum in reach.

    Attributes
    ----------
    residuals
        The one-step forecast errors, each scaled to the variance of the noise, with shape
        (size, n). They are NaN in gaps and in the start-up.
    ok
        False where the fit failed, and then the row is NaN in every other array.
    coefficients
        In the order of `Orders`.
    regression, variance, loglik
        The regressors' coefficients, the noise's variance, and the log-likelihood given the
        start-up.
    """

    residuals: Floats
    ok: Flags
    coefficients: Floats
    regression: Floats
    variance: Floats
    loglik: Floats


class Sarima:
    """A regression with seasonal ARIMA errors, for series of one length and one pattern of gaps.

    It holds working memory, so each thread needs its own. Its methods take one row of coefficients,
    or one for each series.

    Parameters
    ----------
    gaps
        True where a value is missing, with shape (n,).
    regressors
        Shape (n, columns), of full rank after differencing. A mean is a column of ones.
    exact
        False gives conditional least squares: the first values, as many as the longest AR lag,
        are taken as given, and the noise before them as 0. That allows no gaps inside a series.
    """

    def __init__(
        self, orders: Orders, gaps: Flags, regressors: Floats | None = None, exact: bool = True
    ) -> None:
        self.orders, self._n = orders, len(gaps)
        self._coordinates = coordinates(orders, exact)
        self._line = timeline(orders, gaps, 0 if exact else orders.degrees[0])
        assert len(self._line.times) and (exact or not self._line.has_gaps)
        self._gaps = gaps[self._line.span]
        columns = np.empty((0, self._n)) if regressors is None else regressors.T
        self._columns, self._column_scales = self._standardised(columns)
        self._likelihood = Likelihood(self._coordinates, self._line, self._columns)

    def fit(self, series: Floats, start: Floats | None = None) -> SarimaFit:
        """Search from many starts, or climb once from the coefficients `start`."""
        size, k = len(series), self.orders.count
        if start is None:
            work = self._likelihood.count, len(self._columns), self._line.has_gaps
            shared = affordable_starts(self.orders, self._coordinates.is_exact, *work)
            starts = np.broadcast_to(shared, (size, *shared.shape))
        else:
            starts = self._points(start, size)[:, None]
        y, scales, removed = self._prepared(series)
        points = np.empty((size, k))
        if k:
            step = max(1, _VALUES_AT_ONCE // (starts.shape[1] * stencil_size(k) * k))
            for part in (slice(first, first + step) for first in range(0, size, step)):
                points[part] = self._search(y[part], starts[part])
        return self._result(y, scales, removed, points)

    def filter(self, series: Floats, coefficients: Floats) -> SarimaFit:
        """The fit with these ARMA coefficients."""
        return self._result(*self._prepared(series), self._points(coefficients, len(series)))

    def simulate(self, coefficients: Floats, noise: Floats) -> Floats:
        """Series with `noise` for their residuals, before any regression. Both are (size, n).

        Gaussian noise gives the model's exact law, with no burn-in. The start-up is zero.
        """
        line, points = self._line, self._points(coefficients, len(noise))
        series = np.zeros(noise.shape)
        series[:, line.times] = noise[:, line.times]
        read = series[:, line.span.stop - len(line.kinds) : line.span.stop]
        read[:] = self._likelihood.simulate(read, points)
        inside = series[:, line.span]
        if not line.has_gaps:
            self.orders.integrate(inside)
        series[:, : line.span.start] = series[:, line.span.stop :] = inside[:, self._gaps] = np.nan
        return series

    def _points(self, coefficients: Floats, size: int) -> Floats:
        points = self._coordinates.points(np.atleast_2d(coefficients))
        return points + np.zeros((size, 1))

    def _standardised(self, rows: Floats) -> tuple[Floats, Floats]:
        """What the filter reads of each row, and a power of two by which it was divided."""
        assert rows.shape[1] == self._n
        values = np.array(rows[:, self._line.span], float, order="C")
        values[:, self._gaps] = 0.0
        exponents = np.frexp(abs(values).max(axis=1))[1].clip(-1022, 1023)
        scales = np.ldexp(1.0, exponents)
        with np.errstate(invalid="ignore"):
            values /= scales[:, None]
            if not self._line.has_gaps:
                for lag in self.orders.difference_lags:
                    values = values[:, lag:] - values[:, :-lag]
            elif self.orders.start_up:
                values = values - values[:, :1]
        return values, scales

    def _prepared(self, series: Floats) -> tuple[Floats, Floats, Floats]:
        """Also takes out a first regression, whose rounding errors would swamp the derivatives."""
        y, scales = self._standardised(series)
        removed = np.empty((len(y), 0))
        if len(self._columns):
            removed = self._likelihood.regress(y, np.zeros((len(y), self.orders.count)))[2]
            with np.errstate(invalid="ignore"):
                for column, weights in zip(self._columns, removed.T, strict=True):
                    y -= weights[:, None] * column
        return y, scales, removed

    def _search(self, y: Floats, starts: Floats) -> Floats:
        """The best point of each row, or NaN."""
        rows, mirrored = np.arange(len(y), dtype=np.int64), self._coordinates.mirrored
        rough = max(_ROUGH_TIMES_N / self._likelihood.count, _LEAST_ROUGH)
        each, points = starts.shape[1], starts.reshape(-1, starts.shape[2]).copy()
        if each > 1:
            losses = climb(self._likelihood, y, rows.repeat(each), points, mirrored, rough)[0]
            points = points[rows * each + losses.reshape(len(y), each).argmin(axis=1)]
        losses, remaining = climb(self._likelihood, y, rows, points, mirrored, _FINE)
        # A climb that stalls beside cancelling unit roots is at the best point that can be had.
        # One that leaves almost nothing unexplained is on a slope without a top.
        least = np.where(remaining < rough, *_LEAST_UNEXPLAINED)
        with np.errstate(all="ignore"):
            rows = rows[losses - np.log((y * y).sum(axis=1)) < least]
        if len(rows):
            white = self._likelihood.losses(y, rows, np.zeros_like(points[rows, None]))[:, 0]
            points[rows[losses[rows] - white < least[rows]]] = np.nan
        return points

    def _result(self, y: Floats, scales: Floats, removed: Floats, points: Floats) -> SarimaFit:
        losses, errors, regression = self._likelihood.regress(y, points)
        line, count = self._line, self._likelihood.count
        residuals = np.full((len(y), self._n), np.nan)
        with np.errstate(all="ignore"):
            variance = (errors * errors).sum(axis=1) / count
            ok = np.isfinite(losses) & (variance > _ROUNDING)
            scales = np.where(ok, scales, np.nan)
            errors *= scales[:, None]
            residuals[:, line.times] = errors[:, line.times - (line.span.stop - y.shape[1])]
            constant = math.log(2 * math.pi * math.e / count)
            return SarimaFit(
                residuals=residuals,
                ok=ok,
                coefficients=np.where(ok[:, None], self._coordinates.coefficients(points), np.nan),
                regression=(removed + regression) * (scales[:, None] / self._column_scales),
                variance=variance * scales * scales,
                loglik=-count * ((losses + constant) / 2 + np.log(scales)),
            )
