"""One distinct call of an audited script: its target, its result, and what would change."""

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

# These arguments affect neither pybridge's result nor the audit.
_IGNORED = ("simulvals", "colnames", "control")
# A tolerance for correlations has no meaning for these fields.
_NOT_COMPARED = ("df", "se", "log.lik", "feasible", "message")
# A correlation's standard error is reliable with this many values outside the modal category.
_MIN_NONMODAL_COUNT = 500


@dataclass
class AuditedCall:
    peer: str
    version: str
    function: str
    # The source text of the first of these calls.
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
    audit = AuditedCall(
        evidence["package"],
        evidence["version"],
        evidence["name"],
        evidence["text"],
        int(evidence["times"]),
        evidence["libraries"],
        peer_failed=evidence["failed"],
    )
    if evidence["arguments"] is None:
        if not audit.peer_failed:
            audit.obstacle = "its arguments could not be read, or were too large to keep"
        return audit
    given = {
        name.replace(".", "_"): _without_names(value)
        for name, value in dict(evidence["arguments"]).items()
        if name not in _IGNORED and value is not None
    }
    try:
        audit.call = call = Call.of(audit.function, (), given, audit.peer, 1)
        if call.is_sampler:
            _judge_sample(audit, call, evidence.get("drawn"))
        else:
            _judge_value(audit, call, evidence.get("value"))
    except Error as error:
        audit.obstacle = None if audit.peer_failed else str(error)
    if audit.refusal and not (audit.miss or audit.peer_failed or audit.obstacle):
        audit.obstacle = "pybridge refuses its arguments"
    return audit


def _without_names(value: Any) -> Any:
    """Return the value without names, because the peers match margins by position."""
    if isinstance(value, dict):
        return [_without_names(item) for item in value.values()]
    if isinstance(value, list):
        return [_without_names(item) for item in value]
    return value.to_numpy() if isinstance(value, pd.Series) else value


def _judge_value(audit: AuditedCall, call: Call, value: Any) -> None:
    ours = call.run(audit.version)
    audit.refusal = ours.error
    if audit.peer_failed:
        return
    theirs = call.theirs(value, np.empty(0), audit.version).fields
    if call.function in ("ordcont", "commonprob2sigma"):
        latent = latent_of(call.function, theirs, {})
        audit.peer_failed = latent is None  # GenOrd 2 returns NA for a matrix that is not valid.
        if latent is not None and call.request:
            audit.miss = worst_miss(call.request, achieved(call.function, call.request, latent))
    elif call.function == "check_ordcorr":
        audit.remarks.append("it is a random search, so pybridge would find other rows")
    elif not ours.error:
        audit.miss = _largest_difference(call, ours.fields, theirs)
        if audit.miss is None:
            audit.obstacle = "its result has another form than pybridge's"


def _largest_difference(call: Call, ours: _fields.Fields, theirs: _fields.Fields) -> Miss | None:
    rows = len(call.arguments["x"]) if call.function.startswith("logL") else 1
    misses = []
    for name, given in theirs.items():
        if name.startswith(_NOT_COMPARED) or not given.size:
            continue
        if name not in ours or ours[name].size != given.size:
            return None
        exact, given = np.ravel(ours[name]) / rows, np.ravel(given) / rows
        differences = np.where(np.isnan(exact) & np.isnan(given), 0, np.abs(given - exact))
        if np.isnan(differences).any():
            return None
        at = np.argmax(differences)
        what = "value a row" if rows > 1 else "bound" if call.function == "corrcheck" else name
        misses.append(Miss(what, *np.nan_to_num([exact[at], given[at]]).tolist()))
    return max(misses, key=lambda miss: miss.size, default=None)


def _judge_sample(audit: AuditedCall, call: Call, drawn: dict[str, Any] | None) -> None:
    def ours(genord: GenOrdVersion = "2.1") -> Outcome:
        n, stream = drawn["n"] if drawn else 1, Twister.seeded(1)
        if drawn and np.ndim(drawn["seed"]):
            stream = Twister.at(np.nan_to_num(drawn["seed"][1:], nan=-(2**31)).astype(np.int64))
        same = Call(call.function, call.arguments | {"n": n}, call.peer)
        return same.run(audit.version, Session(stream, lambda _: None, genord=genord))

    outcome = ours()
    audit.refusal = outcome.error
    if drawn is None:
        return
    if "value" not in drawn:
        audit.obstacle = "it failed when it was made again"
        return
    rows = np.reshape(drawn["value"], (round(drawn["n"]), -1)) if drawn["n"] else np.empty((0, 0))
    if rows.size and not outcome.error and outcome.fields["rows"].shape == rows.shape:
        audit.changed = float(np.mean(outcome.fields["rows"] != rows))
        if audit.peer == "GenOrd" and audit.version.startswith("1."):
            share = np.mean(ours("1.4").fields["rows"] != rows)
            option = 'options(pybridge.genord = "1.4")'
            audit.remarks.append(f"with {option}, {percent(share)} of the values would change")
        elif not call.same_rows(audit.version) and audit.changed > 0.05:
            audit.remarks.append("pybridge draws other rows from the same distribution")
        if outcome.fields["next uniform"][0] != drawn["following"]:
            audit.remarks.append("the script's later random numbers would change too")
    if call.request and rows.size:
        _judge_distribution(audit, call.function, call.request, rows, drawn.get("latent"))


def _judge_distribution(
    audit: AuditedCall, function: str, request: Request, rows: Array, latent: Any
) -> None:
    """Find the error: exactly if the rows agree with the latent matrix, else by estimation."""
    count, n = len(request.values), len(rows)
    if rows.shape[1] != count:
        audit.obstacle = "its rows have another number of columns than it has margins"
        return
    # Together the estimates stay within this many standard errors in all but 1 of 10,000 audits.
    z = -float(ndtri(5e-5 / (count**2 + sum(map(len, request.values)))))
    seen, error = _observed(request, rows), z * _standard_error(request, rows)
    if np.shape(latent) == (count, count) or (count == 1 and latent is not None):
        exact = achieved(function, request, np.atleast_2d(latent))
        p, shares = (np.concatenate(one.probabilities) for one in (exact, seen))
        same_margins = (np.abs(shares - p) <= z * np.sqrt(p * (1 - p) / n) + z**2 / 3 / n).all()
        too_few = n * min(1 - margin.max() for margin in exact.probabilities) < _MIN_NONMODAL_COUNT
        if same_margins and (
            too_few or np.abs(seen.correlations - exact.correlations).max() < error
        ):
            audit.miss = worst_miss(request, exact)
            return
    audit.miss, audit.error = worst_miss(request, seen), error
    audit.remarks.append(f"its miss is estimated from {n:,} rows, to within {audit.error:.2g}")


def _observed(request: Request, rows: Array) -> Achieved:
    shares = request.by_variable(_fields.counts(rows, request) / len(rows))
    z = _standardised(request, rows)
    latent = np.eye(len(shares)) if request.latent is None else request.latent
    return Achieved(z.T @ z / len(rows), shares, latent)


def _standardised(request: Request, rows: Array) -> Array:
    scores = pd.DataFrame(rows).rank().to_numpy() if request.spearman else rows
    spread = scores.std(axis=0)
    return (scores - scores.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


def _standard_error(request: Request, rows: Array) -> float:
    """Return the largest standard error among the sample's correlations and proportions."""
    squares = _standardised(request, rows) ** 2
    products = np.triu(squares.T @ squares, 1) / len(rows)
    return float(np.sqrt(max(products.max(), 0.25) / len(rows)))


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if 0 < share < 0.1 else f"{share:.0%}"
