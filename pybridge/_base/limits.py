"""Size limits and the promised accuracy. docs/limits.md explains them."""

MAX_VARIABLES = 5_000
MAX_CATEGORIES = 1_000
# The most values of a margin without labels, such as a count.
MAX_VALUES = 500_000
MAX_TABLE_CELLS = 1_000_000
MAX_ENUMERATED_CELLS = 100_000
MAX_SAMPLE_VALUES = 1_000_000_000
# The values of a range or an iterator, which take no memory until they are listed.
MAX_GENERATED = 10_000_000
# Distinct rows of covariates, where each needs a separate model.
MAX_ARMS = 1_000

# The least probability that a variable may have outside its commonest category.
MIN_SPREAD = 1e-7

# A calibrated association lies this close to its target, or the call raises.
TOLERANCE = 1e-9
