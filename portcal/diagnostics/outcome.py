"""The result of testing rows of an array, and what must be told with it."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats, Indices
from portcal.diagnostics.refitting import Arma
from portcal.diagnostics.values import Namer
from portcal.errors import InputError, PortcalError, PortcalWarning
from portcal.stats.portmanteau import TESTS, Portmanteau, statistics
from portcal.wording import listed, spans

_FAINT = 5e-13
_OVERWHELMING = 0.9
_FAR = 5  # standard deviations
_PLAINLY = 0.01  # a p-value


@dataclass
class Outcome:
    """`statistic`, `pvalue` and `level` have the shape (series, test, lag)."""

    tests: tuple[Portmanteau, ...]
    lags: tuple[int, ...]
    fitdf: int
    method: str
    n: NDArray[np.int64]
    statistic: Floats
    pvalue: Floats
    level: Floats  # the test rejects at p-values up to this
    notes: list[str]
    cautions: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # what it takes to repeat the result
    tested: Floats | None = None  # of a single series: after any fit and transform, rescaled
    fit: Arma | None = None  # of a single series

    @property
    def reject(self) -> NDArray[np.bool_]:
        return self.pvalue <= self.level

    def warn(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, PortcalWarning, stacklevel=3)


def first_outliers(residuals: Floats, outcome: Outcome) -> list[tuple[int, float]]:
    """The rows whose first residual can make a wrong model pass, with its share of the squares.

    It overwhelms the others, or it lies far from them and they are plainly autocorrelated.
    """
    n, m = residuals.shape[1], min(max(outcome.lags), residuals.shape[1] - 2)
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    shares = np.minimum(centred[:, 0] ** 2 * (n / (n - 1)) / np.vecdot(centred, centred), 1)
    found = []
    for row in np.flatnonzero(shares > _FAR**2 / (_FAR**2 + n - 2)):
        if shares[row] <= _OVERWHELMING or not _is_outlier(shares[row], n):
            rest = statistics(centred[row, 1:], ["ljung_box"], [m]).item()
            if not TESTS["ljung_box"].law(m, outcome.fitdf).sf(rest) < _PLAINLY:
                continue
        found.append((int(row), float(shares[row])))
    return found


def _is_outlier(share: Any, n: int) -> Any:
    """An outlier holds most of the sum of squares, and lies ten deviations from the rest."""
    return share > max(0.5, 100 / (100 + n - 2))


@dataclass
class Findings:
    """What came up along the way, gathered so that each kind is told once."""

    name: Namer
    modelled: bool  # the values are residuals that came with their model
    starts: dict[int, tuple[float, str]] = field(default_factory=dict)  # series: share, advice
    outliers: list[tuple[int, int, float]] = field(default_factory=list)  # series, index, share
    faint: list[int] = field(default_factory=list)
    unfitted: list[int] = field(default_factory=list)
    attempted: int = 0
    completed: int = 0

    def inspect(self, positions: Indices, centred: Floats) -> None:
        """Look over series that were scaled to about 1, and then centred."""
        n = centred.shape[1]
        largest = np.maximum(centred.max(axis=1), -centred.min(axis=1))
        self.faint += positions[largest < _FAINT].tolist()
        shares = largest**2 * (n / (n - 1)) / np.vecdot(centred, centred)
        for row in np.flatnonzero(_is_outlier(shares, n)):
            index = int(np.abs(centred[row]).argmax())
            self.outliers.append((positions[row], index, min(shares[row], 1.0)))

    def tell(self, outcome: Outcome) -> None:
        """Add to the outcome's notes and cautions, or refuse it if it holds no p-value."""
        if len(self.unfitted) == len(outcome.n):
            raise InputError("The ARMA fit failed. Difference the series, or use a lower order.")
        if self.unfitted:
            names = listed([self.name(position) for position in self.unfitted], 3)
            outcome.cautions.append(f"The ARMA fit failed, which leaves NaN, for: {names}.")
        if self.attempted and not self.completed:
            raise PortcalError("No replicate could be refitted. Use the asymptotic method.")
        if lost := self.attempted - self.completed:
            (outcome.cautions if lost > self.attempted / 20 else outcome.notes).append(
                f"Left out {lost:,} of {self.attempted:,} replicates, whose fit failed."
            )
        if self.faint:
            outcome.cautions.append(
                f"{self.name(self.faint[0])} varies only past its twelfth digit, which may be the "
                f"rounding error of a constant.{_others(len(self.faint))}"
            )
        self._withhold_passes(outcome)
        if self.outliers:
            starts = sum(index == 0 and share > _OVERWHELMING for _, index, share in self.outliers)
            # Such a series would pass any test. In a few among many, the outlier may be chance.
            if starts == len(outcome.n) and not self.modelled and outcome.method != "permutation":
                raise InputError(f"{self._outlier()} To keep it, use the permutation method.")
            outcome.cautions.append(self._outlier())
        if outcome.method == "asymptotic" and outcome.fitdf:
            _tell_undefined_laws(outcome)

    def _withhold_passes(self, outcome: Outcome) -> None:
        """A model must not pass by its first residual. If it is rejected even so, that stands."""
        reject = outcome.reject
        hidden = [position for position in self.starts if not reject[position].any()]
        if not hidden:
            return
        share, advice = self.starts[hidden[0]]
        text = (
            f"{self.name(hidden[0])} has {share:.1%} of its residuals' sum of squares in the first "
            f"residual, which hides their autocorrelation. {advice}"
        )
        if len(hidden) + len(self.unfitted) == len(outcome.n):
            raise InputError(text)
        outcome.pvalue[hidden] = np.nan
        outcome.cautions.append(f"{text} Its p-values are NaN.{_others(len(hidden))}")
        withheld = set(hidden)
        self.outliers = [outlier for outlier in self.outliers if outlier[0] not in withheld]

    def _outlier(self) -> str:
        position, index, share = self.outliers[0]
        which, advice = f"value number {index + 1:,}", "Check that it is no error."
        if index == 0:
            which = "its first value"
            advice = "If it is a differenced model's start-up residual, drop it (x[1:], --rows 2:)."
            if self.modelled:
                which, advice = "its first residual", "The model may lack a constant or a trend."
                advice = self.starts.get(position, (share, advice))[1]
        return (
            f"{self.name(position)} has {share:.1%} of its sum of squares in {which}, an outlier "
            f"that hides any autocorrelation. {advice}{_others(len(self.outliers))}"
        )


def _others(count: int) -> str:
    return f" The same goes for {count - 1:,} more." if count > 1 else ""


def _tell_undefined_laws(outcome: Outcome) -> None:
    lags = np.sort(outcome.lags)
    undefined = [
        f"The {test.title} test has no classical p-value at lag {spans(small)} when "
        f"fitdf = {outcome.fitdf}. Use a larger lag."
        for test in outcome.tests
        if (small := lags[~test.law(lags, outcome.fitdf).defined].tolist())
    ]
    if undefined and np.isnan(outcome.pvalue).all():
        raise InputError(undefined[0])
    outcome.notes += undefined
