"""Margins, models and scenarios, with their seeded rows."""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats

import pybridge as pb
from pybridge.compat import genord, orddata, set_seed
from tests.unchanged.fits import attempted

ITEMS = {"a": [0.2, 0.5, 0.3], "b": [0.1, 0.2, 0.3, 0.4], "c": [0.7, 0.3]}
PAIR = {name: ITEMS[name] for name in "ab"}
TARGET = np.array([[1, 0.3, -0.2], [0.3, 1, 0.1], [-0.2, 0.1, 1]])
HARD = np.array([[1, 0.55, -0.5], [0.55, 1, 0.4], [-0.5, 0.4, 1]])
COUNTS = {"k": pb.Margin.poisson(2.5, 0.2), "m": pb.Margin.negative_binomial(4, 1.5, 0.1)}
ARMS = {"t": [0, 1]}
SHARES = np.array([1e-6, 0.001, 0.05, 0.3, 0.5, 0.8, 0.99, 1 - 1e-6])


def sample(n, heaps=()):
    values = np.random.default_rng(n).gamma(2, 3, n)
    for at, heap in enumerate(heaps):
        values[at :: 2 * len(heaps) + 2] = heap
    return values


def continuous(margin):
    return [margin.mean, margin.variance, margin.support, margin.quantile(SHARES)]


def ordinal(margin):
    return [margin.probabilities, margin.values, margin.mean, margin.variance]


def described(model):
    measures = [model.association(name).to_numpy() for name in ("pearson", "spearman")]
    return [repr(model), np.asarray(model.parameter, float), measures, model.sample(200, 1)]


def calibrated(*arguments, **options):
    return lambda: described(pb.calibrate(*arguments, **options))


@cache
def model(name):
    margins = {"items": ITEMS, "counts": COUNTS | {"y": stats.gamma(3)}, "one": {"a": [0.8, 0.2]}}
    margins["long"] = {"k": pb.Margin.negative_binomial(300, 9, 0.3), "m": pb.Margin.poisson(2000)}
    return pb.calibrate(margins[name], None if name == "one" else 0.3)


def scenario(name, *arguments, n=(150,), **options):
    def case():
        trial = pb.Scenario(model(name), *arguments, **options)
        return [repr(trial), *(trial.sample(size, 1) for size in n)]

    return case


def pilot(n):
    rng = np.random.default_rng(0)
    columns = {"t": np.arange(n) < 0.4 * n, "age": np.sort(rng.normal(50, 10, n)).round(1)}
    return pd.DataFrame(columns | {"site": rng.choice(list("abcd"), n), "id": range(n)})


def partly_mixed(count):
    """Rising ages, of which so many in each half have changed places."""
    ages, places = np.arange(100) / 2, np.random.default_rng(0).permutation(50)[:count]
    ages[places], ages[places + 50] = ages[places + 50], ages[places]
    return ages


def in_clusters(name, clusters, effects, n=(7, 12), people=None, **options):
    return lambda: scenario(name, people, effects, n=n, clusters=clusters(), **options)()


def drop_in(function, *arguments, **options):
    def case():
        set_seed(1)
        result = function(*arguments, **options)
        return [result, getattr(result, "message", None)]

    return case


WEDGE = {"t": [[0, 1, 1], [0, 0, 1]]}
COMMON = np.array([[0.5, 0.3, 0.2], [0.3, 0.6, 0.25], [0.2, 0.25, 0.4]])
CUMULATIVE = [[0.2, 0.7], [0.1, 0.3, 0.6], [0.7]]
CASES = {
    **{
        f"from_data {n} {heaps}": lambda n=n, heaps=heaps: continuous(
            pb.Continuous.from_data(sample(n, heaps))
        )
        for n, heaps in [(12, ()), (400, ()), (60, (0,)), (400, (0, 5, 40)), (3000, (5,))]
    },
    "from_data with weights": lambda: continuous(
        pb.Continuous.from_data(sample(200, (0,)), np.resize([0.5, 1, 4], 200))
    ),
    **{
        f"continuous {one.dist.name}": lambda one=one: continuous(pb.Continuous(one))
        for one in (
            stats.t(5),
            stats.beta(0.5, 2),
            stats.lognorm(1),
            stats.laplace(),
            stats.pareto(6),
        )
    },
    "counts": lambda: [ordinal(margin) for margin in COUNTS.values()],
    "long counts": lambda: [
        ordinal(pb.Margin.poisson(900)),
        ordinal(pb.Margin.negative_binomial(60, 0.7)),
    ],
    "from_distribution": lambda: [
        ordinal(pb.Margin.from_distribution(one, tail=1e-6))
        for one in (stats.binom(9, 0.2), stats.skellam(3, 4))
    ],
    "from_moments": lambda: [
        ordinal(pb.Margin.from_moments(*one)) for one in [(3.8, 1.1), (1.2, 0.5)]
    ],
    "from_moments out of reach": partial(pb.Margin.from_moments, 4.5, 1.5),
    "bounds": lambda: [
        pb.bounds(ITEMS, measure=name) for name in ("pearson", "spearman", "gamma", "kendall")
    ],
    "mixed bounds": lambda: pb.bounds(COUNTS | {"y": stats.expon(), "z": stats.norm()}),
    **{
        f"{family} {name}": calibrated(ITEMS, target, family=family)
        for family in (
            "gaussian",
            "mean_mapping",
            "binary_conversion",
            "max_entropy",
            "frank_factor",
        )
        for name, target in [("possible", 0.25), ("hard", HARD), ("too high", 0.9)]
    },
    **{
        f"{link} factor, {measure}": calibrated(
            ITEMS, 0.2, measure=measure, family=pb.Factor(link, [0.6, 0.4, 0.5])
        )
        for link, measure in [("clayton", "kendall"), ("plackett", "pearson")]
    },
    "a factor's tables": lambda: [
        pb.calibrate(ITEMS, 0.3, family=pb.Factor("gumbel", [0.6, 0.4, 0.5])).table(*names)
        for names in ("ab", "abc")
    ],
    **{
        f"a factor out of reach {at}": calibrated(
            ITEMS, target, family=pb.Factor("clayton", [0.9] * 3)
        )
        for at, target in enumerate([0.1, -0.3])
    },
    "a factor's tau": lambda: (
        pb.join(PAIR, 0.0, family=pb.Factor("frank", [0.6, -0.5])).copula_tau().round(4)
    ),
    "edges of the moments": lambda: [
        ordinal(pb.Margin.from_moments(*one))
        for one in [(2.5, 0.5), (3, 2), (2.5, 0.5 - 1e-12), (3, 2 + 1e-12)]
    ],
    "labels and values": lambda: [
        pb.join([pb.Margin([0.5, 0.5], values, labels)]).sample(1, 1).attrs
        for values, labels in [([1, 2], "ab"), ([0, 1], "ab"), ([1, 2], "78")]
        for labels in [list(labels)]
    ],
    "a count from 0 without values": lambda: [
        pb.join([one.pmf(range(size))]).names
        for one, size in [
            (stats.poisson(0.01), 6),
            (stats.poisson(0.0001), 5),
            (stats.nbinom(2, 0.6), 40),
        ]
    ],
    "check on binary variables": lambda: [
        pb.check([[0.5, 0.5]] * 3, target, measure=measure, family=family)
        for target in (-0.3, -1 / 3, -0.34)
        for measure, family in [("kendall", "gaussian"), ("pearson", "max_entropy")]
    ],
    "a long count's rows": scenario(
        "long", ARMS | {"x": stats.norm()}, {"t": 0.1, "x": 0.1}, "log"
    ),
    "counts by table": scenario("counts", ARMS, {"t": 0.4}, "log", n=(600,)),
    "tails that need too many categories": lambda: [
        attempted(pb.Margin.from_distribution, one, tail=tail)
        for one, tail in [
            (stats.geom(3.3e-5), 1e-15),
            (stats.geom(1e-5), 1e-10),
            (stats.poisson(1e11), 0.1),
        ]
    ],
    "part of a sorted table": lambda: [
        pb.Scenario(model("one"), pd.DataFrame({"age": ages})).sample(50, 1)["age"]
        for ages in map(partly_mixed, range(8, 22))
    ],
    "nearest": calibrated(ITEMS, HARD, unreachable="nearest", min_eigenvalue=0.05),
    "counts under the t": calibrated(COUNTS, 0.5, family="t", df=4),
    "counts under frank": calibrated(COUNTS, -0.4, family="frank", measure="kendall"),
    "a long count": calibrated({"k": pb.Margin.poisson(3000), "a": ITEMS["a"]}, 0.6),
    "heaps": lambda: described(
        pb.calibrate(
            [pb.Continuous.from_data(sample(400, (0, 5))), ITEMS["b"]], 0.4, measure="spearman"
        )
    ),
    "tables": lambda: [pb.calibrate(ITEMS, TARGET, family="t", df=df).table() for df in (2.5, 30)],
    "check": lambda: [
        pb.check(ITEMS, target, family=family)
        for target in (TARGET, HARD, 0.72)
        for family in ("gaussian", "binary_conversion")
    ],
    "log link": scenario("counts", ARMS | {"x": stats.norm()}, {"t": 0.4, "x": 0.2}, "log"),
    "log link, by arm": scenario("counts", ARMS, {"t": 0.4}, "log", "association"),
    "links by variable": scenario("counts", ARMS, {"t": -0.6}, {"k": "log", "m": "probit"}),
    "cut points": scenario("items", ARMS, {"t": {"b": [0.6, 0.4, 0.1]}}, reference={"t": 0.5}),
    "crossed cut points": scenario("items", ARMS, {"t": {"b": [-2, 0, 2]}}),
    "dropout by arm": scenario(
        "items",
        ARMS,
        {"t": 0.5},
        n=(400,),
        missing={"a": 0.1},
        dropout={"rate": {"t=0": 0.1, "t=1": 0.3}, "previous": -0.5, "current": 0.3},
    ),
    "part of a crossing": scenario(
        "one", {"t": [0, 1, 1], "site": range(7), "sex": ["f", "m"]}, n=(5, 17, 30, 55)
    ),
    "part of a table": scenario("one", pilot(60), n=(9, 25, 59, 80)),
    "part of a table and a crossing": scenario("one", [pilot(14), {"dose": [1, 2, 3]}], n=(11, 30)),
    "parallel clusters": in_clusters("items", partial(pb.Clusters, 6, 0.1, ARMS), {"t": 0.5}),
    "clusters of listed sizes": in_clusters(
        "one",
        partial(pb.Clusters, [3, 5, 9], -0.05, ARMS),
        {"t": 0.5, "old": 1},
        people={"old": [0, 0, 1]},
    ),
    "clusters of drawn sizes": in_clusters(
        "counts",
        partial(pb.Clusters, stats.poisson(4), {"k": 0.1, "m": 0.05, "y": 0.2}, ARMS),
        {"t": 0.3},
        link="log",
    ),
    "a stepped wedge": in_clusters(
        "one",
        partial(pb.Clusters, 4, 0.1, WEDGE, cac=0.7, decay=True),
        {"t": 0.5, "period": 0.1},
        keep="association",
    ),
    "too high an ICC": in_clusters(
        "one", partial(pb.Clusters, 200, 0.2, WEDGE), {"t": 2}, keep="association"
    ),
    "too low an ICC": in_clusters("one", partial(pb.Clusters, 20, -0.1, ARMS), {}),
    "ordcont": drop_in(genord.ordcont, CUMULATIVE, TARGET, Spearman=True, df=6),
    "ordcont out of reach": drop_in(genord.ordcont, CUMULATIVE, HARD),
    "rmvbin by joint shares": drop_in(orddata.rmvbin, 50, commonprob=COMMON),
    "rmvbin by both": drop_in(orddata.rmvbin, 50, [0.45, 0.6, 0.4], COMMON),
    "rmvbin by sigma": drop_in(orddata.rmvbin, 50, [0.45, 0.6, 0.4], sigma=TARGET),
    "commonprob2sigma": drop_in(orddata.commonprob2sigma, COMMON),
    "simul_commonprob": drop_in(orddata.simul_commonprob, [0, 0.3, 0.6, 1], [-1, 0.4, 1]),
    "minmax_ordcorr": drop_in(orddata.minmax_ordcorr, list(ITEMS.values())),
    "check_ordcorr": drop_in(orddata.check_ordcorr, list(ITEMS.values()), HARD),
}
