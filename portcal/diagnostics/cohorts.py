"""Sort series by their model, so that each kind is fitted and judged in its own way."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.cautions.rows import shifted_seasons
from portcal.diagnostics.cleaning import Batch, Faults
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject, original_rows
from portcal.errors import InputError
from portcal.limits import LARGEST_ARMA_ORDER
from portcal.models.adapters import Adapted
from portcal.models.adapters.lagged_columns import lags_held_fixed
from portcal.models.arma import Arma
from portcal.models.catalogue import build_model
from portcal.models.model import Model
from portcal.options import classical_test, option
from portcal.stats.portmanteau import Reading
from portcal.wording import counted


@dataclass(frozen=True)
class Cohort:
    """Series that are tested alike."""

    batches: tuple[Batch, ...]
    reading: Reading
    model: Model | None = None  # that can be refitted
    adapted: Adapted | None = None  # if the values are residuals already
    is_residual: bool = False
    fitdf: int = 0
    period: int | None = None

    @property
    def least_lag(self) -> int:
        """That leaves any degrees of freedom. A VECM's fitdf need not be whole."""
        return int(self.fitdf) + 1

    @property
    def is_fitted_here(self) -> bool:
        return self.model is not None and self.adapted is None

    def tested_length(self, batch: Batch) -> int:
        return batch.observed - (self.model.start_up if self.model and not self.adapted else 0)

    def lengths(self) -> dict[int, int]:
        """n -> the number of series."""
        counts: dict[int, int] = defaultdict(int)
        for batch in self.batches:
            counts[self.tested_length(batch)] += len(batch.positions)
        return dict(counts)

    def without_faults(self, faults: Faults, fault: Callable[[Batch], str | None]) -> "Cohort":
        """Less the batches for which `fault` gives a reason."""
        kept = []
        for batch in self.batches:
            if (reason := fault(batch)) is None:
                kept.append(batch)
            else:
                for position in batch.positions:
                    faults.add(position, reason)
        return replace(self, batches=tuple(kept))


def find_cohorts(subject: Subject, request: Request) -> list[Cohort]:
    cohorts, cautions = [], []
    for batches, key, given in _sorted(subject, request):
        reading = Reading(request.season or 1, subject.dimension, batches[0].has_gaps)
        cohort = Cohort(tuple(batches), reading, period=request.period)
        if subject.models:
            cohort = _of_residuals(cohort, subject.models[key])
            remedy = "Give the absent times NaN, as asfreq does, and fit it again."
            cautions += shifted_seasons(subject.panel, subject.models[key].period, remedy)
        elif request.fits:
            columns = _columns(subject, request, key)
            model = _model(request, reading, columns)
            cohort = _to_fit(cohort, model, subject)
            remedy = f"Pass {option('missing', 'pairwise')}." if model.takes_gaps else "Fill them."
            cautions += shifted_seasons(subject.panel, model.seasonal_period, remedy)
            if cohort.batches and not reading.dimension and "exog" in columns:
                cautions += lags_held_fixed(cohort.batches[0].values[0], columns["exog"])
        cohorts.append(_with_fitdf(cohort, given, request, subject.notes))
    subject.cautions += dict.fromkeys(cautions)
    return [cohort for cohort in cohorts if cohort.batches]


def _sorted(subject: Subject, request: Request) -> Iterator[tuple[list[Batch], int, int | None]]:
    """Batches that go together, the position of one that has its own model, and their fitdf."""
    is_single = bool(subject.models) or request.exog is not None
    fitdf = request.fitdf
    is_shared = fitdf is None or isinstance(fitdf, int)
    by_series = None if is_shared else subject.layout.by_series(fitdf, "fitdf")
    together: dict[tuple[bool, int, Any], list[Batch]] = defaultdict(list)
    for batch in subject.batches:
        if is_shared and not is_single:
            together[batch.has_gaps, 0, fitdf].append(batch)
            continue
        keys = batch.positions if by_series is None or is_single else by_series[batch.positions]
        order = np.argsort(keys, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            position = int(batch.positions[rows[0]])
            given = fitdf if by_series is None else int(by_series[position])
            together[batch.has_gaps, position * is_single, given].append(batch.select(rows))
    for (_, position, given), batches in together.items():
        yield batches, position, given


def _of_residuals(cohort: Cohort, adapted: Adapted) -> Cohort:
    # Replicates would not be like residuals that lost their gaps or their ends.
    is_whole = cohort.batches[0].n == adapted.residuals.shape[-1]
    return replace(
        cohort,
        model=adapted.fitted.model if adapted.fitted and is_whole else None,
        adapted=adapted,
        is_residual=adapted.estimated,
        fitdf=adapted.seasonal_fitdf if cohort.reading.season > 1 else adapted.fitdf,
        period=cohort.period or adapted.period,
    )


def _columns(subject: Subject, request: Request, position: int) -> dict[str, Floats]:
    """Any regressors and weights, matched to the values that are kept of one series."""
    weights = request.model.get("weights") if isinstance(request.model, Mapping) else None
    columns = {}
    for name, source in (("exog", request.exog), ("weights", weights)):
        if source is not None and (name == "exog" or hasattr(source, "reindex")):
            matched = subject.panel.regressors(source, position)
            matched = matched[original_rows(subject.panel, position, request)]
            columns[name] = matched if name == "exog" else matched[:, 0]
    return columns


def _model(request: Request, reading: Reading, columns: dict[str, Floats]) -> Model:
    if request.model is not None:
        spec = {"model": request.model} if isinstance(request.model, str) else request.model
        return build_model({**spec, **columns} if columns else spec)
    order = request.order or (0, 0)
    extras = {"seasonal_order": request.seasonal_order, "search": request.search, **columns}
    extras = {name: value for name, value in extras.items() if value is not None}
    if reading.dimension:
        if any(order[1:]) or extras.keys() - {"exog"} or not isinstance(order[0], int):
            raise InputError(
                f"Several series are fitted by a VAR alone, as in {option('order', (2, 0))}. Fit "
                "any other model with statsmodels, and pass its result or its residuals."
            )
        var = {"model": "var", "order": order[0], "dimension": reading.dimension}
        return build_model(var | extras)
    is_plain = len(order) == 2 and all(isinstance(part, int) for part in order)
    is_usual = not reading.gaps and extras.keys() <= {"search"} and request.search != "local"
    if is_plain and is_usual and sum(order) <= LARGEST_ARMA_ORDER:
        return Arma(*order)
    return build_model({"order": order, **extras})


def _to_fit(cohort: Cohort, model: Model, subject: Subject) -> Cohort:
    cohort = replace(
        cohort,
        model=None if model == Arma(0, 0) else model,  # a test takes out the mean itself
        is_residual=True,
        fitdf=model.seasonal_fitdf if cohort.reading.season > 1 else model.fitdf,
        period=cohort.period or model.seasonal_period,
    )

    def fault(batch: Batch) -> str | None:
        if batch.has_gaps and not model.takes_gaps:
            return (
                f"has gaps, which {model.describe()} cannot be fitted across. Fill them, or pass "
                f"{option('missing', 'drop')} to close them, as suits days without trading."
            )
        try:
            model.check_length(batch.observed)
        except InputError as error:
            return f"is too short. {error}"
        return None

    if model.is_vector != bool(cohort.reading.dimension):
        wanted = "several series, with" if model.is_vector else "one series, without"
        raise InputError(
            f"{model.describe()} is a model of {wanted} {option('multivariate', True)}."
        )
    return cohort.without_faults(subject.faults, fault)


def _with_fitdf(cohort: Cohort, given: int | None, request: Request, notes: list[str]) -> Cohort:
    of_variance = [test.of_variance for test in request.tests or ()]
    lost = getattr(cohort.adapted or cohort.model, "variance_fitdf", None) or 0
    if of_variance and all(of_variance):  # the mean's coefficients cost these nothing
        fitdf = lost if given is None else given
        return replace(cohort, fitdf=fitdf, is_residual=cohort.is_residual or fitdf > 0)
    if lost and any(of_variance):
        notes.append(
            "Beside tests of the mean, a test of the variance takes their fitdf. Run it alone to "
            f"give it its own, {lost}."
        )
    if given is None:
        # McLeod and Li (1983): the squares lose no degrees of freedom to a fitted mean.
        return replace(cohort, fitdf=0) if request.transform else cohort
    refits = cohort.model and request.method != "asymptotic" and not request.transform
    if refits and given != cohort.fitdf:
        raise InputError(
            f"fitdf = {given}, but the model has {counted(cohort.fitdf, 'ARMA coefficient')}. "
            f"Leave fitdf out, or use {classical_test()}."
        )
    return replace(cohort, fitdf=given, is_residual=cohort.is_residual or given > 0)
