"""pandas, imported on first use.

Importing it takes as long as all the rest of an R script's first sample, which needs none of it.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any


class _Deferred:
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Deferred()


def is_pandas(value: object, kind: str) -> bool:
    """Return ``isinstance(value, pd.<kind>)`` without importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))
