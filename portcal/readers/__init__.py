"""Read one series from a file as people save it: bytes, rows, table, column, numbers."""
