"""The plan of a run, its graph, and the tasks in it."""
