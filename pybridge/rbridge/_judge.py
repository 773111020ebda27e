"""Compare the outcomes of a call in pybridge and in R, and give a verdict."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._base import Array, Error
from ._achieved import Miss, achieved, latent_of, worst_miss
from ._calls import Call, Outcome, r_name
from ._criteria import Criterion, Finding, as_table
from ._fields import SUMMARY, Fields
from ._invariants import promises
from ._tolerances import against_peer, against_witness
from ._witness import EDGE

_ORDCONT = ("SigmaC", "SigmaO", "Sigma", "niter", "maxerr")

# A peer's miss of more than this is reported in the note even where it is within the tolerance.
_NOTABLE = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`. It is true unless the verdict is "mismatch".

    Attributes
    ----------
    verdict
        "match"; "both_refuse"; "peer_wrong" if the peer refused the target or missed its own
        tolerance while mvtnorm confirms our answer, or missed one that we refuse and that mvtnorm
        finds out of reach; otherwise "mismatch".
    differences
        For each field, the difference and tolerance of the entry nearest to failing, and the
        reason for that tolerance. For rows, the difference is the share of values that differ.
    python, r
        Each side's fields.
    replayed
        Whether R's side came from a recording.
    peer_miss
        How far the peer's latent matrix leaves it from the target or the margins that were asked
        for, by exact computation. None if the call has no target or the peer gave no such matrix.
    """

    function: str
    peer: str
    version: str
    verdict: str
    differences: pd.DataFrame
    note: str
    python: dict[str, Array]
    r: dict[str, Array]
    replayed: bool = False
    peer_miss: float | None = None

    def __bool__(self) -> bool:
        return self.verdict != "mismatch"

    def __repr__(self) -> str:
        lines = [f"{self.function} against {self.peer} {self.version}: {self.verdict}", self.note]
        if len(self.differences):
            lines.append(self.differences.to_string(index=False, float_format="{:.2g}".format))
        return "\n".join(filter(None, lines))


class Standard:
    """All criteria for pybridge's result, derived only from the call and from R's outcome."""

    def __init__(self, call: Call, theirs: Outcome, tolerance: float | None = None) -> None:
        self._call, self._theirs, self._tolerance = call, theirs, tolerance

    @cached_property
    def _criteria(self) -> tuple[list[Criterion], list[Criterion]]:
        """Return the criteria from the peer, and those that hold even if the peer is wrong."""
        call, theirs = self._call, self._theirs
        always = [*against_witness(call, theirs.witness), *promises(call, theirs.fields)]
        return list(against_peer(call, theirs, self._tolerance)), always

    def rule(self, ours: Outcome) -> tuple[str, str, list[Finding]]:
        """Return the verdict, a note on it, and one finding for each field."""
        theirs, witness = self._theirs, self._theirs.witness
        if ours.error:
            return *self._on_refusal(ours), []
        if "unreachable" in witness:
            return "mismatch", "pybridge answers, but mvtnorm finds the target out of reach.", []
        note = f"R refuses: {theirs.error}" if theirs.error else ""
        by_peer, always = (
            [(one, one.apply(ours.fields)) for one in group] for group in self._criteria
        )
        findings = [] if theirs.error else self._by_field(ours.fields, by_peer + always)
        if findings and all(one.ok for one in findings):
            return "match", "", findings
        if "latent" in witness and (theirs.error or "maxerr" in witness):
            findings = self._by_field(ours.fields, always)
            note = note or f"{self._call.peer} misses the target by more than its own tolerance."
            if all(one.ok for one in findings):
                return "peer_wrong", f"{note} mvtnorm confirms our answer.", findings
            note += " mvtnorm does not confirm our answer."
        return "mismatch", note, findings

    def _on_refusal(self, ours: Outcome) -> tuple[str, str]:
        theirs, witness = self._theirs, self._theirs.witness
        reached = "latent" in witness and np.linalg.eigvalsh(witness["latent"])[0] > EDGE
        if theirs.error and reached and not ours.malformed:
            return "mismatch", f"mvtnorm reaches the target, but pybridge refuses: {ours.error}"
        if theirs.error:
            return "both_refuse", f"pybridge: {ours.error} R: {theirs.error}"
        if "maxerr" in witness and "unreachable" in witness:
            miss = f"R answers, but misses the target by {witness['maxerr'][0]:.2g}."
            return "peer_wrong", f"{miss} pybridge refuses: {ours.error}"
        return "mismatch", f"R answers, but pybridge refuses: {ours.error}"

    def _by_field(self, ours: Fields, applied: list[tuple[Criterion, Finding]]) -> list[Finding]:
        """Return each field's finding nearest to failing. A field without a criterion fails."""
        settled = {criterion.field for criterion, _ in applied if criterion.settles}
        if settled & {"rows", "shape"}:  # A sample is judged by its rows or by their summary.
            settled |= {"rows", "next uniform", *SUMMARY}
        findings = [finding for one, finding in applied if one.settles or not finding.ok]
        findings += [
            Finding(name, np.inf, 0.0, False, "R's side has nothing to judge it by")
            for name in ours
            if name not in settled
        ]
        order = _ORDCONT if self._call.function == "ordcont" else tuple(self._theirs.fields)
        if [name for name in ours if name in order] != [name for name in order if name in ours]:
            findings.append(Finding("order", np.inf, 0.0, False, "the fields are not in R's order"))
        worst: dict[str, Finding] = {}
        for finding in findings:
            worst[finding.field] = max(worst.get(finding.field, finding), finding, key=_severity)
        return list(worst.values())


def _severity(finding: Finding) -> tuple[bool, float]:
    return not finding.ok, finding.difference / max(finding.tolerance, 1e-30)


def judge(
    call: Call,
    version: str,
    theirs: Outcome,
    tolerance: float | None = None,
    replayed: bool = False,
) -> Comparison:
    ours = call.run(version)
    verdict, note, findings = Standard(call, theirs, tolerance).rule(ours)
    miss = _peer_miss(call, theirs)
    if miss and (verdict == "peer_wrong" or miss.size > _NOTABLE):
        note = f"{note} {call.peer}'s latent matrix gives {miss}.".lstrip()
    names = r_name(call.function), call.peer, version
    table, size = as_table(findings), miss.size if miss else None
    return Comparison(*names, verdict, table, note, ours.fields, theirs.fields, replayed, size)


def _peer_miss(call: Call, theirs: Outcome) -> Miss | None:
    request, latent = call.request, latent_of(call.function, theirs.fields, theirs.witness)
    if request is None or request.target is None or latent is None:
        return None
    try:
        return worst_miss(request, achieved(call.function, request, latent))
    except Error:  # Margins that the peer took and pybridge cannot.
        return None
