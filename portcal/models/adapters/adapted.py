"""What an adapter reads from another library's fitted model."""

from dataclasses import dataclass
from typing import Any

from portcal.arrays import Floats
from portcal.models.model import Fitted


@dataclass(frozen=True)
class Adapted:
    residuals: Floats  # (n,) or (K, n), without the start-up; NaN in gaps
    fitdf: int
    period: int | None
    fitted: Fitted | None  # None if portcal cannot refit it
    series: Floats  # what the ARMA part describes: the data after any differencing
    constant: bool  # whether the model has one
    estimated: bool  # from these data
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    spreads: Floats | float = 1.0  # of the residuals, up to a factor
    index: Any = None  # of the data; the residuals belong to its last entries
    seasonal_fitdf: int = 0
    components: tuple[str, ...] = ()  # the names of several series
