"""Start the cluster of a cluster file, and delete whatever was created for it."""
