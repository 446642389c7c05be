"""A calibration: the quantiles of each base statistic, as functions of n and m.

A quantile is stored as the logarithm of its ratio to the limit law's. Short series have a table,
cell by cell; the others share one smooth surface for each base statistic and score.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portcal.arrays import Floats
from portcal.calibration.automatic.law import AutomaticLaw
from portcal.calibration.labels import by_label
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.surface.broadcasting import broadcast, by_key, real_numbers
from portcal.calibration.surface.distribution import Curve, Distribution
from portcal.calibration.surface.terms import Terms
from portcal.calibration.tables import Table
from portcal.calibration.totals import Totals
from portcal.errors import CannotFit, InputError, OutOfRange
from portcal.options import option
from portcal.stats.limits import gamma_shape
from portcal.stats.portmanteau import Reading, Test, find_test

if TYPE_CHECKING:
    import xarray as xr

    from portcal.study.scenario import Scenario
    from portcal.study.schema import Study

_DISTRIBUTIONS_KEPT = 4096  # 3 kB each


class QuantileSurface(CoefficientSet):
    """Finite-sample distributions, for `portcal.pvalue` and `portcal.critical_value`."""

    method = "quantile_surface"
    method_revision = 1
    needs = ("thresholds", "exceedances", "replicates", "failures")
    description = "a calibration of each test's finite-sample distribution"
    cells_are_costly = True
    _error_columns = (1, 5)

    @property
    def tests(self) -> list[str]:
        return list(self.attrs["tests"])

    @property
    def coverage(self) -> str:
        usual, automatic = self.attrs["range"], self.attrs.get("automatic")
        if automatic and automatic["range"] != usual:
            return f"{usual}; for {automatic['base']}, {automatic['range']}"
        return usual

    @cached_property
    def reading(self) -> Reading:
        """How its study read its series. It holds for no other reading."""
        return Reading(**self.attrs.get("reading", {}))

    @property
    def fitdf(self) -> int:
        """The degrees of freedom that its scenario's fit takes."""
        return self.attrs["fitdf"]

    def covers(self, n: int, m: int) -> bool:
        """Whether it holds this length and lag, for all its tests."""
        is_smooth = self._covers_smooth(n, m) or not len(self.array("base"))
        return is_smooth and (
            self._automatic is None or self._automatic.covers(n - self._start_up, m)
        )

    def holds(self, test: Test) -> bool:
        """Whether it has the law of the test's base statistic."""
        return test.base in self._bases and test.serves(self.reading)

    def fault(self, reading: Reading, transform: str | None) -> str | None:
        """Why it does not hold for a user's series, read in that way; or None."""
        if self.fitdf or self._start_up:
            return "This calibration is of a model's residuals. Use portcal.pvalue."
        if (own := self.attrs.get("transform")) != transform:
            return (
                f"This calibration is for {own or 'untransformed'} values, and "
                f"{transform or 'untransformed'} values are tested. Use "
                f"{option('method', 'permutation')}."
            )
        if reading != self.reading or reading.gaps:  # the law depends on where the gaps are
            return (
                f"This calibration is for {self.reading}, and does not hold for {reading} here. "
                f"Use {option('method', 'monte_carlo')}."
            )
        return None

    def _covers_smooth(self, n: int, m: int) -> bool:
        if (n, m) in self._cells:
            return True
        row, longest = self._lags.get(m), self.attrs["surface_n_max"]
        if row is None or self._terms is None:
            return False
        return bool(self.array("surface_n_min")[row] <= n <= (longest or n)) and n % 1 == 0

    def covered(self, n: int, lags: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.array([m < n and self.covers(n, m) for m in lags.tolist()], bool)

    def level(self, n: ArrayLike, m: ArrayLike) -> Any:
        """The nominal level at which the adjusted Box-Pierce test has a true size of 5%."""
        return by_label(partial(self.corrected_level, "adjusted_box_pierce"), n=n, m=m)

    def corrected_level(self, test: str, n: ArrayLike, lags: ArrayLike) -> Any:
        critical = self.critical_values(test, n, lags, 0.05)
        return self._test(test).law(lags, self.fitdf).sf(critical)

    def pvalues(self, test: str, statistic: ArrayLike, n: ArrayLike, m: ArrayLike) -> Any:
        chosen = self._test(test)

        def at_length(values: Floats, n: int, lags: Any) -> Floats:
            laws = self._distributions(chosen, n, lags)
            bases = chosen.to_base(values, n - self._start_up, lags, self.fitdf)
            return by_key(lambda part, m: laws[m].sf(part), bases, lags)

        return broadcast(at_length, real_numbers("statistic", statistic), n, m)

    def critical_values(self, test: str, n: ArrayLike, m: ArrayLike, alpha: ArrayLike) -> Any:
        chosen, levels = self._test(test), real_numbers("alpha", alpha)
        if not (possible := (levels > 0) & (levels < 1)).all():
            raise InputError(
                f"alpha = {levels[~possible][0]:g} is not a level between 0 and 1. "
                "Write 5% as 0.05."
            )

        def at_length(levels: Floats, n: int, lags: Any) -> Floats:
            laws = self._distributions(chosen, n, lags)
            bases = by_key(lambda part, m: laws[m].isf(part), levels, lags)
            return chosen.from_base(bases, n - self._start_up, lags, self.fitdf)

        return broadcast(at_length, levels, n, m)

    def extending(self, earlier: "QuantileSurface") -> Self:
        """With the laws of an earlier set too, whose table and surface have the same shape."""
        mine, theirs = (
            [
                each.array(name).tolist()
                for name in ("score", "m", "cell_n", "cell_m", "surface_n_min")
            ]
            + [each.attrs[name] for name in ("terms", "surface_n_max")]
            for each in (self, earlier)
        )
        assert mine == theirs and set(self.array("law")) <= set(earlier.array("law"))
        variables = dict(self.variables) | {
            name: earlier.variables[name] for name in ("law", "limit")
        }
        for name, (dims, values) in self.variables.items():
            if dims[0] == "base":
                variables[name] = dims, np.concatenate([earlier.array(name), values])
        worst = max(self.attrs["worst_error"], earlier.attrs["worst_error"])
        attrs = {**self.attrs, "tests": earlier.tests + self.tests, "worst_error": worst}
        return type(self)(variables, attrs)

    def _test(self, name: str) -> Test:
        if not self.holds(test := find_test(name)):
            raise OutOfRange(
                f"This calibration holds {', '.join(self.tests)}, not {name}. "
                "Calibrate a study whose tests include it, or use a Monte Carlo p-value."
            )
        return test.reading(self.reading)

    def _distributions(self, test: Test, n: int, lags: Any) -> dict[int, Curve]:
        """The laws of the test's base statistic, for one lag or an array. Raises OutOfRange."""
        distinct = [lags] if isinstance(lags, int) else np.unique(lags).tolist()
        return {m: self._distribution(test.base, n, m) for m in distinct}

    @cached_property
    def _distribution(self) -> Callable[[str, int, int], Curve]:
        return lru_cache(_DISTRIBUTIONS_KEPT)(self._build_distribution)

    def _build_distribution(self, base: str, n: int, m: int) -> Curve:
        test = find_test(base)
        automatic = self._automatic if test.landmarks else None
        if not (
            automatic.covers(n - self._start_up, m) if automatic else self._covers_smooth(n, m)
        ):
            fix = "Choose another lag" if m >= n or m < 1 else "Calibrate a study that has them"
            raise OutOfRange(
                f"n = {n}, m = {m} is outside the calibration, which covers "
                f"{self.coverage}. {fix}, or use a Monte Carlo p-value."
            )
        if automatic:
            return automatic.distribution(n - self._start_up, m)
        row, limit = self._bases.index(base), str(test.limit)
        if (cell := self._cells.get((n, m))) is not None:
            log_ratios = self.array("table")[row, cell].astype(float)
        else:
            assert self._terms is not None
            log_ratios = self._terms.at(n, m) @ self._coefficients[row]
        log_limit = self.array("limit")[self.array("law").tolist().index(limit), self._lags[m]]
        shape = gamma_shape(limit, m, self.reading.components**2)
        return Distribution(self.array("score"), log_limit + log_ratios, shape)

    @property
    def _start_up(self) -> int:
        return self.attrs.get("start_up", 0)

    @cached_property
    def _bases(self) -> list[str]:
        automatic = [self.attrs["automatic"]["base"]] if self._automatic else []
        return [*self.array("base").tolist(), *automatic]

    @cached_property
    def _automatic(self) -> AutomaticLaw | None:
        if "automatic" not in self.attrs:
            return None
        multiples, n, m, excess = (
            self.array(f"automatic_{name}") for name in ("multiple", "n", "m", "excess")
        )
        return AutomaticLaw(multiples, n, m, excess.astype(float), **self.attrs["automatic"]["law"])

    @cached_property
    def _cells(self) -> dict[tuple[int, int], int]:
        cells = zip(self.array("cell_n").tolist(), self.array("cell_m").tolist(), strict=True)
        return {cell: row for row, cell in enumerate(cells)}

    @cached_property
    def _lags(self) -> dict[int, int]:
        return {m: row for row, m in enumerate(self.array("m").tolist())}

    @cached_property
    def _terms(self) -> Terms | None:
        return Terms(**self.attrs["terms"]) if self.attrs["terms"] else None

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return self.array("coefficients").astype(float)

    @classmethod
    def scenario_to_fit(cls, study: "Study") -> "Scenario":
        if not any(isinstance(test, str) for test in study.tests):
            raise CannotFit("a calibration needs at least one of the built-in tests.")
        return study.scenario[0]

    @classmethod
    def fit(cls, totals: Totals, study: "Study") -> Self:
        from portcal.calibration.surface.fit import fit_calibration

        return cls(*fit_calibration(totals.to_dataset(), study))

    def correction_tables(self) -> list[Table]:
        from portcal.calibration.surface.summary import describe

        return [describe(self)]

    def validation_study(self, lengths: Sequence[int] | None, replicates: int | None) -> "Study":
        from portcal.calibration.surface.validation import design

        return design(self, lengths, replicates)

    def validation_tables(self, totals: "xr.Dataset") -> list[Table]:
        from portcal.calibration.surface.validation import summarise

        return summarise(self, totals)
