"""Models and scenarios: their entry points, their sampling and their saved form."""

from .model import from_text

__all__ = ["from_text"]  # Released pickles look for it here.
