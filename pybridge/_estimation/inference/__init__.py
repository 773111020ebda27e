"""The third step of a fit: standard errors, and the result."""
