"""What is too large to read. docs/reading-files.md states each limit."""

LARGEST_FILE = 50_000_000  # bytes
LARGEST_UNZIPPED_WORKBOOK = 100_000_000
MOST_ROWS = 2_000_000
MOST_TYPED_CELLS = 10_000_000  # of a Parquet or Stata file
