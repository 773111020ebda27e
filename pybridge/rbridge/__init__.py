"""Cross-checks against R through rpy2: run one call in both languages and compare.

Importing this loads neither R nor rpy2; the first comparison does. See docs/validation.md.
"""

from ._compare import assert_matches, compare
from ._judge import Comparison
from ._peers import peers

__all__ = ["Comparison", "assert_matches", "compare", "peers"]
