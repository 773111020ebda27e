"""From columns of raw answers to ordered categories."""
