"""The loss of many pairs of a series and a point, eight at a time.

The regression and the variance have closed forms given the ARMA coefficients, so the loss is
log S + (log det R) / N. R is the covariance matrix of the N values that get a residual, in units of
the noise's variance, and S is the sum of their squared standardised innovations.
"""

import math
from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import (
    LANES,
    Vector,
    aligned_zeros,
    fma,
    load,
    log,
    select,
    splat,
    store,
)
from portcal.kernels.sarima.filter import Filter, run
from portcal.kernels.sarima.points import Coordinates
from portcal.kernels.sarima.polynomials import ar_autocovariances, convolve, expand
from portcal.kernels.sarima.timeline import Timeline

_LOSSES, _RESIDUALS, _SERIES = range(3)


class _Setup(NamedTuple):
    """Working memory for the way from a point to the filter's first step."""

    is_exact: bool
    terms: Integers  # as `expand` takes them
    point: Floats  # k vectors
    factors: Floats  # (4, r + 2) vectors
    differencing: Floats  # what is left to the filter
    two_sided: Floats  # autocovariances of the AR part, to lag r + q either way
    scratch: Floats  # r + q + 2 vectors
    autocovariances: Floats  # r + 1 vectors


class Likelihood:
    """For series that share their gaps and regressors. A row is what the filter reads."""

    def __init__(self, coordinates: Coordinates, line: Timeline, regressors: Floats) -> None:
        orders, n, c = coordinates.orders, len(line.kinds), len(regressors) + 1
        differencing = orders.differencing() if line.has_gaps else np.ones(1)
        p, q = orders.degrees
        r = max(p + len(differencing) - 1, q + 1)
        reach = np.convolve(abs(differencing), coordinates.ar_reach)
        ar, ma, integrated, gains, changes = aligned_zeros(5, r + 2)
        self.count = len(line.times)
        self._filter = Filter(
            p=p,
            q=q,
            kinds=line.kinds,
            lags=np.flatnonzero(reach)[:0:-1].astype(np.int64),
            ar=ar,
            ma=ma,
            integrated=integrated,
            gains=gains,
            changes=changes,
            paths=np.repeat(line.paths[..., None], LANES, axis=-1),
            covariance=aligned_zeros((r + 2) ** 2 * line.has_gaps),
            data=aligned_zeros(c, r + n),
            pending=aligned_zeros(c, r + 2),
            errors=aligned_zeros(c, n + c),
            weights=aligned_zeros(n + c),
        )
        self._filter.data[:-1, r:] = regressors[..., None]
        self._setup = _Setup(
            coordinates.is_exact,
            coordinates.terms,
            point=aligned_zeros(orders.count),
            factors=aligned_zeros(4, r + 2),
            differencing=np.repeat(differencing[:, None], LANES, axis=1),
            two_sided=aligned_zeros(2 * (r + q) + 1),
            scratch=aligned_zeros(r + q + 2),
            autocovariances=aligned_zeros(r + 1),
        )
        self._setup.factors[:, 0] = 1.0

    def losses(self, series: Floats, rows: Integers, points: Floats) -> Floats:
        """At points of shape (len(rows), trials, k). Infinite where it cannot be computed."""
        return self._evaluate(_LOSSES, series, rows, points, 0)[0]

    def regress(self, series: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
        """With a point for each series: the losses, residuals and regression coefficients."""
        n, rows = series.shape[1], np.arange(len(series), dtype=np.int64)
        length = len(self._filter.weights)
        losses, out = self._evaluate(_RESIDUALS, series, rows, points[:, None], length)
        return losses[:, 0], out[:, :n], -out[:, n:-1]

    def simulate(self, noise: Floats, points: Floats) -> Floats:
        """The series that have these residuals. Other observed values are kept as they are."""
        rows = np.arange(len(noise), dtype=np.int64)
        return self._evaluate(_SERIES, noise, rows, points[:, None], noise.shape[1])[1]

    def _evaluate(
        self, wanted: int, series: Floats, rows: Integers, points: Floats, length: int
    ) -> tuple[Floats, Floats]:
        assert series.shape[1] == len(self._filter.kinds)  # the kernel checks no bounds
        assert points.shape[::2] == (len(rows), len(self._setup.point))
        losses, out = np.empty(points.shape[:2]), np.empty((len(rows), length))
        arrays = np.ascontiguousarray(series), rows, np.ascontiguousarray(points), losses, out
        _evaluate(wanted, self.count, self._setup, self._filter, *arrays)
        return losses, out


@compiled
def _evaluate(
    wanted: int,
    count: int,
    setup: _Setup,
    f: Filter,
    series: Floats,
    rows: Integers,
    points: Floats,
    losses: Floats,
    out: Floats,
) -> None:
    """Each lane takes a run of the pairs, so that its series seldom changes."""
    keep_small()
    trials, n, last = losses.shape[1], series.shape[1], len(f.data) - 1
    pairs, padding = len(rows) * trials, f.data.shape[1] - n
    passes = (pairs + LANES - 1) // LANES
    for done in range(passes):
        for lane in range(LANES):
            pair = min(lane * passes + done, pairs - 1)
            i, trial = pair // trials, pair % trials
            for j in range(points.shape[2]):
                setup.point[j, lane] = points[i, trial, j]
            if done == 0 or trial == 0:
                for t in range(n):
                    f.data[last, padding + t, lane] = series[rows[i], t]
        _start(setup, f)
        total = run(f, wanted == _SERIES) / count
        total += log(_regress(f.errors, f.weights, n, wanted == _RESIDUALS))
        store(setup.scratch, 0, select(abs(total) < math.inf, total, math.inf))
        for lane in range(LANES):
            pair = min(lane * passes + done, pairs - 1)
            losses[pair // trials, pair % trials] = setup.scratch[0, lane]
            for t in range(out.shape[1]):
                if wanted == _SERIES:
                    out[pair, t] = f.data[last, padding + t, lane]
                else:
                    weight = f.weights[t, lane] if t < n else 1.0
                    out[pair, t] = f.errors[last, t, lane] * math.sqrt(weight)


@inner
def _start(setup: _Setup, f: Filter) -> None:
    """Set the polynomials, and the gains, changes and covariance of the stationary state."""
    keep_small()
    size, gamma = len(f.ar), setup.autocovariances
    expand(setup.point, setup.terms, setup.factors)
    convolve(setup.factors[2], setup.factors[0], f.ar, 0, -1)
    convolve(setup.factors[3], setup.factors[1], f.ma, 0, -1)
    convolve(setup.differencing, f.ar, f.integrated, 0, -1)
    if setup.is_exact:
        ar_autocovariances(f.ar, f.p, setup.scratch, setup.two_sided)
        convolve(f.ma, setup.two_sided, setup.scratch, len(setup.two_sided) // 2, -1)
        convolve(f.ma, setup.scratch, gamma, 0, 1)
        convolve(f.ar, gamma, f.gains, 0, -1)
    variance = load(gamma, 0)
    for j in range(size):
        gain, change = load(f.ma, j), splat(0.0)  # least squares starts in the steady state
        if setup.is_exact:
            gain = load(f.gains, j) if j <= max(f.p - 1, f.q) else splat(0.0)
            change = fma(-variance, load(f.ar, j), gain)
        store(f.gains, j, gain)
        store(f.changes, j, change)
    for i in range(size - 2 if len(f.covariance) else 0):  # its last two rows stay zero
        for j in range(i + 1):
            value = load(f.gains, i) * load(f.gains, j) - load(f.changes, i) * load(f.changes, j)
            value /= variance
            if j:
                value += load(f.covariance, (i - 1) * size + j - 1)
                value -= load(f.ma, i - 1) * load(f.ma, j - 1)
            store(f.covariance, i * size + j, value)


@inner
def _regress(errors: Floats, weights: Floats, n: int, with_coefficients: bool) -> Vector:
    """Gram and Schmidt's method leaves the residuals in the last column. Returns S.

    An identity matrix below the columns turns into the coefficients, negated.
    """
    keep_small()
    columns, length = len(errors), len(weights)
    for i in range(columns if with_coefficients else 0):
        for j in range(columns):
            store(errors, i * length + n + j, 1.0 if i == j else 0.0)
    squares = splat(0.0)
    for i in range(columns):
        squares = _dot(errors, i * length, i * length, weights, n)
        for j in range(i + 1, columns):
            share = -_dot(errors, i * length, j * length, weights, n) / squares
            for t in range(length):
                value = fma(share, load(errors, i * length + t), load(errors, j * length + t))
                store(errors, j * length + t, value)
    return squares


@inner
def _dot(errors: Floats, one: int, other: int, weights: Floats, n: int) -> Vector:
    keep_small()
    total = splat(0.0)
    for t in range(n):
        total = fma(load(errors, one + t) * load(weights, t), load(errors, other + t), total)
    return total
