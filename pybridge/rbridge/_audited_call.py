"""One distinct call of an audited script: what it asked for, what it got, and what would change."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._base import Array, Error
from ..compat._session import GenOrdVersion, Session
from ..compat._stream import Twister
from . import _fields
from ._achieved import Achieved, Miss, achieved, latent_of, worst_miss
from ._calls import Call, Outcome
from ._request import Request

# They change nothing in pybridge, and nothing that is judged.
_IGNORED = ("simulvals", "colnames", "control")
# An estimate of df has no scale on which a tolerance for correlations means anything.
_NOT_COMPARED = ("df", "se", "log.lik", "feasible", "message")
# A correlation's standard error can be trusted with so many values outside the commonest category.
_ENOUGH = 500


@dataclass
class AuditedCall:
    peer: str
    version: str
    function: str
    # The script's own words, at the first of these calls.
    text: str
    times: int
    # Where the script's R looked for the peer.
    libraries: list[str] = field(default_factory=list)
    # None if its arguments could not be kept.
    call: Call | None = None
    miss: Miss | None = None
    # How much of the miss may be sampling error, if it is an estimate.
    error: float = 0.0
    # The share of sampled values that pybridge would change.
    changed: float | None = None
    refusal: str | None = None
    peer_failed: bool = False
    # Why the peer's answer could not be judged.
    obstacle: str | None = None
    remarks: list[str] = field(default_factory=list)

    def exceeds(self, tolerance: float) -> bool:
        return self.miss is not None and bool(self.miss.size - self.error > tolerance)

    def is_undecided(self, tolerance: float) -> bool:
        unclear = self.miss is not None and abs(self.miss.size - tolerance) < self.error
        return unclear or self.obstacle is not None


def audited(evidence: dict[str, Any]) -> AuditedCall:
    found = AuditedCall(
        evidence["package"],
        evidence["version"],
        evidence["name"],
        evidence["text"],
        int(evidence["times"]),
        evidence["libraries"],
        peer_failed=evidence["failed"],
    )
    if evidence["arguments"] is None:
        if not found.peer_failed:
            found.obstacle = "its arguments could not be read, or were too large to keep"
        return found
    given = {
        name.replace(".", "_"): _without_names(value)
        for name, value in dict(evidence["arguments"]).items()
        if name not in _IGNORED and value is not None
    }
    try:
        found.call = call = Call.of(found.function, (), given, found.peer, 1)
        if call.is_sampler:
            _judge_sample(found, call, evidence.get("drawn"))
        else:
            _judge_value(found, call, evidence.get("value"))
    except Error as error:
        found.obstacle = None if found.peer_failed else str(error)
    if found.refusal and not (found.miss or found.peer_failed or found.obstacle):
        found.obstacle = "pybridge refuses its arguments"
    return found


def _without_names(value: Any) -> Any:
    """The peers go by position."""
    if isinstance(value, dict):
        return [_without_names(item) for item in value.values()]
    if isinstance(value, list):
        return [_without_names(item) for item in value]
    return value.to_numpy() if isinstance(value, pd.Series) else value


def _judge_value(found: AuditedCall, call: Call, value: Any) -> None:
    ours = call.run(found.version)
    found.refusal = ours.error
    if found.peer_failed:
        return
    theirs = call.theirs(value, np.empty(0), found.version).fields
    if call.function in ("ordcont", "commonprob2sigma"):
        latent = latent_of(call.function, theirs, {})
        found.peer_failed = latent is None  # GenOrd 2 returns NA for a matrix that is not valid.
        if latent is not None and call.request:
            found.miss = worst_miss(call.request, achieved(call.function, call.request, latent))
    elif call.function == "check_ordcorr":
        found.remarks.append("it is a random search, so pybridge would find other rows")
    elif not ours.error:
        found.miss = _largest_difference(call, ours.fields, theirs)
        if found.miss is None:
            found.obstacle = "its result has another form than pybridge's"


def _largest_difference(call: Call, ours: _fields.Fields, theirs: _fields.Fields) -> Miss | None:
    rows = len(call.arguments["x"]) if call.function.startswith("logL") else 1
    misses = []
    for name, given in theirs.items():
        if name.startswith(_NOT_COMPARED) or not given.size:
            continue
        if name not in ours or ours[name].size != given.size:
            return None
        exact, given = np.ravel(ours[name]) / rows, np.ravel(given) / rows
        gaps = np.where(np.isnan(exact) & np.isnan(given), 0, np.abs(given - exact))
        if np.isnan(gaps).any():
            return None
        at = np.argmax(gaps)
        what = "value a row" if rows > 1 else "bound" if call.function == "corrcheck" else name
        misses.append(Miss(what, *np.nan_to_num([exact[at], given[at]]).tolist()))
    return max(misses, key=lambda miss: miss.size, default=None)


def _judge_sample(found: AuditedCall, call: Call, drawn: dict[str, Any] | None) -> None:
    def ours(genord: GenOrdVersion = "2.1") -> Outcome:
        n, stream = drawn["n"] if drawn else 1, Twister.seeded(1)
        if drawn and np.ndim(drawn["seed"]):
            stream = Twister.at(np.nan_to_num(drawn["seed"][1:], nan=-(2**31)).astype(np.int64))
        same = Call(call.function, call.arguments | {"n": n}, call.peer)
        return same.run(found.version, Session(stream, lambda _: None, genord=genord))

    outcome = ours()
    found.refusal = outcome.error
    if drawn is None:
        return
    if "value" not in drawn:
        found.obstacle = "it failed when it was made again"
        return
    rows = np.reshape(drawn["value"], (round(drawn["n"]), -1)) if drawn["n"] else np.empty((0, 0))
    if rows.size and not outcome.error and outcome.fields["rows"].shape == rows.shape:
        found.changed = float(np.mean(outcome.fields["rows"] != rows))
        if found.peer == "GenOrd" and found.version.startswith("1."):
            share = np.mean(ours("1.4").fields["rows"] != rows)
            option = 'options(pybridge.genord = "1.4")'
            found.remarks.append(f"with {option}, {percent(share)} of the values would change")
        elif not call.same_rows(found.version) and found.changed > 0.05:
            found.remarks.append("pybridge draws other rows from the same distribution")
        if outcome.fields["next uniform"][0] != drawn["following"]:
            found.remarks.append("the script's later random numbers would change too")
    if call.request and rows.size:
        _judge_distribution(found, call.function, call.request, rows, drawn.get("latent"))


def _judge_distribution(
    found: AuditedCall, function: str, request: Request, rows: Array, latent: Any
) -> None:
    """Exactly from the latent matrix, if the rows bear it out. Otherwise from the rows alone."""
    count, n = len(request.values), len(rows)
    if rows.shape[1] != count:
        found.obstacle = "its rows have another number of columns than it has margins"
        return
    # Together the estimates stay within this many standard errors in all but 1 of 10,000 audits.
    z = -float(ndtri(5e-5 / (count**2 + sum(map(len, request.values)))))
    seen, error = _observed(request, rows), z * _standard_error(request, rows)
    if np.shape(latent) == (count, count) or (count == 1 and latent is not None):
        exact = achieved(function, request, np.atleast_2d(latent))
        p, shares = (np.concatenate(one.probabilities) for one in (exact, seen))
        same_margins = (np.abs(shares - p) <= z * np.sqrt(p * (1 - p) / n) + z**2 / 3 / n).all()
        too_few = n * min(1 - own.max() for own in exact.probabilities) < _ENOUGH
        if same_margins and (
            too_few or np.abs(seen.correlations - exact.correlations).max() < error
        ):
            found.miss = worst_miss(request, exact)
            return
    found.miss, found.error = worst_miss(request, seen), error
    found.remarks.append(f"its miss is estimated from {n:,} rows, to within {found.error:.2g}")


def _observed(request: Request, rows: Array) -> Achieved:
    sizes = np.cumsum(list(map(len, request.values)))[:-1]
    shares = np.split(_fields.counts(rows, request) / len(rows), sizes)
    z = _standardised(request, rows)
    latent = np.eye(len(shares)) if request.latent is None else request.latent
    return Achieved(z.T @ z / len(rows), shares, latent)


def _standardised(request: Request, rows: Array) -> Array:
    scores = pd.DataFrame(rows).rank().to_numpy() if request.spearman else rows
    spread = scores.std(axis=0)
    return (scores - scores.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


def _standard_error(request: Request, rows: Array) -> float:
    """The largest among the correlations and the shares."""
    squares = _standardised(request, rows) ** 2
    products = np.triu(squares.T @ squares, 1) / len(rows)
    return float(np.sqrt(max(products.max(), 0.25) / len(rows)))


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if 0 < share < 0.1 else f"{share:.0%}"
