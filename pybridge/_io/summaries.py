"""Patterns from the keys of a spec, which R's functions send too."""

from dataclasses import replace
from typing import Any

from .._base import InputError, checks, listing
from .._margins.patterns.alpha import Alpha
from .._margins.patterns.ar1 import Autoregressive
from .._margins.patterns.base import Pattern
from .._margins.patterns.factors import Factors
from .._margins.patterns.pairs import Pairs

# Each pattern's key, and the keys that may go with it.
_KEYS = {"ar1": ["times"], "alpha": [], "factors": ["correlations"], "pairs": ["others"]}


def pattern_from(entry: dict[str, Any]) -> Pattern:
    kinds = [kind for kind in _KEYS if kind in entry]
    if len(kinds) != 1:
        checks.known_keys(entry, [key for kind in _KEYS for key in (kind, *_KEYS[kind])])
        raise InputError(f"a pattern has exactly one of {listing(_KEYS, last='or')}. Give one.")
    kind, given = kinds[0], entry[kinds[0]]
    checks.known_keys(entry, (kind, *_KEYS[kind]))
    if kind == "ar1":
        return Autoregressive.of(given, entry.get("times"))
    if kind == "alpha":
        return Alpha.of(given)
    if kind == "factors":
        return Factors.of(given, entry.get("correlations"))
    others = entry.get("others", 0)
    others = pattern_from(others) if isinstance(others, dict) else others
    return replace(Pairs.of(given, others), first=1)
