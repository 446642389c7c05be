"""The twins of the families that take any `Reading`. Each adds one function to a shared driver."""
