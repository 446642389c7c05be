"""The compiled twins of the tests' statistics."""
