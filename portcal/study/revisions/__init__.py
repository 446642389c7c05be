"""How a store takes in a study: its nulls, its limits, and what may grow."""
