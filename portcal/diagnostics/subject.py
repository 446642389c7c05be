"""What is to be tested: the user's data or models, read, cleaned and prepared."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from portcal.arrays import Indices
from portcal.diagnostics.cautions.rows import stacked_rows
from portcal.diagnostics.cleaning import Batch, Faults, Namer, clean, kept_times, normalized
from portcal.diagnostics.inputs.convert import as_panel
from portcal.diagnostics.inputs.panel import Group, Panel
from portcal.diagnostics.preparation import differenced, rolling_windows
from portcal.diagnostics.request import Request
from portcal.errors import InputError
from portcal.models.adapters import Adapted, adapt
from portcal.models.catalogue import build_model
from portcal.options import option
from portcal.wording import listed

_COLLINEAR = 1e-7  # the least singular value of standardised components, over the largest


@dataclass(frozen=True)
class Source:
    """How a file's series and rows are named in messages."""

    name: Namer | None = None
    row: Callable[[Any, int], str] | None = None  # given a value's time, if any, and its number
    is_inspected: bool = False  # the reader has told of the order and the gaps of its times


@dataclass
class Subject:
    panel: Panel  # as read
    layout: Panel  # of the results: the same, or that of the windows or of one vector process
    batches: list[Batch]
    faults: Faults
    models: list[Adapted] | None  # by position, if the values are a fitted model's residuals
    notes: list[str]
    cautions: list[str]
    starts: Indices = field(default_factory=lambda: np.zeros(1, np.intp))  # of the windows

    def __len__(self) -> int:
        return len(self.layout)

    @property
    def dimension(self) -> int | None:
        values = self.batches[0].values
        return values.shape[1] if values.ndim == 3 else None

    def period(self, position: int) -> int | None:
        """The one that a series' dates suggest."""
        return self.panel.period(position if self.layout is self.panel else 0)


def read_subject(x: Any, request: Request, source: Source | None = None) -> Subject:
    source = source or Source()
    panel, models = _panel(x, request)
    notes = [*dict.fromkeys(note for model in models or () for note in model.notes)]
    told = (text for model in models or () for text in (*model.cautions, *stacked_rows(model)))
    cautions = [*dict.fromkeys(told)]
    is_vector = request.multivariate or any(model.residuals.ndim > 1 for model in models or ())
    allowed = bool(panel.dims) if request.errors is None else request.errors == "nan"
    is_many = bool(panel.dims) and not is_vector
    faults = Faults(source.name or panel.name, allowed and not is_vector, is_many)

    def place(position: int, number: int) -> str:
        row = int(original_rows(panel, position, request)[number])
        if source.row is None:
            return f"position {row}"
        times = panel.times(position)
        return source.row(None if times is None else times[row], row)

    groups = _shared_times(panel, request) if is_vector else panel.groups
    # A model has dealt with its gaps already.
    missing = "pairwise" if models and request.missing == "refuse" else request.missing
    batches = clean(groups, missing, faults, notes)
    if request.steps or request.log:
        if models:
            raise InputError("The model is fitted already. Difference its data, and fit it again.")
        parts = (part for batch in batches for part in differenced(batch, request, faults, place))
        batches = [part for part in parts if len(part.positions)]
    if not source.is_inspected:
        notes, cautions = [*notes, *panel.notes], [*cautions, *panel.cautions]
    subject = Subject(panel, panel, batches, faults, models, notes, cautions)
    if request.window is not None and batches:
        if panel.dims or models:
            raise InputError("Windows are taken of one plain series. Pass one, or leave them out.")
        return _windows(subject, request, lambda start: place(0, start + sum(request.steps)))
    return _vector(subject) if is_vector else subject


def original_rows(panel: Panel, position: int, request: Request) -> Indices:
    """Where the values that cleaning keeps stand in a series as it was read."""
    for group in panel.groups:
        row = np.searchsorted(group.positions, position)
        if row < len(group.positions) and group.positions[row] == position:
            return kept_times(group.values[row], request.missing)
    raise IndexError(position)


def _panel(x: Any, request: Request) -> tuple[Panel, list[Adapted] | None]:
    found = _fitted_models(x, request)
    if found is None:
        if request.lagged is not None:
            raise InputError("lagged is for a fitted statsmodels regression. Pass one as x.")
        panel = as_panel(
            x,
            axis=request.axis,
            by=request.by,
            time=request.time,
            value=request.value,
            exog=request.exog,
            keep_gaps=_keeps_absent_times(request),
            same_times=request.multivariate,
        )
        return panel, None
    if request.fits:
        raise InputError("The model is fitted already. Leave out order, or pass its data.")
    if isinstance(found, Adapted):
        return as_panel(_dated(found), axis=request.axis), [found]
    if any(model.residuals.ndim > 1 for model in found.values()):
        raise InputError("A model of several series is tested on its own. Pass one at a time.")
    residuals = {label: _dated(model) for label, model in found.items()}
    return as_panel(residuals, same_times=request.multivariate), [*found.values()]


def _keeps_absent_times(request: Request) -> bool:
    """Not for a test or a model that would then refuse a series in which no value is missing."""
    if request.missing != "pairwise" or request.multivariate:
        return False
    return request.model is None or build_model(request.model).takes_gaps


def _fitted_models(x: Any, request: Request) -> Adapted | dict[Any, Adapted] | None:
    fitdf = request.fitdf if isinstance(request.fitdf, int) else None
    told: Any = fitdf, request.method == "asymptotic", *([request.lagged] if request.lagged else [])
    if not isinstance(x, Mapping | list | tuple):
        return adapt(x, *told)
    items = x.items() if isinstance(x, Mapping) else enumerate(x)
    found: dict[Any, Adapted] = {}
    for label, item in items:
        model = adapt(item, *told)
        if model is None and not found:
            return None
        if not isinstance(model, Adapted):
            raise InputError(f"{label!r:.60} is not a fitted model of one series, as others are.")
        found[label] = model
    return found or None


def _dated(model: Adapted) -> Any:
    import pandas as pd

    index = None if model.index is None else model.index[-model.residuals.shape[-1] :]
    if isinstance(index, pd.MultiIndex):
        index = None  # the model has taken its rows as one series
    if model.residuals.ndim == 1:
        return pd.Series(model.residuals, index)
    return pd.DataFrame(model.residuals.T, index, model.components or None)


def _shared_times(panel: Panel, request: Request) -> list[Group]:
    """The components, each missing wherever any is."""
    (group,) = panel.groups
    absent = np.isnan(group.values).any(axis=0)
    if not absent.any():
        return [group]
    if request.missing != "drop" and not absent.all():
        first, last = np.flatnonzero(~absent)[[0, -1]]
        for row, time in np.argwhere(np.isnan(group.values[:, first:last]))[:1]:
            raise InputError(
                f"{panel.name(row)} is missing at position {first + time}, and several series are "
                f"tested together only without gaps. Fill them, or pass "
                f"{option('missing', 'drop')} to leave those times out."
            )
    return [Group(group.positions, np.where(absent, np.nan, group.values))]


def _vector(subject: Subject) -> Subject:
    (batch,) = subject.batches
    if subject.models and len(subject.models) > 1:
        raise InputError("Models of single series cannot be refitted together. Fit a VAR to them.")
    whole = Batch(np.zeros(1, np.intp), batch.values[None], batch.observed)
    layout = Panel((Group(whole.positions, batch.values[:1]),))
    return replace(subject, layout=layout, batches=[whole], faults=Faults(layout.name))


def refuse_collinear(subject: Subject) -> None:
    """Costs n K^2, so it follows the checks of K."""
    components = normalized(subject.batches[0].values[0])
    components /= np.linalg.norm(components, axis=1, keepdims=True)
    directions, spreads, _ = np.linalg.svd(components, full_matrices=False)
    if spreads[-1] < _COLLINEAR * spreads[0]:
        involved = np.flatnonzero(np.abs(directions[:, -1]) > 1e-4).tolist()
        names = listed([subject.panel.name(row) for row in involved], 5)
        raise InputError(f"{names} are collinear: one follows from the others. Leave one out.")


def _windows(subject: Subject, request: Request, place: Any) -> Subject:
    length, series = request.window or 0, subject.batches[0].values[0]
    starts, windows = rolling_windows(series, length, subject.notes)
    group = Group(np.arange(len(starts)), windows)
    coords: dict[Any, Any] = {"window": starts + 1}
    if (times := subject.panel.times(0)) is not None:
        dates = times[original_rows(subject.panel, 0, request)][sum(request.steps) :]
        coords |= {
            "start": ("window", dates[starts]),
            "end": ("window", dates[starts + length - 1]),
        }
    layout = Panel((group,), ("window",), (len(starts),), coords)
    allowed = request.errors != "raise"
    faults = Faults(lambda row: f"The window from {place(starts[row])}", allowed, is_panel=True)
    batches = clean([group], request.missing, faults, [])
    return replace(subject, layout=layout, batches=batches, faults=faults, starts=starts)
