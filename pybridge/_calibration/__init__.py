"""Finding the member of a family that has a target association, or why there is none."""
