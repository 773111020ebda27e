"""The verdict on two outcomes of one call."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._types import Array
from ..compat import genord
from ._calls import Call, Outcome, r_name
from ._peers import calibration
from ._tolerances import EXACT, limit

_COLUMNS = ["field", "difference", "tolerance", "ok", "why"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`. It is true unless the verdict is "mismatch".

    Attributes
    ----------
    verdict
        "match"; "both_refuse"; "peer_wrong" if the peer refused the target or missed its own
        tolerance while mvtnorm confirms our answer, or missed one that we refuse; otherwise
        "mismatch".
    differences
        For each field, the difference and tolerance of the entry nearest to failing, and the
        reason for that tolerance. For rows, the difference is the share of values that differ.
    python, r
        Each side's fields.
    """

    function: str
    peer: str
    version: str
    verdict: str
    differences: pd.DataFrame
    note: str
    python: dict[str, Array]
    r: dict[str, Array]

    def __bool__(self) -> bool:
        return self.verdict != "mismatch"

    def __repr__(self) -> str:
        lines = [f"{self.function} against {self.peer} {self.version}: {self.verdict}", self.note]
        if len(self.differences):
            lines.append(self.differences.to_string(index=False, float_format="{:.2g}".format))
        return "\n".join(filter(None, lines))


def judge(call: Call, version: str, theirs: Outcome, tolerance: float | None = None) -> Comparison:
    ours = call.run(version)
    rows, note = [], ""
    if ours.error and theirs.error:
        verdict, note = "both_refuse", f"pybridge: {ours.error} R: {theirs.error}"
    elif ours.error and set(theirs.witness) == {"maxerr"}:
        miss = f"R answers, but misses the target by {theirs.witness['maxerr'][0]:.2g}."
        verdict, note = "peer_wrong", f"{miss} pybridge refuses: {ours.error}"
    elif ours.error:
        verdict, note = "mismatch", f"R answers, but pybridge refuses: {ours.error}"
    else:
        if theirs.error:
            verdict, note = "mismatch", f"R refuses: {theirs.error}"
        else:
            rows = _differences(call, ours.fields, theirs.fields, tolerance)
            verdict = "match" if all(row[3] for row in rows) else "mismatch"
        if verdict == "mismatch" and "latent" in theirs.witness:
            evidence = _against_witness(call, ours.fields, theirs.witness)
            if all(row[3] for row in evidence):
                fault = note or f"{call.peer} misses the target by more than its own tolerance."
                verdict, rows, note = (
                    "peer_wrong",
                    evidence,
                    f"{fault} mvtnorm confirms our answer.",
                )
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return Comparison(
        r_name(call.function), call.peer, version, verdict, table, note, ours.fields, theirs.fields
    )


def _differences(
    call: Call, ours: dict[str, Array], theirs: dict[str, Array], tolerance: float | None
) -> list[tuple[str, float, float, bool, str]]:
    rows = []
    for name in dict.fromkeys([*ours, *theirs]):
        if name not in ours or name not in theirs or ours[name].shape != theirs[name].shape:
            rows.append((name, np.inf, 0.0, False, "the two results differ in shape"))
        elif not name.endswith(" se"):
            allowed = limit(call, name, ours, theirs) if tolerance is None else (tolerance, "given")
            rows.append(_row(name, ours[name], theirs[name], *allowed))
    return rows


def _row(
    name: str, ours: Array, theirs: Array, tolerance: Array | float, why: str
) -> tuple[str, float, float, bool, str]:
    same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    if name == "rows":
        gaps = np.array([(~same).sum() / max(same.size, 1)])
    else:
        with np.errstate(invalid="ignore"):
            gaps = np.where(same, 0.0, np.nan_to_num(np.abs(ours - theirs), nan=np.inf))
    allowed = np.nan_to_num(np.broadcast_to(tolerance, gaps.shape))
    worst = np.argmax(gaps / np.maximum(allowed, 1e-30))
    gap, most = float(gaps.flat[worst]), float(allowed.flat[worst])
    return name, gap, most, gap <= most, why


def _against_witness(
    call: Call, ours: dict[str, Array], witness: dict[str, Array]
) -> list[tuple[str, float, float, bool, str]]:
    arguments = calibration(call) or {}
    latent = ours["SigmaC"] if "SigmaC" in ours else genord.ordcont(**arguments).SigmaC
    target = np.asarray(arguments["Sigma"], float)
    rows = [
        _row("SigmaC", latent, witness["latent"], EXACT[0], "the matrix that mvtnorm was given"),
        _row(
            "SigmaO", target, witness.get("value", target + np.nan), 1e-8, "mvtnorm's result for it"
        ),
    ]
    drawn: dict[str, Array] = {
        name: ours[name] for name in ("rows", "next uniform") if name in ours
    }
    return rows + _differences(
        call, drawn, {name: witness[name] for name in drawn if name in witness}, None
    )
