"""The audit of an R script: its distinct calls of the peers, worst first, and one verdict."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._base import checks, listing
from . import _tracing
from ._audited_call import AuditedCall, audited, percent

TOLERANCE = 0.005

_ROWS_SHOWN = 15
# What a script loads or calls if it starts other programs.
_LAUNCHING_PACKAGES = {"batchtools", "callr", "clustermq", "future", "mirai", "Rmpi", "snow"}
_LAUNCHING_FUNCTIONS = {"makeCluster", "makePSOCKcluster", "pipe", "shell", "system", "system2"}


@dataclass(frozen=True)
class Audit:
    script: str
    tolerance: float
    # The script's exit status.
    status: int
    calls: list[AuditedCall]
    not_watched: list[str]
    # How many processes beside the script's own made watched calls.
    other_processes: int

    @property
    def verdict(self) -> Literal["affected", "incomplete", "unaffected"]:
        if any(call.exceeds(self.tolerance) for call in self.calls):
            return "affected"
        undecided = any(call.is_undecided(self.tolerance) for call in self.calls)
        return "incomplete" if undecided or self.status or not self.calls else "unaffected"

    def table(self) -> pd.DataFrame:
        """Return a table with one row for each distinct call."""

        def row(call: AuditedCall) -> dict[str, Any]:
            miss = call.miss
            return {
                "function": call.function,
                "peer": f"{call.peer} {call.version}",
                "call": call.text,
                "times": call.times,
                "margins": _margins(call),
                "quantity": miss.what if miss else None,
                "asked": miss.asked if miss else math.nan,
                "achieved": miss.achieved if miss else math.nan,
                "miss": miss.size if miss else math.nan,
                "changed": math.nan if call.changed is None else call.changed,
                "peer_failed": call.peer_failed,
                "refused": call.refusal is not None,
                "note": "; ".join(_remarks(call)),
            }

        columns = list(row(AuditedCall("", "", "", "", 0)))
        return pd.DataFrame(map(row, self.calls), columns=columns)

    def __str__(self) -> str:
        parts = [f"Audit of {self.script}"]
        if self.calls:
            peers = sorted({f"{call.peer} {call.version}" for call in self.calls})
            others = self.other_processes
            parts[0] += f", with {', '.join(peers)}"
            parts[0] += f", in {others + 1} processes" if others else ""
            parts += [self._shown_table(), _wrapped(self._notes())]
        parts.append(_wrapped(f"Not watched: {line}." for line in self.not_watched))
        parts.append(_wrapped([f"Verdict: {self.verdict}. {' '.join(self._reasons())}"]))
        return "\n\n".join(filter(None, parts))

    def _shown_table(self) -> str:
        def row(call: AuditedCall) -> dict[str, Any]:
            miss, text = call.miss, call.text
            return {
                "call": f"{text if len(text) <= 32 else text[:29] + '...':<32}",
                "times": f"{call.times:,}",
                "asked for": f"{miss.what} = {miss.asked:.4g}" if miss else "-",
                "achieved": f"{miss.achieved:.4f}" if miss else "failed" * call.peer_failed or "-",
                "miss": f"{miss.size:.2g}" if miss else "-",
                "changed": "-" if call.changed is None else percent(call.changed),
                "pybridge": "refuses" if call.refusal else "answers" if call.call else "-",
            }

        shown = pd.DataFrame(map(row, self.calls[:_ROWS_SHOWN]))
        shown.index += 1
        rest = len(self.calls) - len(shown)
        return shown.to_string() + (f"\n... and {rest:,} more, none of them worse" if rest else "")

    def _notes(self) -> Iterator[str]:
        places = defaultdict(list)
        for place, call in enumerate(self.calls[:_ROWS_SHOWN], 1):
            margins = textwrap.shorten(_margins(call), 160) * call.exceeds(self.tolerance)
            for remark in [f"the probabilities are {margins}"] * bool(margins) + _remarks(call):
                places[remark.rstrip(".")].append(str(place))
        return (f"{', '.join(numbers)}: {remark}." for remark, numbers in places.items())

    def _reasons(self) -> Iterator[str]:
        calls = self.calls
        total = f"{len(calls):,} distinct call{'s' * (len(calls) != 1)}"
        worst = max((call.miss.size for call in calls if call.miss), default=None)
        if beyond := sum(call.exceeds(self.tolerance) for call in calls):
            yield f"{beyond:,} of {total} missed by more than {self.tolerance:g}, the worst by"
            yield f"{worst:.2g}."
        elif worst is not None:
            yield f"Of {total}, none is shown to miss by more than {self.tolerance:g}."
        elif not calls:
            yield "No call of GenOrd, orddata or bindata was seen."
        for count, words in (
            (sum(call.is_undecided(self.tolerance) for call in calls), "{:,} could not be judged."),
            (sum(bool(call.refusal) for call in calls), "pybridge would refuse {:,}."),
            (
                sum(call.peer_failed and bool(call.call) and not call.refusal for call in calls),
                "pybridge would answer {:,} where the peer failed.",
            ),
            (self.status, "The script failed with status {}, so this covers what ran before."),
        ):
            if count:
                yield words.format(count)


def _wrapped(lines: Any) -> str:
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="   ") for line in lines)


def _margins(call: AuditedCall) -> str:
    """Return a call's marginal probabilities as text, to distinguish the calls of one line."""
    request = call.call.request if call.call else None
    listed = (
        ", ".join(f"{share:.4g}" for share in p) for p in (request.probabilities if request else ())
    )
    return ", ".join(f"({text})" for text in listed)


def _remarks(call: AuditedCall) -> list[str]:
    refusal = [f"pybridge refuses: {call.refusal}"] if call.refusal else []
    return [f"not judged, as {call.obstacle}"] * bool(call.obstacle) + refusal + call.remarks


def as_tolerance(tolerance: float) -> float:
    return checks.number("tolerance", tolerance, 0, np.inf)


def from_evidence(script: str, folder: Path, tolerance: float) -> Audit:
    """Return the audit of the script that R ran in `folder` after `_tracing.prepare`."""
    ending, evidence = _tracing.read(folder)

    def severity(call: AuditedCall) -> tuple[Any, ...]:
        size = call.miss.size - call.error if call.miss else 0.0
        beyond = size if size > tolerance else 0.0
        return beyond, bool(call.obstacle), bool(call.refusal), call.peer_failed, size, call.times

    calls = sorted(map(audited, evidence), key=severity, reverse=True)
    status, others = int(ending["status"]), int(ending["other_processes"])
    return Audit(script, tolerance, status, calls, list(_not_watched(ending)), others)


def _not_watched(ending: dict[str, Any]) -> Iterator[str]:
    if not ending["started"]:
        yield "the whole script, as R did not read the profile that R_PROFILE_USER named"
    elif not ending["ended"]:
        yield "how often each call ran, as R did not end in order; each ran at least as shown"
    if "stand-in" in ending["remarks"] or "pybridge" in ending["loaded"]:
        yield "calls that went to pybridge, which the script loads"
    if ending["defined"]:
        yield f"{listing(ending['defined'])}, which the script defines itself"
    loaded, called = set(ending["loaded"]), set(ending["called"])
    if signs := sorted(loaded & _LAUNCHING_PACKAGES | called & _LAUNCHING_FUNCTIONS):
        yield (
            f"any other process (the script uses {listing(signs)}) that runs on another machine, "
            "or starts R with --vanilla or a profile of its own"
        )
