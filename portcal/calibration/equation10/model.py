"""Danioko's correction of the adjusted Box-Pierce test at 5%, fitted in the paper's six bands."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from portcal.arrays import Floats
from portcal.calibration.equation10.power_terms import ALPHA, FIRST_LAG, TERMS, TEST, regress, terms
from portcal.calibration.equation10.printed import BAND_ENDS
from portcal.calibration.equation10.summary import TARGETS, band_fits
from portcal.calibration.labels import by_label
from portcal.calibration.sets import BandFit, CoefficientSet
from portcal.calibration.tables import Table
from portcal.calibration.totals import Totals
from portcal.errors import CannotFit, InputError, OutOfRange

if TYPE_CHECKING:
    import xarray as xr

    from portcal.study.scenario import Scenario
    from portcal.study.schema import Study

_SHORTEST, _FEWEST_REPLICATES = 10, 1000
_FEWEST_LENGTHS, _LENGTHS_WANTED = 3, 4


class Equation10(CoefficientSet):
    """Equation 10 fitted twice: to the rejection rate, and to the level that corrects it."""

    method = "equation_10"
    method_revision = 1
    needs = ("rate", "replicates")
    description = (
        "equation 10 of Danioko et al. (2022), fitted to the nominal level at which the adjusted "
        "Box-Pierce test has a true size of 5%"
    )
    _error_columns = (4, 2)

    def level(self, n: ArrayLike, m: ArrayLike) -> Any:
        """The nominal level at which the adjusted Box-Pierce test has a true size of 5%.

        Reject when its classical p-value is below this. Broadcasts as `portcal.pvalue` does; raises
        OutOfRange for an n outside the fitted lengths or an m outside 2 .. n - 1.
        """
        return by_label(partial(self._predict, "level"), n=n, m=m)

    def rate(self, n: ArrayLike, m: ArrayLike) -> Any:
        """The fitted true size of the uncorrected test at 5%: the paper's Y."""
        return by_label(partial(self._predict, "rate"), n=n, m=m)

    def _predict(self, target: str, n: ArrayLike, m: ArrayLike) -> Any:
        try:
            n, m = np.broadcast_arrays(np.asarray(n, float), np.asarray(m, float))
        except (TypeError, ValueError):
            raise InputError("n and m must be numbers, or arrays that broadcast.") from None
        low, high = self.attrs["n_min"], self.attrs["n_max"]
        valid = (low <= n) & (n <= high) & (m >= FIRST_LAG) & (m < n)
        valid &= (n == np.round(n)) & (m == np.round(m))
        if not valid.all():
            raise OutOfRange(
                f"This coefficient set covers whole n from {low} to {high} and m from {FIRST_LAG} "
                f"to n - 1, not n = {n[~valid][0]:g}, m = {m[~valid][0]:g}. "
                "Stay within them, or fit a study with more lengths."
            )
        at = [*TARGETS].index(target), np.searchsorted(self.array("band"), n)
        s, p, estimate = (self.array(name)[at] for name in ("s", "p", "estimate"))
        return ALPHA + np.vecdot(terms(n, m, s, p), estimate)

    @property
    def tests(self) -> list[str]:
        return [TEST]

    @property
    def coverage(self) -> str:
        return f"n = {self.attrs['n_min']} to {self.attrs['n_max']}"

    def covered(self, n: int, lags: NDArray[np.int64]) -> NDArray[np.bool_]:
        return (lags >= FIRST_LAG) & (lags < n) & (self.attrs["n_min"] <= n <= self.attrs["n_max"])

    def corrected_level(self, test: str, n: int, lags: NDArray[np.int64]) -> Floats:
        return self.level(n, lags)

    def fitted_rate(self, n: int, lags: NDArray[np.int64]) -> Floats:
        return self.rate(n, lags)

    def facts(self) -> dict[str, str]:
        return super().facts() | {
            f"exponents for the {target}, n up to {fit.band_end}": "s = {:g}, p = {:g}".format(
                *fit.exponents
            )
            for target in TARGETS
            for fit in band_fits(self, target)
        }

    def rate_fits(self) -> list[BandFit]:
        return band_fits(self, "rate")

    def correction_tables(self) -> list[Table]:
        return [fit.table for fit in band_fits(self, "level")]

    def compared_with_paper(self, validation: Sequence[Table]) -> "Study | None":
        lengths = [row[0] for table in validation for row in table.rows]
        return self.validation_study(lengths, None) if lengths else None

    @classmethod
    def is_asked_for(cls, study: "Study") -> bool:
        has_noise = any(scenario.is_gaussian_noise for scenario in study.scenario)
        return has_noise and TEST in study.tests and study.lags == "all"

    @classmethod
    def scenario_to_fit(cls, study: "Study") -> "Scenario":
        scenario = next((s for s in study.scenario if s.is_gaussian_noise), None)
        if scenario is None or TEST not in study.tests:
            raise CannotFit(f"equation 10 needs the {TEST} test on Gaussian white noise.")
        return scenario

    @classmethod
    def fit(cls, totals: Totals, study: "Study") -> Self:
        rates = _usable_rates(totals)
        levels, lengths = totals["alpha"], sorted(rates)
        curves = {
            "rate": {n: rate[:, levels.tolist().index(ALPHA)] - ALPHA for n, rate in rates.items()},
            "level": {n: corrected_levels(rate, levels) - ALPHA for n, rate in rates.items()},
        }
        first, last = np.searchsorted(BAND_ENDS, [lengths[0], lengths[-1]])
        chosen = [_band_lengths(band, lengths) for band in range(first, last + 1)]
        fits = [[regress({n: curves[t][n] for n in band}) for band in chosen] for t in TARGETS]

        def gathered(field: str, *dims: str) -> tuple[tuple[str, ...], list[Any]]:
            return ("target", "band", *dims), [[getattr(f, field) for f in row] for row in fits]

        variables: dict[str, Any] = {
            "target": (("target",), [*TARGETS]),
            "band": (("band",), BAND_ENDS[first : last + 1]),
            "term": (("term",), TERMS),
            "n": (("n",), lengths),
            "fitted_on": (("band", "n"), [np.isin(lengths, band) for band in chosen]),
            **{field: gathered(field) for field in ("s", "p", "freedom", "worst_error")},
            **{field: gathered(field, "term") for field in ("estimate", "stderr")},
        }
        attrs = {
            "test": TEST,
            "alpha": ALPHA,
            "n_min": lengths[0],
            "n_max": lengths[-1],
            "m_min": FIRST_LAG,
            "replicates": int(totals["replicates"][np.isin(totals["n"], lengths)].min()),
            "worst_error": max(fit.worst_error for fit in fits[-1]),
        }
        return cls(variables, attrs)

    def validation_study(self, lengths: Sequence[int] | None, replicates: int | None) -> "Study":
        from portcal.calibration.equation10.validation import design

        return design(self, lengths, replicates)

    def validation_tables(self, totals: "xr.Dataset") -> list[Table]:
        from portcal.calibration.equation10.validation import summarise

        return [summarise(self, totals)]


def corrected_levels(rates: Floats, levels: Floats) -> Floats:
    """For each row of rates at the nominal `levels`, the level at which the rate is 5%."""
    scores = ndtri(np.clip(rates, 1e-12, 1 - 1e-12))
    return ndtr([np.interp(ndtri(ALPHA), row, ndtri(levels)) for row in scores])


def _usable_rates(totals: Totals) -> dict[int, Floats]:
    """(lag, level) for each length that has every lag from 2 up and enough replicates."""
    all_rates, lags = totals["rate"][totals["test"].tolist().index(TEST)], totals["m"]
    rates = {}
    for row, n in enumerate(totals["n"].tolist()):
        rate = all_rates[row, (lags >= FIRST_LAG) & (lags < n)]
        has_every_lag = len(rate) == n - FIRST_LAG and not np.isnan(rate).any()
        has_replicates = totals["replicates"][row] >= _FEWEST_REPLICATES
        if has_every_lag and has_replicates and _SHORTEST <= n <= BAND_ENDS[-1]:
            rates[n] = rate
    if len(rates) < _FEWEST_LENGTHS:
        raise CannotFit(
            f"the study is too small. Equation 10 needs {_FEWEST_LENGTHS} lengths from {_SHORTEST} "
            f'to {BAND_ENDS[-1]}, with lags = "all" and {_FEWEST_REPLICATES:,} replicates or more.'
        )
    return rates


def _band_lengths(band: int, lengths: list[int]) -> list[int]:
    """The band's lengths, and neighbours until they span it and can identify s."""
    low, high = BAND_ENDS[band - 1] + 1 if band else 0, BAND_ENDS[band]
    start = max((n for n in lengths if n <= low), default=lengths[0])
    stop = min((n for n in lengths if n >= high), default=lengths[-1])
    spanning = sum(start <= n <= stop for n in lengths)
    nearest = sorted(lengths, key=lambda n: max(start / n, n / stop, 1))
    return sorted(nearest[: max(spanning, _LENGTHS_WANTED)])
