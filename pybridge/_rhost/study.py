"""A study that R drives batch by batch, and the R functions that it calls back."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from .._base.threads import thread_count
from .._study.design import ForeignError, run_batch
from .._study.lifetime import Guard, end_with_parent
from .._study.run import Run
from .wire import Node, decode, encode

# Set while a batch runs, once Python has heard an interrupt.
_interrupted = False


@contextmanager
def _watching_interrupts() -> Iterator[None]:
    """Note an interrupt that reticulate 1.28 would turn into an error of R's.

    One that comes while a user's function calls the core could be caught there, by a `try` meant
    for a failed fit. That reticulate's signal handler asks R whether an interrupt is pending, and
    the question fails if R meets the interrupt first.
    """
    global _interrupted
    signals: Any = sys.modules.get("rpytools.signals")
    ask_r: Any = getattr(signals, "_callback", None)

    def pending(reset: bool) -> bool:
        global _interrupted
        try:
            _interrupted |= bool(answer := ask_r(reset))
        except Exception as error:
            _interrupted = True
            raise KeyboardInterrupt from error
        return bool(answer)

    if ask_r:
        signals._callback = pending  # noqa: SLF001
    try:
        yield
    finally:
        _interrupted = False
        if ask_r:
            signals._callback = ask_r  # noqa: SLF001


class RFunction:
    def __init__(self, node: Node) -> None:
        self._call, self._fingerprint = node["call"], node["fingerprint"]

    def __study_fingerprint__(self, version: int) -> tuple[str, list[str]]:
        reply = decode(self._fingerprint(version))
        if reply is None:
            raise KeyboardInterrupt
        if "error" in reply:
            raise ForeignError(reply["error"])
        return reply["digest"], list(reply["doubts"] or ())

    def __study_draw__(self, n: int, seed: int) -> None:
        """Draw a generator's sample. It stays in R, where it replaces the argument None."""
        self(float(n), seed=seed, hold=True)

    def __call__(self, *arguments: Any, seed: int | None = None, hold: bool = False) -> Any:
        request = encode(list(arguments))
        try:
            answer = self._call(request, seed, hold)
        except Exception as error:  # Its errors come as replies, so this is no failed replicate.
            raise KeyboardInterrupt from error
        reply = decode(answer)
        if reply is None or _interrupted:
            raise KeyboardInterrupt
        for message in reply["warnings"]:
            warnings.warn(message, stacklevel=2)
        if "error" in reply:
            raise ForeignError(reply["error"])
        return reply["value"]


# Studies under way. A forked worker inherits its study and a socket worker starts it again. Both
# know a batch by its place among all the batches.
_RUNS: dict[int, Run] = {}
_GUARDS: dict[int, Guard] = {}
_HANDLES = count(1)

# What release 0.1.0 stored as a replicate's error when it was interrupted.
_FALSE_FAILURE = "RuntimeError: (Unknown exception occurred)"


def _study_start(**options: Any) -> dict[str, Any]:
    handle = next(_HANDLES)
    _RUNS[handle] = run = Run(**options)
    run.records = {
        batch: records
        for batch, records in run.records.items()
        if all(record["error"] != _FALSE_FAILURE for record in records)
    }
    pending = [at for at, batch in enumerate(run.batches) if batch not in run.records]
    return {
        "handle": handle,
        "pending": np.array(pending, int),
        "seed": run.design.seed,
        "sizes": np.array([batch.last - batch.first + 1 for batch in run.batches]),
        "suspects": np.array([run.batches.index(batch) for batch, _ in run.unfinished()], int),
    }


def _study_batch(
    handle: int,
    number: int,
    position: int | None = None,
    keep_failure: bool = True,
    in_session: bool = False,
) -> dict[str, Any] | None:
    """Run one batch and keep it in the checkpoint, or return None if that was interrupted.

    With a position, only that replicate of it is run, and not kept. The batch is a failure if all
    its replicates failed.
    """
    run = _RUNS[handle]
    batch = run.batches[int(number)]
    if position is not None:
        batch = batch.singles()[int(position)]
    try:
        with _watching_interrupts():
            records = run.here(batch) if in_session else run_batch(run.design, batch)
    except KeyboardInterrupt:
        return None
    failed = all(record["error"] is not None for record in records)
    if position is None and (keep_failure or not failed):
        run.store(batch, records)
    return {"records": json.dumps(records), "failure": records[0]["error"] if failed else None}


def _study_assemble(
    handle: int, number: int, singles: list[str], any_worked: bool
) -> dict[str, Any]:
    """Assemble a batch from its replicates' records, which are "" where the worker died."""
    run, batch = _RUNS[handle], _RUNS[handle].batches[int(number)]
    finished = [json.loads(text)[0] if text else None for text in singles]
    any_worked = any_worked or any(finished)
    records = [
        record or run.killed(single, "", any_worked)
        for record, single in zip(finished, batch.singles(), strict=True)
    ]
    run.store(batch, records)
    return {"records": json.dumps(records), "worked": any_worked}


def _study_finish(handle: int, batches: list[str]) -> pd.DataFrame:
    run = _RUNS[handle]
    run.records.update(zip(run.pending, map(json.loads, batches), strict=True))
    return run.results()


def _study_guard(python: str, workers: list[float]) -> int:
    handle = next(_HANDLES)
    _GUARDS[handle] = Guard(python, map(int, workers))
    return handle


STUDY_STEPS: dict[str, Callable[..., Any]] = {
    "study_start": _study_start,
    "study_batch": _study_batch,
    "study_assemble": _study_assemble,
    "study_guard": _study_guard,
    "study_unguard": lambda handle: _GUARDS.pop(handle).dismiss(),
    "end_with_parent": lambda parent: end_with_parent(int(parent)),
    "thread_count": thread_count,
    "study_finish": _study_finish,
    "study_drop": lambda handle: _RUNS.pop(handle) and None,
}
