"""Evidence: cross-checks with R, the papers' studies, and benchmarks."""
