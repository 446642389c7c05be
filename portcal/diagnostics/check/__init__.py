"""`portcal.check`: one verdict, with no choice left to make."""
