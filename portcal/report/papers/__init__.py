"""What the two papers printed, beside what a study measures."""
