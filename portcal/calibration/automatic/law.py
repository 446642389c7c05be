"""The automatic test's law, from its tail probabilities at fixed multiples of log n.

Its density has a cusp where a second lag first pays its penalty, and a jump at the switch between
penalties. Both move across any grid of quantiles as n grows, but stay still on this one. Tails are
kept as log odds, less those of chi2(1). Shipped sets are read through this module, so what it
computes must never change.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from portcal.arrays import Floats, Integers
from portcal.calibration.surface.distribution import Curve
from portcal.stats.portmanteau.robust import SWITCH

_REFINEMENT = 16
_LARGEST_BEND = 0.1  # in log odds; a cubic that strays further from the chord is following noise
_SMALLEST_ODDS = -13.0  # past them, a gamma tail
_EARLY_LAGS = 8  # in a long series, only the switch reaches a later one


@dataclass(frozen=True)
class AutomaticLaw:
    multiples: Floats  # of log n
    lengths: Integers
    lags: Integers
    excess: Floats  # (length, lag, multiple), NaN where not simulated
    every_lag: bool  # whether lags between `lags` are held too
    n_min: int | None  # lengths between `lengths` are held from here
    joins_limit: bool
    season: int

    def covers(self, n: int, m: int) -> bool:
        is_listed = m in self.lags or (self.every_lag and self.lags[0] <= m <= self.lags[-1])
        if not is_listed or m * self.season >= n or n % 1:
            return False
        if n in self.lengths:
            return bool(np.isfinite(self._at_lag(self.excess[self.lengths == n][0], m)).all())
        is_long = self.n_min is not None and n > self.n_min
        return is_long and bool(self.joins_limit or n < self.lengths[-1])

    def distribution(self, n: int, m: int) -> Curve:
        roots = np.sqrt(self.multiples * np.log(n))
        excess = self._beyond(n, m) if n > self.lengths[-1] else self._within(n, m)
        kept = max(4, int((excess + limit_odds(roots**2) > _SMALLEST_ODDS).sum()))
        steps = np.arange((kept - 1) * _REFINEMENT + 1) / _REFINEMENT
        fine = np.interp(steps, np.arange(kept), roots[:kept])
        odds = self._refined(roots, excess, fine) + limit_odds(fine**2)
        scores = -special.ndtri_exp(special.log_expit(np.clip(odds, -600, 30)))
        rising = np.maximum.accumulate(scores) + 1e-9 * np.arange(len(scores))
        return Curve(rising, 2 * np.log(fine), 0.5)

    def _refined(self, roots: Floats, excess: Floats, at: Floats) -> Floats:
        """No cubic reaches across the cusp or the switch."""
        kinks = np.searchsorted(self.multiples, np.array([1, SWITCH]) - 1e-4)
        values, piece = np.empty(len(at)), np.searchsorted(roots[kinks], at)
        for i, part in enumerate(map(slice, [0, *kinks], [*kinks + 1, None])):
            values[piece == i] = interpolate(roots[part], excess[part], at[piece == i])
        return values

    def _at_lag(self, by_lag: Floats, m: int) -> Floats:
        if m in self.lags:
            return by_lag[self.lags == m][0]
        return interpolate(np.log(self.lags), by_lag, np.log([m]))[0]

    def _within(self, n: int, m: int) -> Floats:
        if n in self.lengths:
            return self._at_lag(self.excess[self.lengths == n][0], m)
        chain = self.lengths >= (self.n_min or 0)
        by_lag = interpolate(np.log(self.lengths[chain]), self.excess[chain], np.log([n]))[0]
        return self._at_lag(by_lag, m)

    def _beyond(self, n: int, m: int) -> Floats:
        """The statistic is chi2(1) unless a later lag is chosen, which grows rarer at known rates.

        A second lag needs a term above log n, and then adds log n. The switch needs any of m
        terms above 2.4 log n, and then what it adds does not depend on n.
        """
        last = int(self.lengths[-1])
        x, known = self.multiples * np.log(n), self.multiples * np.log(last)

        def share_moved(lag: int, at: Floats) -> Floats:
            """Of the chi2(1) law below `at`, the share that lies above it at the last length."""
            tails = special.expit(self._within(last, lag) + limit_odds(known))
            return np.interp(at, known, 1 - (1 - tails) / special.chdtr(1, known))

        def switches(n: int) -> float:
            return special.chdtrc(1, SWITCH * np.log(n) / (1 - np.arange(1, m + 1) / n)).sum()

        early, shifted = min(m, _EARLY_LAGS), np.maximum(x - np.log(n / last), known)
        rarer = special.chdtrc(1, np.log(n)) / special.chdtrc(1, np.log(last))
        moved = rarer * share_moved(early, shifted)
        moved += switches(n) / switches(last) * (share_moved(m, x) - share_moved(early, x))
        tails = special.chdtrc(1, x) + special.chdtr(1, x) * np.maximum(moved, 0)
        return special.logit(np.maximum(tails, 1e-300)) - limit_odds(x)


def limit_odds(x: Floats) -> Floats:
    """The log odds that chi2(1) exceeds x."""
    return np.log(2) + special.log_ndtr(-np.sqrt(x)) - np.log(special.erf(np.sqrt(x / 2)))


def interpolate(nodes: Floats, values: Floats, at: Floats) -> Floats:
    """Along the first axis, by the polynomial through the four nearest nodes, or all if fewer."""
    left = np.clip(np.searchsorted(nodes, at) - 1, 0, len(nodes) - 2)

    def through(first: Integers, count: int) -> Floats:
        near = first[:, None] + np.arange(count)
        x, same = nodes[near], np.eye(count, dtype=bool)
        gaps = np.where(same, 1, x[:, :, None] - x[:, None])
        weights = np.where(same, 1, (at[:, None] - x)[:, None] / gaps).prod(axis=-1)
        return np.einsum("ak,ak...->a...", weights, values[near])

    count = min(4, len(nodes))
    chord, cubic = through(left, 2), through(np.clip(left - 1, 0, len(nodes) - count), count)
    return chord + np.clip(cubic - chord, -_LARGEST_BEND, _LARGEST_BEND)
