"""A rough model of a replicate's cost on one modern core. It sizes tasks; it never sets counts."""

import math

from portcal.stats.portmanteau import PARTIAL_BASES, TESTS
from portcal.storage.blocks import block_shape
from portcal.study.units import Unit

# Nanoseconds for each of these.
_NORMAL, _OTHER_DRAW, _PRODUCT, _TRANSFORM, _COMPARISON = 3.0, 10.0, 0.05, 0.15, 0.07
_PARTIAL, _USER_CODE = 0.08, 30.0
_FIRST_ORDER_FITS = {(0, 0): 2.0, (1, 0): 16.0, (0, 1): 55.0}


def replicate_seconds(unit: Unit) -> float:
    scenario, n, largest = unit.scenario, unit.n, int(unit.lags[-1])
    built_in = [TESTS[test] for test in unit.tests if isinstance(test, str)]
    span = n + largest
    cost = n * (_NORMAL if scenario.is_gaussian_noise else _OTHER_DRAW)
    cost += min(_PRODUCT * largest * (n - largest / 2), _TRANSFORM * span * math.log2(span))
    cost += _COMPARISON * math.prod(block_shape(unit))
    if any(test.base in PARTIAL_BASES for test in built_in):
        cost += _PARTIAL * largest**2
    if scenario.fit:
        cost += n * _fit_cost(*scenario.fit)
    cost += n * _USER_CODE * (len(unit.tests) - len(built_in) + (scenario.version is not None))
    return cost * 1e-9


def _fit_cost(p: int, q: int) -> float:
    """Nanoseconds for each observation."""
    return _FIRST_ORDER_FITS.get((p, q)) or (450 * (p + q) ** 2 * min(q, 2) if q else 250 * p)
