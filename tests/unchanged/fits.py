"""Fits, their standard errors and their tests, in many combinations."""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats

import pybridge as pb

TABLE = np.array([[30, 12, 4, 1], [14, 41, 17, 6], [3, 15, 38, 20], [2, 4, 13, 35]])
TABLES = {
    "plain": TABLE,
    "weak": TABLE + 15,
    "negative": TABLE[::-1, :3],
    "sparse": np.array([[9, 2, 0, 0], [1, 7, 3, 0], [0, 2, 6, 1], [1, 0, 1, 4]]),
    "strong": np.array([[90, 2, 0], [1, 70, 1], [0, 2, 60]]),
    "on a bound": np.array([[20, 5, 0], [0, 12, 4], [0, 0, 9]]),
    "two by two": np.array([[31, 9], [12, 25]]),
    "an empty category": np.array([[12, 0, 5, 2], [6, 0, 11, 7], [1, 0, 6, 14]]),
}
FAMILIES = ["gaussian", "t", "frank", "plackett", "clayton", "gumbel", "frechet", "max_entropy"]


@cache
def survey(n=240):
    rng = np.random.default_rng(3)
    x, arm = rng.normal(50, 8, n).round(1), np.resize(["a", "b", "c"], n)
    latent = 0.7 * rng.normal(size=(n, 1)) + 0.7 * rng.normal(size=(n, 5))
    latent = latent / np.sqrt(rng.chisquare(5, (n, 1)) / 5) + ((x - 50) / 25)[:, None]
    rows = pd.DataFrame(np.digitize(latent[:, :3], [-0.8, 0, 0.7]) + 1.0, columns=list("abc"))
    rows["c"] = 5 - rows["c"].clip(2)
    return rows.assign(
        y=np.exp(latent[:, 3] / 3),
        z=latent[:, 4],
        x=x,
        arm=arm,
        w=rng.uniform(0.5, 3, n),
        f=rng.integers(1, 4, n),
    )


def data(columns, gaps=False, weights=None):
    rows = survey()[list(columns)]
    rows = rows.mask(np.random.default_rng(4).random(rows.shape) < 0.12) if gaps else rows
    options = {"continuous": [name for name in columns if name in "yz"] or None}
    if weights:
        column = survey()["w" if weights == "sampling" else "f"]
        options |= {"weights": column, "weight_type": weights}
    return rows, options


def attempted(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except pb.Error as error:
        return str(error)


def estimates(fit):
    figures = [fit.params, fit.cov.to_numpy(), fit.confint(0.9).to_numpy(), fit.design_effect]
    return [list(fit.params.index), figures, fit.loglik, fit.aic, fit.bic]


def everything(fit, *pair):
    tests = attempted(fit.goodness_of_fit, *pair), attempted(fit.copula_tau)
    return [estimates(fit), tests, attempted(fit.local_log_odds_ratio), fit.model.association()]


def of_table(name, **options):
    return everything(pb.fit_table(TABLES[name], **options))


def of_rows(columns, gaps, weights, **options):
    rows, given = data(columns, gaps, weights)
    if "covariates" in options:
        rows = rows.join(survey()[options["covariates"]])
    fit = pb.fit(rows, **given, **options)
    return everything(fit, *columns[:2]) if columns[1:] else estimates(fit)


def of_matrix(function, columns, gaps, weights, **options):
    rows, given = data(columns, gaps, weights)
    return function(rows, **given, **options).to_numpy()


def from_least(least, link):
    rows = survey()[["x"]].assign(y=survey()["y"] - survey()["y"].min() + least)
    return estimates(pb.fit(rows, continuous="y", covariates="x", link=link))


def residuals(name, against, **options):
    return pb.fit_table(TABLES[name], **options).adjusted_residuals(
        against=against, draws=99, rng=1
    )


def reordered(target, **options):
    rows = pb.iman_conover(survey()[list("abc")], target, rng=1, **options)
    return np.corrcoef(rows.to_numpy(float).T).round(2)


def case(function, *arguments, **options):
    words = [getattr(one, "__name__", one) for one in (function, *arguments, *options.values())]
    return " ".join(map(str, words)), partial(function, *arguments, **options)


MISSING_AND_WEIGHTS = [(False, None), (True, "frequency"), (True, "sampling")]
CASES = dict(
    [
        *(
            case(of_table, "plain", family=family, estimator=estimator)
            for family in FAMILIES
            for estimator in ("moments", "two_step", "ml")
        ),
        *(
            case(of_table, name, family=family, estimator=estimator)
            for name in list(TABLES)[1:]
            for family, estimator in [
                ("gaussian", "moments"),
                ("gaussian", "ml"),
                ("frank", "two_step"),
            ]
        ),
        *(case(of_table, "negative", family=family, estimator="ml") for family in FAMILIES[3:]),
        *(case(of_table, "plain", measure=name) for name in ("spearman", "gamma", "kendall")),
        *(case(of_table, "plain", margins="cub", estimator=name) for name in ("moments", "ml")),
        case(of_table, "plain", family="mean_mapping"),
        case(of_table, "weak", family="binary_conversion"),
        case(of_rows, "abc", False, None, family="gumbel_factor", margins="cub"),
        case(of_table, "plain", family="t", df=3, estimator="ml"),
        case(of_table, "plain", family="nelsen", estimator="two_step"),
        case(of_table, "plain", family="max_entropy", measure="spearman", estimator="ml"),
        *(
            case(of_rows, columns, *setting, **options)
            for setting in MISSING_AND_WEIGHTS
            for columns, options in [
                ("a", {}),
                ("abc", {}),
                ("abc", {"estimator": "two_step"}),
                ("ab", {"estimator": "ml"}),
                ("ab", {"estimator": "ml", "family": "max_entropy"}),
                ("ab", {"estimator": "two_step", "family": "gumbel", "margins": "cub"}),
                ("abyz", {"estimator": "two_step"}),
                ("abyz", {"measure": "spearman"}),
                ("aby", {"covariates": ["x", "arm"]}),
                ("ab", {"covariates": ["x"], "margins": "cub"}),
            ]
        ),
        case(of_rows, "abc", True, None, family="t", estimator="two_step"),
        case(of_rows, "abc", False, None, family="frank_factor"),
        case(of_rows, "abc", False, None, family="max_entropy"),
        case(of_rows, "ayz", False, None),
        case(of_rows, "ayz", True, None, measure="kendall"),
        case(of_rows, "ayz", True, None, family="t", df=5, estimator="two_step"),
        case(of_rows, "ab", True, None, covariates=["x"], link="probit", family="t", df=5),
        case(of_rows, "ab", False, None, covariates=["arm"], family="clayton"),
        case(of_rows, "ay", False, None, covariates=["x"], link={"y": "log"}),
        case(of_rows, "y", False, None, covariates=["x", "arm"]),
        *(
            case(of_matrix, pb.association, columns, *setting, measure=measure)
            for setting in MISSING_AND_WEIGHTS[::2]
            for columns, measure in [
                ("abyz", "pearson"),
                ("abyz", "spearman"),
                ("ayz", "kendall"),
                ("abc", "gamma"),
            ]
        ),
        *(case(of_matrix, pb.polychoric, "abcyz", *setting) for setting in MISSING_AND_WEIGHTS),
        case(of_matrix, pb.polychoric, "abc", True, None, correction=0.5),
        *(
            case(residuals, name, against)
            for name in ("plain", "sparse")
            for against in ("fit", "independence")
        ),
        case(residuals, "plain", "fit", family="plackett", estimator="ml"),
        case(reordered, 0.3),
        case(reordered, 0.3, adjust=False),
    ]
) | {
    "gamma": lambda: [pb.gamma(table, level=0.9) for table in TABLES.values()],
    **{
        f"the {link} link with a least value of {least}": partial(from_least, least, link)
        for least, link in [(0, "log"), (0.01, "log"), (0, "logit"), (-0.1, "logit")]
    },
    "an outcome that its covariate determines": lambda: pb.fit(
        survey()[["x"]].eval("y = 2 * x + 1"), continuous="y", covariates="x"
    ),
    "fit_cub": lambda: estimates(pb.fit_cub(counts=[9, 14, 30, 52, 41, 12])),
    "fit_cub on an edge": lambda: pb.fit_cub(counts=[0, 4, 30, 52, 11, 0]).summary(),
    "summary": lambda: [
        pb.fit_table(TABLE, margins=kind).summary() for kind in ("empirical", "cub")
    ],
    "ranking": lambda: pb.rank_families(counts=TABLE, families=FAMILIES[2:]),
    "pooling": lambda: [pb.fit_table(TABLE).goodness_of_fit(min_expected=k) for k in (0, 2, 12)],
    "a table of three ways": lambda: everything(pb.fit_table(np.stack([TABLE, TABLE.T + 2]))),
    "a count": lambda: estimates(
        pb.fit(survey()[["a"]].assign(k=stats.poisson(3).ppf(stats.norm.cdf(survey()["z"] / 2))))
    ),
}
