"""Getting every batch done, though a replicate may kill the process that runs it.

A batch whose worker died is run again, one replicate at a time with nothing beside it, so that
neither a neighbour nor a lack of memory that they shared is held against a replicate. One whose
worker dies there has failed.
"""

import multiprocessing
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from typing import Any

from .._base import InputError, InputWarning, warn
from .design import Batch, Record
from .fingerprint import fingerprint
from .run import Run
from .workers import Cluster, Death, Local

Finished = Generator[tuple[Batch, list[Record]], None, None]


def finished_batches(run: Run, workers: int, client: Any) -> Finished:
    pending = run.pending
    alone = client is None and (workers == 1 or len(run.batches) == 1 or not _may_have_children())
    copied = bool(run.records) or not alone
    functions = [run.design.functions, run.design.accept]
    if pending and copied and fingerprint(functions).holds_generator:
        warn(
            "the function holds a random generator, which starts again in every batch on a worker "
            "and on resuming, so replicates would share its numbers. Make the generator inside the "
            "function, as by np.random.default_rng(np.random.randint(2**31)).",
            InputWarning,
        )
    if pending and fingerprint(run.design.generators).holds_generator:
        warn(
            "a model's generator holds a random generator of its own, so its samples cannot be "
            "drawn again, and workers would repeat them. Draw from its argument rng.",
            InputWarning,
        )
    if not pending:
        return
    if alone:
        yield from _in_session(run)
    else:
        pool = Local(run.design, workers) if client is None else Cluster(run.design, client)
        yield from _on_workers(run, pool, pending)


def _may_have_children() -> bool:
    return not multiprocessing.current_process().daemon


def _on_workers(run: Run, pool: Local | Cluster, batches: list[Batch]) -> Finished:
    broken = []
    with closing(pool.run(batches)) as outcomes:
        for batch, outcome in outcomes:
            if isinstance(outcome, Death):
                broken.append(batch)
                if len(broken) > 8 and not run.records:
                    break  # Find the cause before every batch has cost a process.
            else:
                yield batch, outcome
    for batch in broken:
        yield batch, _one_by_one(run, pool, batch)
    if rest := [batch for batch in batches if batch not in run.records]:
        yield from _on_workers(run, pool, rest)


def _one_by_one(run: Run, pool: Local | Cluster, batch: Batch) -> list[Record]:
    records: list[Record] = []
    for single in batch.singles():
        ((_, outcome),) = pool.run([single])
        if isinstance(outcome, Death):
            outcome = [run.killed(single, outcome.cause, any(one["rows"] for one in records))]
        records += outcome
    return records


def _in_session(run: Run) -> Finished:
    """Run the batches here. A batch that killed an earlier session is first tried on a worker."""
    suspects = Counter(run.unfinished())
    try:
        pool = Local(run.design, 1) if suspects and _may_have_children() else None
    except InputError:
        pool = None
    if pool:
        for batch in dict.fromkeys(batch for batch, _ in suspects):
            ((_, outcome),) = pool.run([batch])
            if isinstance(outcome, Death):  # There may be more of its kind.
                yield batch, _one_by_one(run, pool, batch)
                yield from _on_workers(run, pool, run.pending)
                return
            if any(one["rows"] for one in outcome):
                yield batch, outcome
    for batch in run.pending:
        if any(batch == suspect for suspect, _ in suspects):
            yield batch, [_retried(run, one, suspects[batch, one]) for one in batch.singles()]
        else:
            yield batch, run.here(batch)


def _retried(run: Run, single: Batch, deaths: int) -> Record:
    if deaths > 1:
        return run.killed(single, "", any_worked=True)
    if deaths:
        warn(
            f"the last run was killed during {single.describe()}. If that happens again, the next "
            "run records this replicate as failed.",
            InputWarning,
        )
    return run.here(single)[0]
