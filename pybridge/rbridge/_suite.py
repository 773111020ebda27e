"""The calls that ``pybridge compare`` makes of the peers: for a user's file, or a built-in set."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._io.spec import spec_from
from .._margins.measures import LINEAR, TITLES
from ._calls import Call
from ._model_checks import SEARCH_SLACK
from ._stated import Stated, of_spec

ROWS = 20_000


@dataclass(frozen=True)
class Case:
    label: str
    call: Call
    # Why the peer cannot make this call, if it cannot.
    obstacle: str | None = None


def _first_reason(*reasons: tuple[Any, str]) -> str | None:
    return next((why for holds, why in reasons if holds), None)


def of_stated(stated: Stated, seed: int) -> Iterator[Case]:
    """Yield every call that could check the model, with the reason if it cannot be made."""
    margins, target, nearest = stated.margins, stated.target, stated.claims_to_be_nearest

    def case(peer: str, function: str, obstacle: str | None, **arguments: Any) -> Case:
        slack = SEARCH_SLACK if nearest else 1e-9
        return Case(stated.label, Call(function, arguments, peer, seed, slack), obstacle)

    shared: dict[str, Any] = {
        "marginal": [np.cumsum(m.probabilities)[:-1].clip(max=1) for m in margins]
    }
    ranked = all(np.array_equal(m.values, np.arange(1, len(m) + 1)) for m in margins)
    shared |= {} if ranked else {"support": [margin.values for margin in margins]}
    shared |= {"Spearman": True} if stated.measure == "spearman" else {}
    copula = {} if math.isinf(stated.df) else {"df": stated.df}
    probs = [margin.probabilities for margin in margins]
    unreached = nearest, "the model is given as the nearest to a target that is out of reach"
    for_orddata = _first_reason(
        unreached,
        (not ranked, "orddata has only the values 1, 2, 3 and so on"),
        (stated.measure != "pearson", f"orddata has no {TITLES[stated.measure]}"),
        (copula, "orddata has no t copula"),
    )
    if stated.family == "binary_conversion":
        if target is not None:
            yield case("orddata", "rmvord_b", for_orddata, n=ROWS, probs=probs, Cor=target)
        return
    # GenOrd refuses an empty category, so there it can be asked only where mvtnorm can overrule it.
    empty = not all(p.all() for p in probs), "GenOrd refuses an empty category"
    yield case("GenOrd", "corrcheck", _first_reason(empty), **shared)
    if target is not None:
        other = stated.measure not in LINEAR, f"GenOrd has no {TITLES[stated.measure]}"
        why = _first_reason(unreached, other)
        yield case("GenOrd", "ordcont", why, **shared, Sigma=target, **copula)
        yield case("GenOrd", "ordsample", why, n=ROWS, **shared, Sigma=target, **copula)
        yield case("orddata", "rmvord", for_orddata, n=ROWS, probs=probs, Cor=target)
    latent = stated.model.parameter.to_numpy()
    singular = (
        nearest and np.linalg.eigvalsh(latent)[0] < 1e-8,
        "GenOrd takes or refuses a singular latent matrix as rounding has it",
    )
    given = shared | {"Sigma": latent} | copula
    for peer, why in (("GenOrd", _first_reason(empty, singular)), ("mvtnorm", None)):
        yield case(peer, "contord", why, **given)
        yield case(peer, "ordsample", why, n=ROWS, cormat="continuous", **given)


def built_in_specs() -> list[Stated]:
    kaiser = {"a": [0.05, 0.25, 0.55, 0.15], "b": [0.1, 0.1, 0.1, 0.7], "c": [0.2, 0.15, 0.25, 0.4]}
    cub = {
        "a": {"cub": {"m": 5, "pi": 0.4, "xi": 0.8}},
        "b": {"cub": {"m": 5, "pi": 0.7, "xi": 0.3}},
    }
    counts = {
        "a": {"probabilities": [0.5, 0.3, 0.2], "values": [0, 1, 5]},
        "b": {"probabilities": [0.7, 0.3], "values": [0, 1]},
    }
    matrix = [[1, 0.4, 0.3], [0.4, 1, 0.4], [0.3, 0.4, 1]]
    specs: dict[str, dict[str, Any]] = {
        "Kaiser's example": {"variables": kaiser, "target": matrix},
        "CUB, Spearman": {"variables": cub, "target": 0.6, "measure": "spearman"},
        "own support, negative": {"variables": counts, "target": -0.3},
        "t with df 4": {"variables": kaiser, "target": 0.3, "family": "t", "df": 4},
        "binary conversion": {"variables": kaiser, "target": 0.15, "family": "binary_conversion"},
    }
    return [of_spec(label, spec_from(fields)) for label, fields in specs.items()]


def built_in_calls(seed: int) -> list[Case]:
    common = np.array([[0.5, 0.3], [0.3, 0.45]])
    impossible = {"marginal": [[0.5], [0.7]], "Sigma": [[1, 0.9], [0.9, 1]]}
    return [
        Case("out of bounds", Call("ordcont", impossible, "GenOrd", seed)),
        Case("binary", Call("commonprob2sigma", {"commonprob": common}, "bindata", seed)),
        Case("binary", Call("rmvbin", {"n": ROWS, "commonprob": common}, "bindata", seed)),
    ]
