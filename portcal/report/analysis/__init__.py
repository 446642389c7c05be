"""What the counts show: size, power and the effect of a correction."""
