"""Reading specs, matrices and surveys, and writing samples."""
