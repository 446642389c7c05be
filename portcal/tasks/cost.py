"""A rough model of a replicate's cost on one modern core. It sizes tasks; it never sets counts."""

import math

from portcal.stats.portmanteau import PARTIAL_BASES, TESTS
from portcal.storage.blocks import block_shape
from portcal.study.units import Unit

# Nanoseconds for each of these.
_NORMAL, _OTHER_DRAW, _PRODUCT, _TRANSFORM, _COMPARISON = 2.0, 10.0, 0.04, 0.25, 0.05
_PARTIAL, _AR1_FIT, _FIT, _USER_CODE = 0.06, 8.0, 120.0, 30.0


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
        cost += n * (_AR1_FIT if scenario.fit == (1, 0) else _FIT * sum(scenario.fit) ** 3)
    cost += n * _USER_CODE * (len(unit.tests) - len(built_in) + (scenario.version is not None))
    return cost * 1e-9
