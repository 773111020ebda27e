"""Tests of how well a fitted pair matches its table."""
