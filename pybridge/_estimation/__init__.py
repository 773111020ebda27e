"""Fitting margins and families to observations."""
