"""How rows are drawn from a joint distribution."""
