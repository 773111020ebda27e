"""pybridge and each installed peer, timed side by side: ``python -m comparisons.benchmark``."""
