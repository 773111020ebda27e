"""Which of many odd values each argument takes, and each field of a saved file.

Any other value must be refused by one of the package's own errors.
"""

import copy
import inspect
import json
import tempfile
import warnings
from contextlib import redirect_stdout
from functools import cache, partial
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import pybridge as pb
from pybridge.compat import genord, orddata, rstats, set_seed
from tests.unchanged.studies import results

ODD = [None, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, np.inf, np.nan, True, "x", [], [1], [1, 2], {}]
PAIR = {"a": [0.2, 0.5, 0.3], "b": [0.4, 0.6]}
CUMULATIVE, SIGMA = [[0.2, 0.7], [0.4]], [[1, 0.3], [0.3, 1]]
TABLE = np.array([[30, 12, 4], [14, 41, 17], [3, 15, 38]])
MODEL = pb.calibrate(PAIR, 0.3)
ROWS = MODEL.sample(60, 1)
TRIAL = pb.Scenario(MODEL, {"t": [0, 1]}, {"t": 0.5})


def verdicts(function, values):
    """The values that are taken, marked if with a warning."""
    taken = []
    for name, value in values:
        set_seed(1)
        with warnings.catch_warnings(record=True) as caught, redirect_stdout(StringIO()):
            warnings.simplefilter("always")
            try:
                function(value)
            except pb.Error:
                continue
        warned = any(isinstance(one.message, pb.PybridgeWarning) for one in caught)
        taken.append(name + " (warns)" * warned)
    return "; ".join(taken)


def of_function(function, given, skipped=()):
    names = [name for name in inspect.signature(function).parameters if name not in skipped]
    odd = [(str(value), value) for value in ODD]
    return {n: verdicts(lambda value, n=n: function(**given | {n: value}), odd) for n in names}


def damaged(fields, place=""):
    """Yield each way to spoil one entry: its description, and the spoilt fields."""
    keys = (
        list(fields)
        if isinstance(fields, dict)
        else sorted({0, len(fields) - 1} & set(range(len(fields))))
    )
    for key in keys:
        if key in ("name", "model"):  # Any name will do, and models are tried on their own.
            continue
        entry, without = fields[key], copy.copy(fields)
        del without[key]
        changes = [(f"{place}/{key} absent", without)] if key != 0 else []
        inner = [(f"{place}/{key} = {odd}", odd) for odd in (-1, 0, 2) if odd != entry]
        if isinstance(entry, dict | list):
            inner = list(damaged(entry, f"{place}/{key}"))
        for name, value in inner:
            (changed := copy.copy(fields))[key] = value
            changes.append((name, changed))
        yield from changes


def of_file(source):
    with tempfile.TemporaryDirectory() as folder:
        source().save(path := Path(folder) / "saved.json")

        def opened(fields):
            path.write_text(json.dumps(fields))
            pb.load(path).sample(4, 1)

        return verdicts(opened, list(damaged(json.loads(path.read_text())))).split("; ")


@cache
def fit():
    return pb.fit_table(TABLE)


def first_mean(rows):
    return rows.iloc[:, 0].mean()


def study_of(**options):
    return {
        "models": MODEL,
        "sizes": 5,
        "function": first_mean,
        "replicates": 1,
        "workers": 1,
    } | options


_FILE = ["header", "sheet", "encoding"]
_DRAWS = {"n": 2}
CALLS = {
    pb.Margin: {"probabilities": [0.4, 0.6]},
    pb.Margin.from_counts: {"counts": [4, 6]},
    pb.Margin.from_cumulative: {"cumulative": [0.4]},
    pb.Margin.from_distribution: {"distribution": stats.binom(3, 0.4)},
    pb.Margin.from_moments: {"mean": 1.5, "sd": 0.5},
    pb.Margin.cub: {"m": 2, "pi": 0.5, "xi": 0.3},
    pb.Margin.poisson: {"mean": 2},
    pb.Margin.negative_binomial: {"mean": 2, "size": 3},
    pb.Continuous.from_data: {"values": np.arange(9.0)},
    pb.targets.alpha: {"alpha": 0.7},
    pb.targets.ar1: {"rho": 0.5},
    pb.targets.factors: {"loadings": [0.5, 0.6]},
    pb.targets.pairs: {"pairs": [("a", "b", 0.3)]},
    pb.Factor: {"link": "frank"},
    pb.bounds: {"margins": PAIR},
    pb.calibrate: {"margins": PAIR, "target": 0.3, "unreachable": "nearest"},
    pb.check: {"margins": PAIR, "target": 0.3},
    pb.join: {"margins": PAIR, "parameter": 0.3, "family": "t", "df": 4},
    MODEL.sample: {"n": 4},
    pb.Clusters: {"size": 3, "icc": 0.1, "covariates": {"t": [[0, 1], [0, 0]]}},
    pb.Scenario: {"model": MODEL, "covariates": {"t": [0, 1]}, "effects": {"t": 0.5}},
    TRIAL.sample: {"n": 4},
    pb.polychoric: {"data": ROWS},
    pb.fit_table: {"counts": TABLE},
    pb.fit_cub: {"counts": [9, 14, 30, 12]},
    pb.gamma: {"counts": TABLE},
    genord.contord: {"marginal": CUMULATIVE, "Sigma": SIGMA},
    genord.ordcont: {"marginal": CUMULATIVE, "Sigma": SIGMA},
    genord.ordsample: {"n": 2, "marginal": CUMULATIVE, "Sigma": SIGMA},
    genord.p_rect_t: {"ax": -1, "bx": 1, "ay": -1, "by": 1, "rho": 0.3, "df": 4},
    genord.pmvt_alt: {"low": [-1, -1], "upp": [1, 2], "corr": SIGMA, "df": 4},
    orddata.minmax_ordcorr: {"probs": list(PAIR.values()), "n": 10, "showX": True},
    orddata.rmvord: {"n": 2, "probs": list(PAIR.values()), "Cor": SIGMA},
    orddata.rmvbin: {"n": 2, "margprob": [0.5, 0.5]},
    orddata.simul_commonprob: {"margprob": [0.5]},
    rstats.sample: {"x": 2, "size": 2},
    rstats.rbinom: {"n": 2, "size": 3, "prob": 0.4},
    rstats.rpois: {"n": 2, "lambda_": 3},
    rstats.rgamma: {"n": 2, "shape": 3},
    rstats.rmultinom: {"n": 2, "size": 3, "prob": [1, 2]},
    rstats.mvrnorm: {"mu": [0, 0], "Sigma": SIGMA},
    rstats.rmvnorm: {"n": 2, "sigma": SIGMA, "method": "chol"},
    **dict.fromkeys([rstats.rchisq, rstats.rt], _DRAWS | {"df": 3}),
    **dict.fromkeys(
        [rstats.runif, rstats.rnorm, rstats.rexp, rstats.rlogis, rstats.rlnorm], _DRAWS
    ),
}
PILOT = pd.DataFrame({"old": [False, True, True], "site": list("aab")})
SAVED = {
    "a t model": lambda: pb.calibrate(PAIR, 0.3, family="t", df=4),
    "a table": lambda: pb.calibrate(PAIR, 0.3, family="max_entropy"),
    "a factor": lambda: pb.calibrate(PAIR, 0.3, family="frank_factor"),
    "a sample with heaps": lambda: pb.join([pb.Continuous.from_data([0] * 9 + [1, 2, 4, 7, 9])]),
    "a trial": lambda: pb.Scenario(
        MODEL, [PILOT, {"z": pb.Margin([0.5, 0.5])}], {"old": 0.5}, dropout=0.1, missing=0.1
    ),
    "clusters": lambda: pb.Scenario(
        MODEL, clusters=pb.Clusters([2, 3], 0.1, {"t": [[0, 1], [0, 0]]}, cac=0.5)
    ),
    "parallel clusters": lambda: pb.Scenario(MODEL, clusters=pb.Clusters(2, 0.1)),
}
CASES = {
    **{f.__qualname__: partial(of_function, f, given, _FILE) for f, given in CALLS.items()},
    "study": partial(of_function, pb.study, study_of(), ["workers", "checkpoint", "progress"]),
    "summarize": lambda: of_function(
        pb.summarize, {"results": results().dropna(subset="estimate")}
    ),
    "confint": lambda: of_function(fit().confint, {}),
    "goodness_of_fit": lambda: of_function(fit().goodness_of_fit, {}, ["variables"]),
    "adjusted_residuals": lambda: of_function(
        fit().adjusted_residuals, {"draws": 99}, ["variables"]
    ),
    **{f"load {name}": partial(of_file, source) for name, source in SAVED.items()},
}
