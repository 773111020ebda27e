"""Correlated ordinal data with given margins and associations.

The public interface is the names listed here, with `pybridge.compat`, `pybridge.rbridge`,
`pybridge.plots` and `pybridge.typing`. Modules whose names begin with an underscore may change in
any release.
"""

import importlib
from typing import TYPE_CHECKING

from ._version import VERSION as __version__

# ruff: noqa: F405
__all__ = [
    "AdjustedResiduals",
    "ApproximationWarning",
    "BoundaryWarning",
    "Clusters",
    "Continuous",
    "ConvergenceError",
    "CovariateFit",
    "CubFit",
    "Error",
    "Factor",
    "Fit",
    "Gamma",
    "GoodnessOfFit",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Margin",
    "Model",
    "PybridgeWarning",
    "Scenario",
    "SetupError",
    "SyntheticCopy",
    "Verdict",
    "__version__",
    "association",
    "bounds",
    "calibrate",
    "check",
    "fit",
    "fit_cub",
    "fit_table",
    "gamma",
    "iman_conover",
    "join",
    "load",
    "polychoric",
    "rank_families",
    "read_data",
    "sample_size",
    "study",
    "study_sample",
    "summarize",
    "synthesize",
    "targets",
]

if TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:
    # A drop-in called from R needs a small part of the package, and must not wait for the rest.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module("._public", __name__), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
