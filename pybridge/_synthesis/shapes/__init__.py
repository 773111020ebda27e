"""Structure that spans columns or rows: groups of columns, and panels."""
