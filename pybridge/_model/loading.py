"""Loading a saved model or scenario."""

from .._base import FilePath, about, atomic
from .._base.progress import status_line
from . import document, scenario
from .model import Model

# A file of this size takes seconds to parse.
_SLOW_MB = 100


def load(path: FilePath) -> Model | scenario.Scenario:
    """Read a Model or a Scenario that `save`, ``pybridge fit`` or R's ``pb_save`` wrote."""
    content = atomic.read_bytes(path)
    size = len(content) // 10**6
    with about(str(path)), status_line(f"Reading {size:,} MB" if size >= _SLOW_MB else None):
        fields = document.parsed(content)
        if isinstance(fields, dict) and fields.get("format") == scenario.FORMAT:
            return scenario.restored(fields)
        return Model(*document.restored(fields))
