"""Series from files as people save them: bytes, rows of cells, a table, its columns."""
