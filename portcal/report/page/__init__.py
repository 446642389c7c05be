"""The page: its findings, its sections and its files."""
