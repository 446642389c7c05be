"""Test a user's series, and read it from their files."""
