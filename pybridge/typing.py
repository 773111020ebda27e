"""Names for what pybridge's functions take, to annotate your own code with."""

from ._base.types import Columns, Counts, Data, Estimator, Link, Measure, Seed
from ._constructions import Family
from ._margins.types import MarginLike, Margins, Target

__all__ = [
    "Columns",
    "Counts",
    "Data",
    "Estimator",
    "Family",
    "Link",
    "MarginLike",
    "Margins",
    "Measure",
    "Seed",
    "Target",
]
