"""Arrays, tables and panels as series."""
