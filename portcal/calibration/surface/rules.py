"""When a calibration tabulates, interpolates and joins the limit law."""

from typing import Any

import numpy as np

LONGEST_TABULATED = 35  # up to here, a law changes irregularly from one length to the next
WIDEST_GAP = 2.5  # between lengths that are bridged, as a ratio
FEWEST_LENGTHS = 3
LENGTH_A_LAG = 3  # the limit law is joined if the longest series has this many points a lag
TOLERATED, STANDARD_ERRORS = 0.005, 6  # a held-out p-value's error, and its noise on top
DECIMALS = 6


def compact(values: Any, decimals: int = DECIMALS) -> np.ndarray:
    return np.round(values, decimals).astype(np.float32)
