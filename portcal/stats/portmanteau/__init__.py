"""The tests: their readable definitions, and the oracle of the compiled kernels."""

from portcal.stats.portmanteau.base import Family, Reading, Test
from portcal.stats.portmanteau.catalogue import ALL, find_test, named_tests, statistics
from portcal.stats.portmanteau.classical import BASES, base_statistics

__all__ = [
    "ALL",
    "BASES",
    "TESTS",
    "Family",
    "Reading",
    "Test",
    "base_statistics",
    "find_test",
    "named_tests",
    "statistics",
]
TESTS = {name: find_test(name) for name in ALL}
Portmanteau = Test
PARTIAL_BASES = {"monti", "weighted_monti", "mahdi_mcleod"}
