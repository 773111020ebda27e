"""Joint distributions by position: what a Model computes with, less its names and checks."""

from .base import Joint
from .converted import Converted
from .latent import Latent
from .tabulated import Pair, Tabulated

__all__ = ["Converted", "Joint", "Latent", "Pair", "Tabulated"]
