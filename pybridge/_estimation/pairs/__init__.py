"""The second step of a fit: each pair's parameter, and the equation that it solves."""
