"""Test a user's own series."""
