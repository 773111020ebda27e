"""Synthetic data for a whole survey file."""
