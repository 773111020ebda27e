"""The drop-ins by name, for both bridges to R."""

from collections.abc import Callable
from typing import Any

from . import genord, orddata
from ._bindata import binary_sampler
from ._session import Sampler

DROP_INS: dict[str, Callable[..., Any]] = {
    name: getattr(module, name) for module in (genord, orddata) for name in module.__all__
}

# The drop-ins that only cut a latent vector, as functions of every argument but n.
SAMPLERS: dict[str, Callable[..., Sampler]] = {
    "ordsample": genord.ordinal_sampler,
    "rmvord": orddata.mean_mapping_sampler,
    "rmvord_naiv": orddata.naive_sampler,
    "rmvbin": binary_sampler,
}
