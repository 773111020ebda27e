"""The trials, and the counts by which two sets of their rows are compared."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

import pybridge as pb
from pybridge._base import Array
from pybridge.typing import Link

RECORDING = Path(__file__).with_name("recorded.json")
PEOPLE = 200_000


@dataclass(frozen=True)
class Trial:
    """Two arms and a standard normal covariate `x`, each with one effect a visit."""

    margins: list[list[float]]
    latent: list[list[float]]
    treated: list[float]
    x: list[float]
    link: Link

    def scenario(self) -> pb.Scenario:
        model = pb.join(self.margins, self.latent)
        effects = {
            name: dict(zip(model.names, getattr(self, name), strict=True))
            for name in ("treated", "x")
        }
        return pb.Scenario(model, {"treated": [0, 1], "x": stats.norm()}, effects, self.link)

    def counts(self, rows: pd.DataFrame) -> Array:
        """People by arm, third of `x`, and their answers at all the visits."""
        third = np.digitize(rows["x"], stats.norm.ppf([1 / 3, 2 / 3]))
        answers = [rows[f"X{at + 1}"].to_numpy(int) - 1 for at in range(len(self.margins))]
        shape = (2, 3, *map(len, self.margins))
        cells = np.ravel_multi_index([rows["treated"].to_numpy(int), third, *answers], shape)
        return np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape)


TRIALS = {
    "logit, an effect that grows": Trial(
        [[0.5, 0.3, 0.2], [0.4, 0.35, 0.25], [0.3, 0.4, 0.3], [0.2, 0.4, 0.4]],
        linalg.toeplitz([1, 0.6, 0.36, 0.216]).tolist(),
        [0.0, 0.3, 0.6, 0.9],
        [0.5, 0.5, 0.5, 0.5],
        "logit",
    ),
    "probit, mixed signs": Trial(
        [[0.1, 0.2, 0.3, 0.4], [0.25, 0.25, 0.25, 0.25], [0.55, 0.25, 0.15, 0.05]],
        [[1, -0.4, 0.3], [-0.4, 1, 0.2], [0.3, 0.2, 1]],
        [-0.5, 0.25, 0.7],
        [0.4, -0.8, 0.0],
        "probit",
    ),
    "logit, rare answers and large effects": Trial(
        [[0.02, 0.08, 0.2, 0.3, 0.4], [0.7, 0.2, 0.06, 0.03, 0.01]],
        [[1, 0.85], [0.85, 1]],
        [-2.0, 2.0],
        [1.0, 1.5],
        "logit",
    ),
}

# The control arm's margin, the odds ratio, and the people in both arms together.
POWERS = [
    ([0.1, 0.2, 0.4, 0.2, 0.1], 1.8, 200),
    ([0.4, 0.3, 0.2, 0.1], 0.5, 240),
    ([0.2, 0.5, 0.2, 0.1], 1.5, 160),
]


def recording() -> dict[str, Any]:
    return dict(json.loads(RECORDING.read_text(encoding="utf-8")))


def _clustered(margin: Any, effect: float, *design: Any, **options: Any) -> pb.Scenario:
    model, clusters = pb.calibrate({"y": margin}, 0), pb.Clusters(*design, **options)
    link: Any = "logit" if isinstance(margin, pb.Margin) else "log"
    return pb.Scenario(model, None, {"treated": effect}, link, "association", clusters=clusters)


_BINARY = pb.Margin([0.85, 0.15], [0, 1])
# For geepack: a trial, its number of clusters, and the correlations within and between periods.
CLUSTERED = {
    "binomial, parallel": (
        partial(_clustered, _BINARY, 0.8, [6, 10, 14], 0.035, {"treated": [0, 1]}),
        9000,
        [0.035],
    ),
    "binomial, crossover": (
        partial(_clustered, _BINARY, -0.5, 5, 0.1, {"treated": [[0, 1], [1, 0]]}, cac=0.5),
        6000,
        [0.1, 0.05],
    ),
    "poisson, stepped wedge": (
        partial(
            _clustered, stats.poisson(1), 0.5, 4, 0.2, {"treated": [[0, 1, 1], [0, 0, 1]]}, cac=0.8
        ),
        3000,
        [0.2, 0.16],
    ),
}
CLUSTER_RECORDING = RECORDING.with_name("geepack.json")


def moments_by_period(rows: pd.DataFrame) -> list[float]:
    """Enough to tell whether these are the rows that were analysed."""
    totals = rows.groupby([name for name in ("cluster", "period") if name in rows])["y"].sum()
    return [float(totals.mean()), float(totals.var())]


def cluster_recording() -> dict[str, Any]:
    return json.loads(CLUSTER_RECORDING.read_text(encoding="utf-8"))
