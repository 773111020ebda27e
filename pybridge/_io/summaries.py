"""Patterns and moments from the keys of a spec, which R's functions send too."""

from dataclasses import replace
from typing import Any

from .._base import InfeasibleError, InputError, checks, listing, message_of
from .._base.lazy_pandas import is_pandas
from .._margins import Margin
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


def item_from(moments: Any, values: Any, labels: Any, prefix: str) -> Margin:
    if is_pandas(moments, "Series"):
        checks.distinct(moments.index, "name")
        moments = moments.to_dict()
    if isinstance(moments, dict):
        checks.known_keys(moments, ("mean", "sd"))
    if not isinstance(moments, dict) or len(moments) != 2:
        raise InputError("the moments are 'mean' and 'sd'. Give both, each by name.")
    scale = {} if values is None else {"values": values}
    try:
        return Margin.from_moments(**moments, **scale, labels=labels)
    except InfeasibleError as error:
        raise InfeasibleError(prefix + message_of(error)) from None
