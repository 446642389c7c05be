"""What the columns of a table hold: values, times and the ids of series."""
