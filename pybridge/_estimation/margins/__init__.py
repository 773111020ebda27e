"""The first step of a fit: each variable's margin."""
