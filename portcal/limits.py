"""What is too small or too large to test. docs/testing-a-series.md states each limit."""

from portcal.errors import InputError

SHORTEST_SERIES = 5
MOST_VALUES = 50_000_000
LARGEST_LAG = 2_000
LARGEST_ARMA_ORDER = 6  # p + q of the global search
MOST_RESULTS = 20_000_000
MOST_REPLICATES = 10_000_000


def check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{values:,} values are more than the {MOST_VALUES:,} that can be tested at once. "
            "Test them in parts."
        )
