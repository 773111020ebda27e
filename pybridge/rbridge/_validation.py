"""One run of ``pybridge compare``: each check is made, or listed with the reason why it was not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .._base import InputError, SetupError, listing
from . import _peers, _recording, _suite
from ._calls import Call, r_name
from ._criteria import Finding, as_table
from ._judge import Comparison, judge
from ._model_checks import ModelChecks
from ._peers import Answer
from ._stated import Stated
from ._suite import Case

PEERS = ("GenOrd", "orddata", "bindata", "mvtnorm")


class NotChecked(NamedTuple):
    case: str
    what: str
    why: str


@dataclass
class Validation:
    """The results of one run. `wanted` lists the peers that the user named."""

    wanted: Sequence[str]
    library: _peers.Library
    record: Path | None
    recording: _recording.Recording | None
    seed: int
    results: list[tuple[str, Comparison]] = field(default_factory=list)
    not_checked: list[NotChecked] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.versions = self._versions()

    @property
    def ok(self) -> bool:
        return all(result for _, result in self.results)

    def run(self, models: Sequence[Stated], others: Sequence[Case] = ()) -> None:
        cases = [case for stated in models for case in _suite.of_stated(stated, self.seed)]
        runnable = self._runnable([*cases, *others], bool(models))
        for stated in models:
            self._check_model(stated)
        if self.recording and not self.ok:  # A wrong latent matrix is in no recorded call.
            lacking = [case for case in runnable if not self.recording.holds(case.call)]
            runnable = [case for case in runnable if self.recording.holds(case.call)]
            for case in lacking:
                self._skip(case, "the model is not the one that was recorded")
        answers = self._answers([case.call for case in runnable])
        for case, (call, answer) in zip(runnable, answers, strict=True):
            result = judge(call, *answer, replayed=bool(self.recording))
            self.results.append((case.label, result))
        if not self.results:
            raise InputError(
                "the recording has no peer that can compute this model, so nothing was compared. "
                "Record it again where R is."
            )

    def _versions(self) -> dict[str, str | None]:
        """Return each peer's version. Of several in a recording, the newest makes most calls."""
        if self.recording is None:
            look_up = _peers.require if self.wanted else _peers.version_of
            return {peer: look_up(peer, self.library) for peer in self.wanted or PEERS}
        recorded = self.recording.versions()
        if lacking := [peer for peer in self.wanted if peer not in recorded]:
            raise InputError(
                f"{self.recording.name!r} has no answers of {listing(lacking)}. Record it again "
                "where R has every peer that you name."
            )
        return {
            peer: recorded[peer][-1] if peer in recorded else None for peer in self.wanted or PEERS
        }

    def _obstacle(self, case: Case) -> str | None:
        peer, version = case.call.peer, self.versions[case.call.peer]
        if case.obstacle:
            return case.obstacle
        if version is None:
            return f"{peer} is not {'recorded' if self.recording else 'installed'}"
        if peer == "GenOrd" and version.startswith("1.") and "df" in case.call.arguments:
            return "GenOrd 1 has no t copula"
        return None

    def _skip(self, case: Case, why: str) -> None:
        what = f"{r_name(case.call.function)} against {case.call.peer}"
        self.not_checked.append(NotChecked(case.label, what, why))

    def _runnable(self, cases: list[Case], has_models: bool) -> list[Case]:
        """Return the cases that can run, and list the others as not checked."""
        cases = [case for case in cases if case.call.peer in self.versions]
        runnable = []
        for case in cases:
            if why := self._obstacle(case):
                self._skip(case, why)
            else:
                runnable.append(case)
        used = {case.call.peer for case in runnable} | ({"mvtnorm"} if has_models else set())
        self._require_named_peers(cases, used)
        if not self.recording and not self.wanted and used <= {"mvtnorm"}:
            self._refuse_missing_peers(cases)
        return runnable

    def _require_named_peers(self, cases: list[Case], used: set[str]) -> None:
        """Raise an error if a peer that the user named gets no call."""
        for peer in self.wanted:
            if peer not in used:
                reasons = [self._obstacle(case) for case in cases if case.call.peer == peer]
                why = reasons[0] if reasons else "it has no function for such a model"
                raise InputError(
                    f"nothing can be compared with {peer}: {why}. Leave that peer out."
                )

    def _refuse_missing_peers(self, cases: list[Case]) -> None:
        """Raise an error if only mvtnorm is left because the other peers are not installed."""
        suitable = {case.call.peer for case in cases if not case.obstacle}
        if absent := sorted(peer for peer in suitable if self.versions[peer] is None):
            stand_ins = [peer for peer in absent if _peers.stand_in(peer, self.library)]
            note = (
                f" (pb_replace()'s stand-in for {listing(stand_ins)} does not count)"
                if stand_ins
                else ""
            )
            raise SetupError(
                f"R has none of {listing(absent)}{note}. Install one, name its folder with "
                "--library, or compare with mvtnorm alone: --peer mvtnorm."
            )

    def _answers(self, calls: list[Call]) -> list[tuple[Call, Answer]]:
        """Return each call with exactly the numbers that R was given, and R's answer."""
        if self.recording:
            return [self.recording.find(call) for call in calls]
        if self.record:
            answers = _recording.record(self.record, calls, self.library)
        else:
            answers = [_peers.run(call, self.library) for call in calls]
        return list(zip(calls, answers, strict=True))

    def _check_model(self, stated: Stated) -> None:
        if self.recording and not self.recording.has_function("model"):
            self._check_model_without_r(stated)
            return
        [(call, answer)] = self._answers([stated.call()])
        seed = self.seed if stated.seed is None else stated.seed
        checks = ModelChecks(stated, call.arguments["Sigma"], answer.outcome, seed)
        results = checks.results(answer.version, bool(self.recording))
        self.results += [(stated.label, result) for result in results]
        self.not_checked += [NotChecked(stated.label, *one) for one in checks.not_checked()]

    def _check_model_without_r(self, stated: Stated) -> None:
        what = "the target, the margins, the tables, the associations and the sample"
        why = "the recording has no answers about a whole model; record it again to add them"
        self.not_checked.append(NotChecked(stated.label, what, why))
        if stated.floor is None and not stated.target_error <= 1e-8:
            miss = Finding("achieved", stated.target_error, 1e-8, False, "as pybridge computes it")
            table, note = as_table([miss]), "The model misses its target."
            result = Comparison("target", "the file", "", "mismatch", table, note, {}, {}, True)
            self.results.append((stated.label, result))
