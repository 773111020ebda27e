"""Other processes that run batches: local ones or a Dask cluster's. Any of them may die."""

import io
import os
import pickle
import re
import sys
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from .._base import InputError
from .._base.messages import advice, passing
from .._base.threads import thread_count
from .design import Batch, Design, Record, run_batch
from .fingerprint import is_users_module
from .lifetime import end_with_parent
from .seeds import global_generator, global_generator_name

_IDLE_SECONDS = 300
_THREAD_SETTINGS = (
    "PYBRIDGE_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)


class Death(NamedTuple):
    """What a batch gives if its process ended. `cause` is the signal or exit code, if known."""

    cause: str = ""


Outcomes = Generator[tuple[Batch, list[Record] | Death], None, None]


def packed(design: Design) -> dict[str, bytes]:
    """Return, for each model, the pickled part of the design that a worker needs."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # SciPy's distributions hold NumPy's global generator. A copy would repeat its numbers.
            if name := global_generator_name(value):
                return global_generator, (name,)
            return super().reducer_override(value)

    def pack(name: str) -> bytes:
        model, function = design.models[name], design.functions[name]
        stream = io.BytesIO()
        Pickler(stream).dump(replace(design, models={name: model}, functions={name: function}))
        return stream.getvalue()

    try:
        return {name: pack(name) for name in design.models}
    except Exception as error:  # An object may refuse to be pickled with any error.
        raise InputError(
            f"the function cannot be sent to other processes ({error})."
            + advice("Open files and connections inside it, or {}.", passing(workers=1))
        ) from None


def _run_packed(design: bytes, batch: Batch) -> list[Record]:
    return run_batch(pickle.loads(design), batch)


# Workers that wait for the next study, by the state of the session that they were started in.
_idle: dict[str, list[Any]] = {}


class Local:
    """Local processes. Each is a separate pool, so that its death affects no other batch."""

    def __init__(self, design: Design, workers: int) -> None:
        self._parts, self._workers = packed(design), workers
        threads = str(max(thread_count() // workers, 1))
        self._settings = {name: os.environ.get(name, threads) for name in _THREAD_SETTINGS}
        state = repr([self._settings, _session_state()])
        for outdated in set(_idle) - {state}:
            for worker in _idle.pop(outdated):
                worker.shutdown(wait=False)
        self._idle = _idle.setdefault(state, [])

    def run(self, batches: Iterable[Batch]) -> Outcomes:
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        waiting = deque(batches)
        busy: dict[Future[list[Record]], tuple[Any, Batch]] = {}
        try:
            while waiting or busy:
                while waiting and len(busy) < self._workers:
                    worker, future = self._submit(waiting[0])
                    busy[future] = worker, waiting.popleft()
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    outcome: list[Record] | Death
                    try:
                        outcome = future.result()
                        self._idle.append(busy[future][0])
                    except TerminatedWorkerError as error:
                        cause = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
                        outcome = Death(cause[1] if cause else "")
                        busy[future][0].shutdown()
                    yield busy.pop(future)[1], outcome
        finally:
            for worker, _ in busy.values():
                worker.shutdown(kill_workers=True)

    def _submit(self, batch: Batch) -> tuple[Any, Future[list[Record]]]:
        from joblib.externals.loky import ProcessPoolExecutor

        task = _run_packed, self._parts[batch.model], batch
        while self._idle:
            worker = self._idle.pop()
            with suppress(BrokenExecutor):
                return worker, worker.submit(*task)
        worker = ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            initializer=end_with_parent,
            initargs=(os.getpid(),),
            env=self._settings,
        )
        return worker, worker.submit(*task)


def _session_state() -> list[Any]:
    """Return the state whose change would leave an idle worker with old modules or settings."""
    edits = []
    for module in list(sys.modules.values()):
        with suppress(OSError, TypeError, KeyError, AttributeError):
            if is_users_module(module):
                edits.append(os.stat(vars(module)["__file__"]).st_mtime_ns)
    return [os.getcwd(), sys.path, sorted(os.environ.items()), edits]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


class Cluster:
    def __init__(self, design: Design, client: Any) -> None:
        self._client = client
        # As a task's result, a part is sent once, and survives the loss of a worker.
        self._parts = {
            name: client.submit(bytes, part, pure=False) for name, part in packed(design).items()
        }

    def run(self, batches: Iterable[Batch]) -> Outcomes:
        from distributed import KilledWorker, as_completed

        futures = {
            self._client.submit(_run_packed, self._parts[batch.model], batch, pure=False): batch
            for batch in batches
        }
        try:
            for future in as_completed(futures, loop=self._client.loop):
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = Death()
                yield futures[future], outcome
        finally:
            self._client.cancel(list(futures))
