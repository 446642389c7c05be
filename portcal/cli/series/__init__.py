"""`portcal test`."""
