"""The benchmark's rows for compat.rstats."""

from collections.abc import Iterator
from functools import partial

from comparisons.benchmark.bench import Bench, Row, ratio

_CALLS = {
    "runif": "runif(n)",
    "rnorm": "rnorm(n)",
    "resample": "sample(n, replace = TRUE)",
    "weighted": "sample(3, n, TRUE, prob)",
    "many_weights": "sample(1000, n, TRUE, prob)",
    "permute": "sample(n)",
    "coins": "rbinom(n, 1, 0.3)",
    "unequal_coins": "rbinom(n, 1, p)",
}


def against_r(bench: Bench) -> Iterator[Row]:
    def row(name: str) -> list[object]:
        ours = bench.python("r_sampler", name=name, n=bench.rows)
        theirs = bench.r("stats", "r_sampler", name, bench.rows)
        return [f"{bench.rows:,}", ours, theirs or "not installed", ratio(ours, theirs), 2]

    for name, call in _CALLS.items():
        yield f"`{call}`", partial(row, name)
