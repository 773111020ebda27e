"""The benchmark's rows for fits with covariates, beside lavaan's with the same probit model."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import pybridge as pb
from comparisons.benchmark import jobs
from comparisons.benchmark.bench import Bench, Row, ratio


def against_lavaan(bench: Bench) -> Iterator[Row]:
    for items, rows in ((5, 20_000), (20, 1_000)):
        yield f"{items} items, {rows:,} rows", partial(_measure, bench, items, rows)
    alone = partial(bench.python, "covariate_fit", items=5, rows=bench.rows)
    yield f"5 items, {bench.rows:,} rows", lambda: [alone(), "", "", "2 GB", ""]


def _measure(bench: Bench, items: int, rows: int) -> list[object]:
    items, rows = max(2, items // bench.scale), max(300, rows // bench.scale)
    data, path = jobs.patients(items, rows), bench.folder / f"patients-{items}-{rows}.csv"
    data.to_csv(path, index=False)
    ours = bench.python("covariate_fit", items=items, rows=rows)
    if not (theirs := bench.r("lavaan", "covariate_fit", path, answer := path.with_suffix(""))):
        return [ours, "not installed", "", "10", ""]
    rho = pb.fit(data, covariates=["treated", "age"], link="probit").model.parameter.to_numpy()
    difference = np.abs(rho[np.tril_indices(items, -1)] - np.fromfile(answer)).max()
    return [ours, theirs, ratio(theirs, ours), "10", f"{difference:.0e}"]
