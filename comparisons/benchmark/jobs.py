"""The Python side's jobs. Each sets up its input and returns the call to time.

``python -m comparisons.benchmark.jobs NAME JSON`` times one job in a process of its own, so that
the peak memory is that job's.
"""

import json
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pybridge as pb
from comparisons.benchmark import vine
from comparisons.benchmark.measure import median_seconds, peak_megabytes
from pybridge._base import Array

Job = Callable[[], Any]


def margins(variables: int, categories: int = 5) -> list[Array]:
    """Smooth, unequal margins, as peers.R makes them too."""
    weights = 2 + np.sin(np.arange(1, variables + 1)[:, None] + np.linspace(0, 4, categories))
    return list(weights / weights.sum(axis=1, keepdims=True))


def target(variables: int, centre: float = 0.3) -> Array:
    """One factor, with loadings within 5% of each other's mean."""
    loadings = np.sqrt(centre) * (1 + 0.05 * np.cos(np.arange(1, variables + 1)))
    return np.where(np.eye(variables), 1.0, np.outer(loadings, loadings))


def calibrate(variables: int, categories: int = 5, centre: float = 0.3, **options: Any) -> Job:
    own, wanted = margins(variables, categories), target(variables, centre)
    return lambda: pb.calibrate(own, wanted, **options)


def calibrate_joined(variables: int, latent: float = 0.34, categories: int = 5) -> Job:
    """A model's own target, for sizes and strengths at which `target` has no latent matrix."""
    own = margins(variables, categories)
    wanted = pb.join(own, latent).association().to_numpy()
    return lambda: pb.calibrate(own, wanted)


def sample(rows: int, variables: int, categories: int = 5) -> Job:
    model = pb.join(margins(variables, categories), target(variables))
    return lambda: model.sample(rows, rng=1)


def sample_family(rows: int, family: str) -> Job:
    model = calibrate(10, family=family)()
    return lambda: model.sample(rows, rng=1)


def sample_vine(rows: int, family: str) -> Job:
    same = vine.vine_of(calibrate(10, family=family)())
    return lambda: vine.codes(same, margins(10), rows, 1)


def trial(rows: int) -> Job:
    """Four visits and a normal covariate. As for the peer, setting up and drawing it both count."""
    from scipy import stats

    def job() -> Any:
        visits = pb.join(margins(4), target(4))
        return pb.Scenario(visits, {"x": stats.norm()}, {"x": 0.5}).sample(rows, rng=1, long=True)

    return job


def clusters(rows: int, design: str) -> Job:
    """A binary outcome in two arms, with an ICC of 0.05. Setting up and drawing both count."""
    model, arms = pb.join({"y": pb.Margin([0.85, 0.15], [0, 1])}, 0), {"treated": [0, 1]}
    if not design:
        return lambda: pb.Scenario(model, arms, {"treated": -0.4}).sample(rows, rng=1)
    designs: dict[str, Any] = {
        "parallel": (25, arms, 1, 25),
        "unequal sizes": (pb.Margin.poisson(25), arms, 1, 25),
        "stepped wedge": (25, {"treated": np.triu(np.ones((4, 5), int), 1)}, 0.8, 125),
    }
    size, covariates, cac, people = designs[design]

    def job() -> Any:
        own = pb.Clusters(size, 0.05, covariates, cac=cac)
        trial = pb.Scenario(model, None, {"treated": -0.4}, keep="association", clusters=own)
        return trial.sample(rows // people, rng=1)

    return job


def normals(rows: int, variables: int) -> Job:
    return lambda: np.random.default_rng(1).standard_normal((rows, variables))


def calibrate_and_sample(rows: int, **problem: Any) -> Job:
    model = calibrate(**problem)
    return lambda: model().sample(rows, rng=1)


def mixed_margins(variables: int) -> list[Any]:
    """Ordinal, then as many continuous and all different. peers.R has those of eight variables."""
    from scipy import stats

    kinds = [
        lambda step: stats.gamma(2 + step),
        lambda step: stats.beta(2 + step, 5),
        lambda step: stats.lognorm(0.5 + step / 10),
        lambda step: stats.norm(50 + step, 10),
    ]
    half = variables // 2
    return [*margins(half), *(kinds[at % 4](at // 4 / 2) for at in range(half))]


def skewed_margins(kind: str, variables: int) -> list[Any]:
    from scipy import stats

    shapes = np.linspace(0.5, 5, variables)
    return [stats.gamma(a) if kind == "gamma" else stats.beta(a, 7 - a) for a in shapes]


def mixed(variables: int, rows: int = 0) -> Job:
    wanted = target(variables)

    def job() -> Any:
        model = pb.calibrate(mixed_margins(variables), wanted)
        return model.sample(rows, rng=1) if rows else model

    return job


def sample_skewed(kind: str, rows: int, variables: int) -> Job:
    latent = target(variables)
    return lambda: pb.join(skewed_margins(kind, variables), latent).sample(rows, rng=1)


def r_sampler(name: str, n: int) -> Job:
    """The calls of peers.R's job of this name."""
    from pybridge.compat import rstats

    chances = np.linspace(0.01, 0.99, n)
    calls: dict[str, Job] = {
        "runif": lambda: rstats.runif(n),
        "rnorm": lambda: rstats.rnorm(n),
        "resample": lambda: rstats.sample(n, replace=True),
        "weighted": lambda: rstats.sample(3, n, True, [0.2, 0.5, 0.3]),
        "many_weights": lambda: rstats.sample(1000, n, True, np.arange(1, 1001)),
        "permute": lambda: rstats.sample(n),
        "coins": lambda: rstats.rbinom(n, 1, 0.3),
        "unequal_coins": lambda: rstats.rbinom(n, 1, chances),
    }
    return calls[name]


def stream(rows: int, variables: int, folder: str) -> Job:
    from pybridge._cli import main

    path = Path(folder) / "model.json"
    pb.join(margins(variables), target(variables)).save(path)

    def job() -> None:
        with suppress(SystemExit):
            main(["simulate", str(path), "-n", str(rows), "-o", os.devnull, "-q"])

    return job


def exact(variables: int) -> Job:
    model = pb.calibrate(margins(variables), target(variables))
    return lambda: model.sample(1000, rng=1, exact=True)


def first_rows(variables: int) -> Job:
    return lambda: pb.calibrate([[0.2, 0.3, 0.5]] * variables, 0.3).sample(1000, rng=1)


def nearest(variables: int) -> Job:
    noise = np.random.default_rng(1).uniform(-0.2, 0.2, (variables, variables))
    wanted = np.where(np.eye(variables), 1.0, target(variables) + noise + noise.T)
    return lambda: pb.calibrate(margins(variables), wanted, unreachable="nearest")


def polychoric(survey: str) -> Job:
    data = pd.read_csv(survey)
    return lambda: pb.polychoric(data)


def ordinalcorr(survey: str) -> Job:
    from ordinalcorr import polychoric

    data = pd.read_csv(survey)
    pairs = [
        data.iloc[:, [i, j]].dropna().astype(int) for j in range(data.shape[1]) for i in range(j)
    ]
    return lambda: [polychoric(pair.iloc[:, 0], pair.iloc[:, 1]) for pair in pairs]


def _ratings(rows: int) -> list[pd.DataFrame]:
    """Samples to take in turn, since a fit remembers its latest margins."""
    model = pb.join([pb.Margin.cub(7, 0.4, 0.8), pb.Margin.cub(7, 0.7, 0.3)], 0.6)
    return [model.sample(rows, seed) for seed in range(20)]


def cub_pair(rows: int) -> Job:
    samples = cycle(_ratings(rows))
    return lambda: pb.fit(next(samples), margins="cub", estimator="ml")


def cub(rows: int) -> Job:
    samples = cycle([data["X1"] for data in _ratings(rows)])
    return lambda: pb.fit_cub(next(samples)).se


def cubmods(rows: int) -> Job:
    from cubmods.gem import estimate

    samples = cycle(_ratings(rows))
    return lambda: estimate(formula="X1 ~ 0 | 0", df=next(samples), m=7)


def fit(rows: int, variables: int) -> Job:
    data = pb.join(margins(variables), target(variables)).sample(rows, rng=1)
    return lambda: pb.fit(data)


def patients(items: int, rows: int) -> pd.DataFrame:
    from scipy import stats

    model, covariates = pb.join(margins(items), target(items, 0.45)), {"treated": [0, 1]}
    trial = pb.Scenario(
        model, [covariates, {"age": stats.norm()}], {"treated": 0.4, "age": 0.3}, "probit"
    )
    return trial.sample(rows, rng=1)


def covariate_fit(items: int, rows: int) -> Job:
    data = patients(items, rows)
    return lambda: pb.fit(data, covariates=["treated", "age"], link="probit").se


def main() -> None:
    """Print the median seconds of the runs that start within five, and the peak megabytes."""
    warnings.simplefilter("ignore")
    job = globals()[sys.argv[1]](**json.loads(sys.argv[2]))
    print(median_seconds(job, 5), peak_megabytes())


if __name__ == "__main__":
    main()
