"""Data frames, wide or long, as series."""
