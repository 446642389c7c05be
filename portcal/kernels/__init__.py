"""Compiled loops: arrays in, arrays out. Their definition and oracle is `portcal.stats`."""
