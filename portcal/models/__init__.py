"""Models that are fitted, simulated and fitted again, and one adapter a library."""
