"""The models and seeded draws that are pinned, written against the release's public names."""

import hashlib
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats

import pybridge as pb
from pybridge.compat import genord, orddata, set_seed


class Fgm:
    parameter_range = (-1, 1)

    def cdf(self, u, v, theta):
        return u * v * (1 + theta * (1 - u) * (1 - v))


# No two gaps between values or between mid-ranks are equal. With equal ones, an exact sample meets
# swaps that are equally good, and rounding, which differs by processor, chooses among them.
MARGINS = {
    "whole": pb.Margin([0.137, 0.262, 0.358, 0.243], values=[1, 14, 31, 54]),
    "labelled": pb.Margin(
        [0.211, 0, 0.482, 0.307], [0, 0.4, 1.13, 2.9], ["très bas", "中", "NA", "=haut"]
    ),
    "valued": pb.Margin([0.293, 0.386, 0.321], values=[-0.5, 1.07, 2.3]),
}
PAIR = {name: MARGINS[name] for name in ("whole", "labelled")}
TARGET = np.array([[1, 0.2, -0.05], [0.2, 1, 0.1], [-0.05, 0.1, 1]])
PAIR_FAMILIES = ("frank", "plackett", "clayton", "gumbel", "frechet")

MODELS = {
    **{
        family: partial(pb.calibrate, MARGINS, TARGET, family=family)
        for family in ("gaussian", "mean_mapping", "binary_conversion", "max_entropy")
    },
    "t": partial(pb.calibrate, MARGINS, TARGET, family="t", df=4),
    **{family: partial(pb.calibrate, PAIR, 0.4, family=family) for family in PAIR_FAMILIES},
    "clayton-negative": partial(pb.calibrate, PAIR, -0.4, family="clayton"),
    "gumbel-negative": partial(pb.calibrate, PAIR, -0.4, family="gumbel"),
    "custom": partial(pb.calibrate, PAIR, 0.2, family=Fgm()),
    **{
        f"gaussian-{measure}": partial(pb.calibrate, PAIR, 0.4, measure=measure)
        for measure in ("spearman", "gamma", "kendall")
    },
    "gaussian-joined": partial(pb.join, MARGINS, TARGET),
    "gaussian-plain": partial(pb.calibrate, [[0.3, 0.7], [0.55, 0.45]], 0.4),
}

# What d740d1b added to 6231451.
BOOLEAN = pb.Margin([0.63, 0.37], labels=[False, True])
MIXED = {"cost": stats.gamma(2, scale=300), "age": stats.norm(50, 9), "whole": MARGINS["whole"]}
LATER_MODELS = {
    **{
        f"{link}_factor": partial(pb.calibrate, MARGINS, 0.3, family=f"{link}_factor")
        for link in ("clayton", "gumbel", "frank", "plackett")
    },
    "nelsen": partial(pb.calibrate, PAIR, 0.4, family="nelsen"),
    "boolean": partial(pb.calibrate, PAIR | {"smoker": BOOLEAN}, pb.targets.ar1(0.4)),
    "moments": lambda: pb.calibrate([pb.Margin.from_moments(3.8, 1.1)] * 3, pb.targets.alpha(0.7)),
    "mixed": partial(pb.calibrate, MIXED, TARGET),
    "mixed-t": partial(pb.calibrate, MIXED, TARGET, family="t", df=5, measure="kendall"),
    "mixed-data": lambda: pb.join(
        PAIR | {"time": pb.Continuous.from_data(np.linspace(0.1, 3, 200) ** 2)}, TARGET
    ),
}


def _scenario(name, *arguments, **options):
    return lambda: pb.Scenario(model(name), *arguments, **options)


# Every size that is drawn leaves these levels balanced.
ARMS = {"treated": [0, 1]}
SCENARIOS = {
    "arms": _scenario("gaussian", ARMS, {"treated": 0.7}),
    "crossed": _scenario("t", ARMS | {"site": ["a", "b"]}, {"treated:site=b": 0.4}, "probit"),
    "drawn": _scenario("gaussian", {"age": stats.norm(0, 10)}, {"age": {"whole": 0.03}}),
    "association": _scenario("frank", ARMS, {"treated": 0.5}, keep="association"),
    "dropout": _scenario(
        "boolean", ARMS, {"treated": 0.5}, dropout={"rate": 0.2, "previous": 0.02}, missing=0.05
    ),
    "continuous": _scenario("mixed", ARMS, {"treated": {"age": 2, "whole": 0.3}}),
}
LATER_DRAWS = {
    "sample": lambda source: source.sample(33_000, 1),
    "chunks": lambda source: pd.concat(source.chunks(33_000, 3, rows=7000)),
    "study_sample": lambda source: pb.study_sample({"m": source}, "m", 200, 3, rng=5),
}

# 33,000 rows reach into a second block of the sampler. Gamma and tau-b meet equally good swaps on
# any margins, so the exact draws have seeds whose rows do not turn on such a choice.
DRAWS = {
    "sample": lambda model: model.sample(33_000, 1),
    "generator": lambda model: model.sample(200, np.random.default_rng(2)),
    "chunks": lambda model: pd.concat(model.chunks(33_000, 3, rows=7000)),
    "exact": lambda model: model.sample(1000, 9, exact=True),
    "study_sample": lambda model: pb.study_sample({"m": model}, "m", 200, 3, rng=5),
    "redrawn": lambda model: pb.study_sample({"m": model}, "m", 200, 3, rng=5, redraws=2),
    "exact study_sample": lambda model: pb.study_sample(
        {"m": model}, "m", 1000, 2, rng=5, exact=True
    ),
}

PROBABILITIES = [[0.15, 0.25, 0.35, 0.25], [0.2, 0.5, 0.3], [0.3, 0.4, 0.3]]
CUMULATIVE = [[0.15, 0.4, 0.75], [0.2, 0.7], [0.3, 0.7]]
_ordsample = partial(genord.ordsample, marginal=CUMULATIVE, Sigma=TARGET)
DROP_INS = {
    "ordsample": _ordsample,
    "ordsample t": partial(_ordsample, df=5),
    "ordsample Spearman": partial(_ordsample, Spearman=True),
    "ordsample continuous": partial(_ordsample, cormat="continuous"),
    **{
        name: partial(getattr(orddata, name), probs=PROBABILITIES, Cor=TARGET)
        for name in ("rmvord", "rmvord_naiv", "rmvord_b", "rmvord_mc")
    },
    "rmvbin": partial(orddata.rmvbin, margprob=[0.3, 0.5, 0.6], bincorr=TARGET),
}


@cache
def model(name):
    return (MODELS | LATER_MODELS | SCENARIOS)[name]()


def summarised(rows):
    """The types and first rows for the eye, and a digest of all."""
    frame = pd.DataFrame(rows)
    text = frame.to_csv(lineterminator="\n")
    return {
        "types": " ".join(map(str, frame.dtypes)),
        "start": " ".join(text.split("\n", 4)[:4]),
        "sha256": hashlib.sha256(text.encode()).hexdigest(),
    }


def summarised_with_sums(rows):
    """A continuous column's last digits differ by machine, so it gives a weighted sum instead."""
    continuous = [name for name in rows if rows[name].nunique() > 100]
    weights = np.sin(np.arange(len(rows))) + 1.5
    sums = [float(weights @ rows[name]) for name in continuous]
    return summarised(rows.drop(columns=continuous)) | {"sums": sums}


def later(source):
    draws = dict(LATER_DRAWS)
    if isinstance(source, pb.Scenario) and source.names != model("continuous").names:
        draws["long"] = lambda scenario: scenario.sample(60, 4, long=True)
    return {name: summarised_with_sums(draw(source)) for name, draw in draws.items()}


def drawn(name, draw):
    return summarised(DRAWS[draw](model(name)))


def streamed(name):
    """Two calls after one seed: the second shows where the first left the stream."""
    set_seed(6)
    return summarised(np.vstack([DROP_INS[name](500), DROP_INS[name](100)]))
