"""The coefficients of equation 10, band by band."""

import numpy as np
from scipy.special import stdtr

from portcal.calibration.equation10.power_terms import TERMS
from portcal.calibration.sets import BandFit, CoefficientSet
from portcal.calibration.tables import Table

TARGETS = {"rate": "rejection rate", "level": "corrected level"}
_COLUMNS = {"term": "", "estimate": ".4e", "std. error": ".4e", "t": ".2f", "p": ".2g"}


def band_fits(fitted: CoefficientSet, target: str) -> list[BandFit]:
    fits, low = [], fitted.attrs["n_min"]
    for band, end in enumerate(fitted.array("band").tolist()):
        s, p, estimate, stderr, freedom, worst = (
            fitted.array(name)[[*TARGETS].index(target), band]
            for name in ("s", "p", "estimate", "stderr", "freedom", "worst_error")
        )
        t, high = estimate / stderr, min(end, fitted.attrs["n_max"])
        title = f"Equation 10 for the {TARGETS[target]}, n = {low} to {high}: s = {s:g}, p = {p:g}"
        seen = fitted.array("n")[fitted.array("fitted_on")[band]]
        note = (
            f"Fitted on n = {', '.join(map(str, seen))}. "
            f"Worst held-out error, noise included: {worst:.5f}. "
            "Lags share their samples, so the standard errors are optimistic."
        )
        rows = zip(TERMS, estimate, stderr, t, 2 * stdtr(freedom, -np.abs(t)), strict=True)
        table = Table(title, dict(_COLUMNS), [*map(list, rows)], (note,))
        fits.append(BandFit(end, range(low, high + 1), (float(s), float(p)), table))
        low = end + 1
    return fits
