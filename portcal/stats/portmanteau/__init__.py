"""The tests: their readable definitions, and the oracle of the compiled kernels."""

from portcal.stats.portmanteau.base import Family, Reading, Test
from portcal.stats.portmanteau.catalogue import ALL, TESTS, find_test, named_tests, statistics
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
