"""Running a study: here, on all local cores, or on a Dask cluster."""

import math
import secrets
from collections.abc import Generator
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError, PybridgeWarning, warn
from .._progress import progress_bar
from .._threads import thread_count
from .._types import FilePath
from .checkpoint import Checkpoint
from .design import Batch, Design, Record, as_design, as_models, draw, run_batch, tidy

Finished = Generator[tuple[Batch, list[Record]], None, None]


class Run:
    """A study's batches, and the records of those that are finished."""

    def __init__(
        self,
        models: Any,
        sizes: Any,
        function: Any,
        replicates: int = 1000,
        rng: Any = None,
        accept: Any = None,
        max_redraws: int = 100,
        exact: bool = False,
        checkpoint: FilePath | None = None,
        check_function: bool = True,
    ) -> None:
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        stored = self._checkpoint.stored if self._checkpoint else {}
        seed = stored.get("seed", secrets.randbelow(2**31)) if rng is None else _seed(rng)
        self.design = as_design(
            models, sizes, function, replicates, seed, accept, max_redraws, exact
        )
        total = self.design.replicates * len(self.design.models) * len(self.design.sizes)
        size = stored.get("batch_size", min(100, math.ceil(total / 64)))
        self.batches = self.design.batches(size)
        self.records: dict[Batch, list[Record]] = {}
        if self._checkpoint:
            self._checkpoint.claim(
                self.design, size, _checks.flag("check_function", check_function)
            )
            loaded = {batch: self._checkpoint.load(batch) for batch in self.batches}
            self.records = {batch: records for batch, records in loaded.items() if records}

    @property
    def pending(self) -> list[Batch]:
        return [batch for batch in self.batches if batch not in self.records]

    def store(self, batch: Batch, records: list[Record]) -> None:
        if self._checkpoint:
            self._checkpoint.save(batch, records)

    def results(self) -> pd.DataFrame:
        records = [one for batch in self.batches for one in self.records[batch]]
        errors = [one["error"] for one in records if one["error"]]
        if errors:
            warn(
                f"{len(errors):,} of {len(records):,} replicates failed; the column 'error' says "
                f"why. The first: {errors[0]}",
                PybridgeWarning,
            )
        return tidy(self.batches, self.records, self.design.seed)


def _seed(rng: Any) -> int:
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(_checks.generator(rng).integers(2**53))
    return _checks.whole("the seed", rng)


def study(
    models: Any,
    sizes: Any,
    function: Any,
    *,
    replicates: int = 1000,
    rng: Any = None,
    accept: Any = None,
    max_redraws: int = 100,
    exact: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoint: FilePath | None = None,
    check_function: bool = True,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Apply `function` to `replicates` samples of each model at each size.

    Parameters
    ----------
    models
        A dict of Models by name, or one Model.
    function
        Takes a sample and returns a number, a dict or Series of numbers, a fit, or a DataFrame
        with one row a parameter and the columns estimate and optionally se, lower and upper. A
        dict gives each model its own function.
    rng
        The seed. If none is given, one is drawn and kept in ``results.attrs["seed"]``.
    accept, max_redraws
        A sample for which ``accept(sample)`` is false is drawn again, at most so many times.
    workers, client
        How many local processes to use (by default one a core), or a Dask client to use instead.
        The results do not depend on either.
    checkpoint
        A folder in which finished batches are kept, and from which the same call resumes.
    check_function
        Whether a change to the code of `function` or `accept`, or to the data that they refer
        to, makes the checkpoint a different study's.
    progress
        Whether to show a bar. By default it is shown on a terminal, after two seconds.

    Returns
    -------
    One row for each replicate and parameter, and one for each replicate that raised: model, n,
    replicate, parameter, estimate, se, lower, upper, redraws, error, warning. See `summarize`.
    """
    if client is not None and (workers is not None or not hasattr(client, "submit")):
        raise InputError("give either a number of workers or a dask.distributed.Client.")
    workers = thread_count() if workers is None else _checks.whole("workers", workers, 1)
    progress = None if progress is None else _checks.flag("progress", progress)
    run = Run(
        models,
        sizes,
        function,
        replicates,
        rng,
        accept,
        max_redraws,
        exact,
        checkpoint,
        check_function,
    )
    if client is not None:
        finished = _on_cluster(run.design, run.pending, client)
    else:
        finished = _on_this_machine(run.design, run.pending, workers)
    total = sum(batch.last - batch.first + 1 for batch in run.batches)
    done = sum(map(len, run.records.values()))
    with closing(finished), progress_bar(total, progress, initial=done, unit="replicate") as bar:
        for batch, records in finished:
            run.records[batch] = records
            run.store(batch, records)
            bar.update(len(records))
    return run.results()


def _on_this_machine(design: Design, batches: list[Batch], workers: int) -> Finished:
    if workers == 1 or len(batches) <= 1:
        yield from (run_batch(design, batch) for batch in batches)
        return
    from joblib import Parallel, delayed

    _refuse_if_unsendable(design)
    parallel = Parallel(workers, backend="loky", batch_size=1, return_as="generator_unordered")
    yield from parallel(delayed(run_batch)(design.only(batch.model), batch) for batch in batches)


def _refuse_if_unsendable(design: Design) -> None:
    import pickle

    from joblib import wrap_non_picklable_objects

    try:
        pickle.dumps(wrap_non_picklable_objects((design.functions, design.accept)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"the function cannot be sent to other processes ({error}). Open files and "
            "connections inside it, or pass workers=1."
        ) from None


def _on_cluster(design: Design, batches: list[Batch], client: Any) -> Finished:
    from distributed import as_completed

    _refuse_if_unsendable(design)
    parts = {name: client.submit(_same, design.only(name), pure=False) for name in design.models}
    futures = [client.submit(run_batch, parts[batch.model], batch, pure=False) for batch in batches]
    try:
        yield from (future.result() for future in as_completed(futures, loop=client.loop))
    finally:
        client.cancel(futures)


def _same(design: Design) -> Design:
    """Puts a design on the cluster once, in a way that survives the loss of a worker."""
    return design


def study_sample(
    models: Any,
    model: str,
    n: int,
    replicate: int,
    *,
    rng: int,
    redraws: int = 0,
    exact: bool = False,
) -> pd.DataFrame:
    """Draw one replicate's sample again, from the study's models, its seed and the result's row."""
    named = as_models(models)
    name = _checks.one_of("model", str(model), named)
    numbers = _checks.whole("n", n, 1), _checks.whole("replicate", replicate, 1)
    return draw(
        named[name],
        name,
        *numbers,
        _checks.whole("redraws", redraws),
        _checks.whole("the seed", rng),
        exact,
    )
