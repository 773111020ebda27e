"""Running a study: here, on all local cores, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from .._base import FilePath, InputError, Seed, checks
from .._base.progress import progress_bar
from .._base.threads import thread_count
from .._model.model import Model
from .._model.scenario import Scenario
from .design import as_models, check_source, draw
from .run import Run
from .scheduling import finished_batches
from .seeds import keeping_globals, sample_seed

if TYPE_CHECKING:
    from distributed import Client

Sample = TypeVar("Sample")
Source: TypeAlias = Model | Scenario | Callable[[int, np.random.Generator], Sample]
Models: TypeAlias = Source[Sample] | Mapping[str, Source[Sample]]
Analysis: TypeAlias = Callable[[Any], object]


def study(
    models: Models[object],
    sizes: int | Iterable[int],
    function: Analysis | Mapping[str, Analysis],
    *,
    replicates: int = 1000,
    rng: Seed = None,
    accept: Analysis | None = None,
    max_redraws: int = 100,
    exact: bool = False,
    common_random_numbers: bool = False,
    workers: int | None = None,
    client: "Client | None" = None,
    checkpoint: FilePath | None = None,
    check_function: bool = True,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Apply `function` to `replicates` samples of each model at each size.

    Parameters
    ----------
    models
        A dict of Models, Scenarios or generators by name, or one of them. A generator is a
        function of `n` and a NumPy Generator, and returns any sample that `function` takes.
    function
        Takes a sample and returns a number or a test's result, a dict or Series of those, a fit
        (ours or statsmodels'), or a DataFrame with one row a parameter and any of the columns
        estimate, se, lower, upper and p, or broom's. A dict gives a function for each model.
    rng
        The seed. If none is given, one is drawn and kept in ``results.attrs["seed"]``.
    accept, max_redraws
        A sample for which ``accept(sample)`` is false is drawn again, at most `max_redraws` times.
    common_random_numbers
        Whether all models draw a replicate from the same random numbers, which makes differences
        between similar models more precise.
    workers, client
        How many local processes to use (by default one a core), or a Dask client to use instead.
        The results do not depend on either.
    checkpoint
        A folder in which finished batches are kept, and from which the same call resumes.
    check_function
        Whether a change to the code of `function`, `accept` or a generator, or to the data that
        they refer to, makes the checkpoint a different study's.
    progress
        Whether to show a bar. By default it is shown on a terminal, after two seconds.

    Returns
    -------
    One row for each replicate and parameter, and one for each replicate that raised: model, n,
    replicate, parameter, estimate, se, lower, upper, redraws, error, warning, and p if the
    function returned p-values. A replicate that kills its worker fails too. See `summarize`.
    """
    if client is not None and (workers is not None or not hasattr(client, "submit")):
        raise InputError("give either a number of workers or a dask.distributed.Client.")
    workers = thread_count() if workers is None else checks.whole("workers", workers, 1)
    progress = None if progress is None else checks.flag("progress", progress)
    options: dict[str, Any] = {"replicates": replicates, "accept": accept, "exact": exact}
    options |= {"max_redraws": max_redraws, "common_random_numbers": common_random_numbers}
    run = Run(models, sizes, function, rng, checkpoint, check_function, **options)
    finished = finished_batches(run, workers, client)
    total = sum(batch.last - batch.first + 1 for batch in run.batches)
    done = sum(map(len, run.records.values()))
    with closing(finished), progress_bar(total, progress, initial=done, unit="replicate") as bar:
        for batch, records in finished:
            run.records[batch] = records
            run.store(batch, records)
            bar.update(len(records))
    return run.results()


def study_sample(
    models: Models[Sample],
    model: str,
    n: int,
    replicate: int,
    *,
    rng: int,
    redraws: int = 0,
    exact: bool = False,
    common_random_numbers: bool = False,
) -> pd.DataFrame | Sample:
    """Draw one replicate's sample again, from the study's models, its seed and the result's row."""
    named = as_models(models)
    name = checks.one_of("model", str(model), named)
    numbers = checks.whole("n", n, 1), checks.whole("replicate", replicate, 1)
    common = checks.flag("common_random_numbers", common_random_numbers)
    root, redraws = checks.whole("the seed", rng), checks.whole("redraws", redraws)
    seed = sample_seed(root, None if common else name, *numbers, redraws)
    check_source(name, named[name], exact)
    with keeping_globals():
        return cast(Sample, draw(named[name], numbers[0], seed, exact, common_random_numbers))
