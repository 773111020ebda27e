"""Studies, their summaries, and sample sizes from many power curves."""

import random
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import pybridge as pb
from pybridge._study.seeds import keeping_globals, sample_seed, seed_globals


def mean_of_first(rows):
    values = rows.iloc[:, 0].astype(float)
    estimate, se = values.mean() - 2, values.std() / len(values) ** 0.5
    if values.iloc[:2].sum() == 2:
        raise ValueError("two low answers")
    return pd.DataFrame(
        {"estimate": estimate, "se": se, "p": special.ndtr(-estimate / se)}, ["mean"]
    )


def results(**options):
    models = {
        name: pb.join([p, [0.5, 0.5]], 0.3)
        for name, p in [("null", [0.3, 0.4, 0.3]), ("up", [0.2, 0.4, 0.4])]
    }
    return pb.study(models, [20, 60], mean_of_first, replicates=12, rng=5, workers=1, **options)


def of_curve(curve, sizes, tests, seed, power=0.8, **options):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {"n": np.repeat(sizes, tests), "replicate": np.tile(range(tests), len(sizes))}
    )
    rows["p"] = (rng.random(len(rows)) > curve(rows["n"])).astype(float)
    blank = dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan)
    return pb.sample_size(
        rows.assign(model="m", parameter="t", redraws=0, **blank), power, **options
    )


def seeds():
    with keeping_globals():
        for_r = seed_globals(sample_seed(5, "m", 20, 1, 0), 1)
        return [str(for_r), np.random.random(), random.random()]  # noqa: NPY002


CURVES = {
    "z test": lambda n: special.ndtr(0.028 * n**0.5 - 1.96),
    "steep": lambda n: special.expit((n - 8000) / 900),
    "plateau": lambda n: 0.86 * special.ndtr(0.036 * n**0.5 - 1.96),
    "falling": lambda n: 0.95 - 0.3 * (n > 12_000) - 0.5 * (n < 6000),
}
SIZES = {
    "doubled": [1800, 3500, 7000, 14_000, 28_000],
    "even": list(range(3000, 21_000, 1500)),
    "wide": [500, 1000, 6000, 7000, 8000, 9000, 10_000, 40_000, 80_000],
    "uneven": [2000, 4000, 8600, 9000, 9400, 9800, 20_000],
    "two": [7000, 13_000],
    "tripled": [2500, 7500, 22_600],
    "small": [1000, 2000],
    "large": [30_000, 50_000],
}
TRUTH = {"null": {"mean": 0}, "up": {"mean": 0.2}}
CASES = {
    **{
        f"{curve}, {sizes}, {tests}": partial(of_curve, CURVES[curve], SIZES[sizes], tests, at)
        for at, curve in enumerate(CURVES)
        for sizes in SIZES
        for tests in (60, 900)
    },
    "another power": partial(of_curve, CURVES["z test"], SIZES["even"], 200, 0, 0.6, level=0.8),
    "a generator's samples": lambda: [
        pb.study_sample({"m": lambda n, rng: rng.random(n)}, "m", 3, at, rng=5) for at in (1, 2)
    ],
    "the seeds of the global generators and of R": seeds,
    "results": lambda: results(),
    "common random numbers": lambda: results(common_random_numbers=True),
    "summary": lambda: pb.summarize(results(), TRUTH),
    "summary at other levels": lambda: pb.summarize(results(), TRUTH, level=0.8, alpha=0.2),
    "summary of one truth": lambda: pb.summarize(results(), pd.Series({"mean": 0.1})),
    "summary with a reference": lambda: pb.summarize(
        results(common_random_numbers=True), TRUTH, reference="null"
    ),
}
