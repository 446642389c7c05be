"""What the data contradict, and what else a user must hear with a result."""
