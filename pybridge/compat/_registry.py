"""The drop-ins by name, for both bridges to R."""

from collections.abc import Callable
from typing import Any

from . import genord, orddata

DROP_INS: dict[str, Callable[..., Any]] = {
    name: getattr(module, name) for module in (genord, orddata) for name in module.__all__
}
