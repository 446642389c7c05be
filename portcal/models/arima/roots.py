"""Tell when a fit has spare roots: an AR and an MA factor that nearly cancel."""

from collections.abc import Sequence

import numpy as np

from portcal.arrays import Floats

Terms = Sequence[float] | Floats

_CANCELS = 9.0  # about twice the log-likelihood that the pair gains


def spare_roots_notes(ar: Terms, ma: Terms, n: int, seasonal: bool = False) -> list[str]:
    """A note, if n residuals could hardly tell this fit from one with a pair of roots fewer.

    `ar` and `ma` have a coefficient for every lag from 1.
    """
    if not n * _least_effect(ar, ma) < _CANCELS:
        return []
    kind, orders = ("seasonal ", "P and Q") if seasonal else ("", "p and q")
    return [
        f"The fit has spare roots: a {kind}factor of its AR part nearly cancels one of its MA "
        "part. The p-value is then approximate, and tends to be too large. Try "
        f"{orders} each lower by one."
    ]


def _least_effect(ar: Terms, ma: Terms) -> float:
    """The least share of variance that a pair (1 - bB) / (1 - aB) adds to white noise."""
    if not (len(ar) and len(ma)):
        return np.inf
    a, b = _inverse_roots(np.negative(ar))[:, None], _inverse_roots(np.array(ma))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.fmin.reduce(abs(a - b) ** 2 / (1 - abs(a) ** 2), axis=None))


def _inverse_roots(terms: Floats) -> Floats:
    """Reflected into the unit circle, which leaves the autocorrelations as they are."""
    roots = np.roots([1.0, *terms])
    return roots / np.maximum(abs(roots), 1) ** 2
