"""Drop-ins for R's GenOrd and orddata, with R's argument names, defaults and random stream.

Dots in R's names are underscores here. docs/reference/drop-ins.md lists every known difference.
`rstats` has R's other usual samplers on the same stream, and docs/porting.md ports a whole script.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import genord, orddata
from ._results import RList
from ._session import set_seed

__all__ = ["RList", "genord", "orddata", "rstats", "set_seed"]

if TYPE_CHECKING:
    from . import rstats
else:

    def __getattr__(name: str) -> ModuleType:
        """The R package never needs rstats, so it is loaded on first use."""
        if name != "rstats":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(".rstats", __name__)
