"""Drop-ins for R's GenOrd and orddata, with R's argument names, defaults and random stream.

Dots in R's names are underscores here. docs/migration.md lists every known difference.
"""

from . import genord, orddata
from ._results import RList
from ._session import set_seed

__all__ = ["RList", "genord", "orddata", "set_seed"]
