"""What is too small or too large to test. docs/testing-a-series.md states each limit."""

from portcal.errors import InputError

SHORTEST_SERIES = 5
MOST_VALUES = 50_000_000
LARGEST_LAG = 2_000
LARGEST_ARMA_ORDER = 6  # p + q of the global search
MOST_ARIMA_COEFFICIENTS = 20  # AR and MA, plain and seasonal together
LONGEST_ARIMA_LAG = 1_100  # of either whole polynomial, with the differences
MOST_DIFFERENCES = 4  # plain and seasonal together
MOST_REGRESSORS = 200
MOST_RESULTS = 20_000_000
MOST_REPLICATES = 10_000_000


def check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{values:,} values are more than the {MOST_VALUES:,} that can be tested at once. "
            "Test them in parts."
        )
