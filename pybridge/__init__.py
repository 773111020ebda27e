"""Correlated ordinal data with given margins and associations.

The public interface is the names listed here, with `pybridge.compat`, `pybridge.rbridge` and
`pybridge.plots`. Modules whose names begin with an underscore may change in any release.
"""

from ._api import bounds, calibrate, check, join
from ._calibration.verdict import Verdict
from ._errors import (
    ApproximationWarning,
    BoundaryWarning,
    ConvergenceError,
    Error,
    InfeasibleError,
    InputError,
    InputWarning,
    PybridgeWarning,
    SetupError,
)
from ._margins import Margin
from ._model import Model, load
from ._version import VERSION as __version__

__all__ = [
    "ApproximationWarning",
    "BoundaryWarning",
    "ConvergenceError",
    "Error",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Margin",
    "Model",
    "PybridgeWarning",
    "SetupError",
    "Verdict",
    "__version__",
    "bounds",
    "calibrate",
    "check",
    "join",
    "load",
]
