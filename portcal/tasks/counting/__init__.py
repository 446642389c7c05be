"""From a unit's random streams to the counts of a block."""
