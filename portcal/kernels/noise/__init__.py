"""The compiled twins of the processes' draws."""
