"""The benchmark's rows for ordinal variables."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from comparisons.benchmark import repair
from comparisons.benchmark.bench import Bench, Row, Timing, ratio

Later = Callable[[], Timing | None]


def against_peers(bench: Bench) -> Iterator[Row]:
    rows, forty = bench.rows, max(4, 40 // bench.scale)

    def python(job: str, **arguments: Any) -> Later:
        return partial(bench.python, job, **arguments)

    def r(*arguments: object) -> Later:
        return partial(bench.r, *arguments)

    def line(job: str, ours: Later, peer: str, theirs: Later, goal: str = "") -> Row:
        def measure() -> list[object]:
            version = "" if peer == "NumPy" else bench.version(peer)
            own, other = ours(), theirs() if peer == "NumPy" or version else None
            named, absent = f"{peer} {version or ''}".strip(), "not installed"
            return [own or absent, named, other or absent, ratio(other, own), goal]

        return job, measure

    genord, sampled = r("GenOrd", "calibrate", forty), r("GenOrd", "sample", rows, 20)
    ours = python("calibrate", variables=forty)
    yield line(f"Calibrate {forty} variables", ours, "GenOrd", genord, "3,000")
    yield line(
        "The same, called from R", r("pybridge", "calibrate", forty), "GenOrd", genord, "300"
    )
    yield line(
        f"Calibrate {25 * forty:,} variables; GenOrd {forty // 2}",
        python("calibrate_joined", variables=25 * forty),
        "GenOrd",
        r("GenOrd", "calibrate", forty // 2),
        "1",
    )
    yield line(
        "Calibrate a t pair, df 3.5",
        python("calibrate", variables=2, family="t", df=3.5),
        "GenOrd",
        r("GenOrd", "calibrate", 2, 3.5),
        "1,000",
    )
    ours = python("sample", rows=rows, variables=20)
    yield line(f"Sample {rows:,} x 20", ours, "GenOrd", sampled, "15")
    normals = python("normals", rows=rows, variables=20)
    yield line("The same; NumPy only draws the normals", ours, "NumPy", normals, "0.57")
    ours = r("pybridge", "sample", rows, 20)
    yield line("The same on R's stream, called from R", ours, "GenOrd", sampled, "8")
    for title, peer, job, goal in [
        ("`ordsample` with a target", "GenOrd", ("loop", 200, 3, "discrete"), "15"),
        ("`ordsample` with a latent matrix", "GenOrd", ("loop", 200, 3, "continuous"), "1"),
        ("`rmvbin` with `bincorr`", "bindata", ("loop_binary", 200, 3), "3"),
    ]:
        title = f"100 calls of {title}, 200 x 3, from R; we set up once"
        yield line(title, r("pybridge", *job), peer, r(peer, *job), goal)
    yield line(
        "From starting Rscript to a first sample",
        lambda: bench.first_samples("pybridge", "GenOrd")[0],
        "GenOrd",
        lambda: bench.first_samples("pybridge", "GenOrd")[1],
        "0.87",
    )
    yield line(
        f"Binary conversion, {rows:,} x 20",
        python(
            "calibrate_and_sample", rows=rows, variables=20, centre=0.15, family="binary_conversion"
        ),
        "orddata",
        r("orddata", "convert", rows, 20),
        "10",
    )
    yield line(
        "Mean mapping, 1,000 x 6",
        python("calibrate_and_sample", rows=1000, variables=6, categories=5),
        "orddata",
        r("orddata", "mean_mapping", 1000, 6),
    )
    yield line(
        f"Binary variables, {rows:,} x 20",
        python("calibrate_and_sample", rows=rows, variables=20, categories=2, centre=0.15),
        "bindata",
        r("bindata", "binary", rows, 20),
    )
    yield line(
        f"A trial of {rows // 10:,} people, four visits and a continuous covariate, as long rows",
        python("trial", rows=rows // 10),
        "SimCorMultRes",
        r("SimCorMultRes", "trial", rows // 10),
        "15",
    )
    ours = python("cub", rows=1000)
    yield line("CUB, 7 categories, 1,000 answers", ours, "cubmods", python("cubmods", rows=1000))


def other_targets(bench: Bench) -> Iterator[Row]:
    def cells(job: str, **arguments: Any) -> list[object]:
        base = bench.python("calibrate", variables=40)
        timing = bench.python(job, variables=40, **arguments)
        return [timing, f"{timing.seconds / base.seconds:.1f}"]

    yield "Pearson", partial(cells, "calibrate")
    yield "gamma", partial(cells, "calibrate", measure="gamma")
    yield "Kendall", partial(cells, "calibrate", measure="kendall")
    yield "t, df 4.5", partial(cells, "calibrate", family="t", df=4.5)
    yield "strong (latent 0.95)", partial(cells, "calibrate_joined", latent=0.95)


def alone(bench: Bench) -> Iterator[Row]:
    def line(title: str, job: str, **arguments: Any) -> Row:
        return title, lambda: [bench.python(job, **arguments)]

    rows, folder = 50 * bench.rows, str(bench.folder)
    yield line(f"Stream {rows:,} x 20 as CSV", "stream", rows=rows, variables=20, folder=folder)
    yield line("Full ML, CUB pair, 7 categories, 100 rows", "cub_pair", rows=100)
    for variables in (10, 50, 100, 200):
        size = max(2, variables // bench.scale)
        yield line(f"Exact sample, 1,000 x {size}", "exact", variables=size)
    for variables in (2500, 5000):
        size = max(2, variables // bench.scale)
        yield line(f"Calibration and first rows, 1,000 x {size:,}", "first_rows", variables=size)
    entropy = partial(line, job="calibrate", family="max_entropy")
    yield entropy("Maximum entropy, 10^5 cells", variables=5, categories=10)
    yield entropy("Maximum entropy, 2^16 cells", variables=16, categories=2, centre=0.15)
    yield line("Nearest model, 200 variables", "nearest", variables=200)


def growth(bench: Bench) -> Iterator[Row]:
    def measure(job: str, base: dict[str, int], name: str) -> list[object]:
        size = base[name]
        before, after = bench.python(job, **base), bench.python(job, **base | {name: 10 * size})
        change = f"{size:,} to {10 * size:,} {name}"
        return [change, before, after, f"{after.seconds / before.seconds:.1f}"]

    rows = bench.rows // 10
    bases = {
        "calibrate": ("calibrate_joined", {"variables": 40, "categories": 5}),
        "sample": ("sample", {"rows": rows, "variables": 20, "categories": 5}),
        "fit": ("fit", {"rows": rows, "variables": 10}),
    }
    for title, (job, base) in bases.items():
        for name in base:
            yield title, partial(measure, job, base, name)


def repairs(bench: Bench) -> Iterator[Row]:
    def measure(size: int, count: int) -> list[object]:
        ratios = repair.error_ratios(size, max(1, count // bench.scale))
        return [len(ratios), *(f"{x:.4f}" for x in (ratios.min(), np.median(ratios), ratios.max()))]

    if bench.version("Matrix"):
        for size, count in [(3, 60), (5, 60), (10, 40), (40, 10), (200, 2)]:
            yield str(size), partial(measure, size, count)
