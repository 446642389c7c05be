"""The regressors of an ARIMA model, and what can be wrong with them."""

from typing import Any

import numpy as np

from portcal.arrays import Flags, Floats
from portcal.errors import InputError
from portcal.limits import MOST_REGRESSORS
from portcal.models.terms import read_columns
from portcal.options import option
from portcal.stats.arma.orders import Orders

_COLLINEAR = 1e-11  # what is left of a column, relative to its size


def read_exog(exog: Any) -> Floats | None:
    matrix = read_columns(exog)
    if matrix is not None and matrix.shape[1] > MOST_REGRESSORS:
        raise InputError(
            f"{option('exog')} has {matrix.shape[1]:,} columns, and the limit is "
            f"{MOST_REGRESSORS}. Give a row for each time, and fewer regressors."
        )
    return matrix


def check_exog(exog: Floats, terms: dict[str, Floats], orders: Orders, gaps: Flags) -> None:
    """Refuse regressors that do not match a series, or that it cannot tell apart.

    `terms` are the model's own regressors, by name.
    """
    if len(exog) != len(gaps):
        raise InputError(
            f"{option('exog')} has {len(exog):,} rows, and the series has {len(gaps):,} values. "
            "Give a row for each value."
        )
    for row, column in np.argwhere(~np.isfinite(exog) & ~gaps[:, None])[:1]:
        raise InputError(
            f"Column {column + 1} of {option('exog')} is missing or infinite in row {row + 1:,}, "
            "where the series has a value. Fill it in, or make that value missing too."
        )
    columns = np.column_stack([*terms.values(), exog])[~gaps]
    columns /= np.maximum(abs(columns).max(axis=0), np.finfo(float).tiny)
    least = _COLLINEAR * np.linalg.norm(columns, axis=0)
    if orders.start_up:
        removed = orders.integrate(np.eye(orders.start_up, len(gaps))).T[~gaps]
        columns -= removed @ np.linalg.lstsq(removed, columns)[0]
    left = abs(np.diag(np.linalg.qr(columns, mode="r")))
    for column in np.flatnonzero(left <= least[: len(left)])[:1]:
        if np.linalg.norm(columns[:, column]) > least[column]:
            earlier = ["the columns before it"] if column > len(terms) else []
            others = " and ".join([f"the {term}" for term in terms] + earlier)
            cause = f"is collinear with {others}" + ", after differencing" * bool(orders.start_up)
        elif least[column]:
            cause = "is collinear with what the model differences away, such as a constant"
        else:
            cause = "is zero wherever the series has a value"
        raise InputError(f"Column {column - len(terms) + 1} of {option('exog')} {cause}. Drop it.")
