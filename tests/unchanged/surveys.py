"""How a fit codes an odd column, and what it says about it."""

from functools import partial

import numpy as np
import pandas as pd

import pybridge as pb
from pybridge._survey.answers import from_rows

N = 120
AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
PETS = ["cat", "dog", "eel"]


def cells(values, dtype=None):
    order = np.random.default_rng(0).permutation(N) % len(values)
    return pd.Series([list(values)[at] for at in order], dtype=dtype)


def factor(values, categories=None):
    return cells(values, pd.CategoricalDtype(categories or values, ordered=True))


def coded(column, nominal=False, **options):
    frame = pd.DataFrame({"a": np.arange(N) % 3 + 1, "b": np.arange(N) // 7 % 2, "v": column})
    frame.attrs = {"nominal": ["v"] * nominal}
    options = {
        name: {"v": entry} if name == "order" and isinstance(entry, tuple | pb.Margin) else entry
        for name, entry in options.items()
    }
    answers = from_rows(frame, **options)
    if answers.covariates:
        return [answers.covariates.terms, answers.covariates.matrix, answers.covariates.typical()]
    last = answers.columns[-1]
    return [last.name, last.values, str(last.labels), last.codes, last.declared, last.continuous]


COVARIATE = {"covariates": [["v"]], "columns": ["a", "b"]}
CONTINUOUS, CUB = {"continuous": "v"}, {"whole_scale": True}
COLUMNS = {
    "a gap": ([1, 2, 4, 5], {}),
    "gaps up to 11": ([1, 6, 11], {}),
    "gaps up to 12": ([1, 6, 12], {}),
    "half of a long scale": ([1, 3, 5, 7, 9, 11, 14], {}),
    "under half of a long scale": ([1, 3, 5, 7, 9, 11, 15], {}),
    "halves": ([1, 1.5, 3], {}),
    "CUB from 3": ([3, 4, 6], CUB),
    "CUB from 0": ([0, 1, 3], CUB),
    "CUB in tens": ([10, 20, 30, 50], CUB),
    "CUB in three tens": ([10, 20, 30], CUB),
    "CUB up to 1000": ([998, 1000], CUB | {"columns": ["a", "v"]}),
    "CUB beyond 1000": ([998, 1001], CUB | {"columns": ["a", "v"]}),
    "a far code": ([1, 2, 21, 99], {}),
    "a far code beside a wide scale": ([1, 2, 22, 99], {}),
    "a far code that is declared": ([1, 2, 99], {"order": (1, 2, 99)}),
    "a far code as a label": (factor(["1", "2", "top", "99"]), {}),
    "a far code with a label": (["1 - low", "2 - mid", "3 - high", "99 - top"], {}),
    "a near code": ([1, 2, 3, 4] * 3 + [9], {}),
    "a missing code": ([1, 2, 3, 9], {"missing": [9, 8]}),
    "a short scale from 89": ([89, 90, 91], {}),
    "an infinite value": ([1, 2, np.inf], {}),
    "long integers": (cells([1, 2.5, 2**53 + 1], object), {}),
    "the longest exact integers": (cells([1, 2**53 - 1], object), {}),
    "a constant": ([1, None], {}),
    "no answers": ([np.nan], {}),
    "no overlap": (pd.Series(np.arange(N) % 2).where(np.arange(N) % 3 == 0), {}),
    "booleans": ([True, False], {}),
    "booleans in reverse": ([True, False], {"order": (True, False)}),
    "booleans with gaps": (cells([True, False, None], "boolean"), {}),
    "true and false as text": (["TRUE", "false"], {}),
    "two words": (["no", "yes"], {}),
    "a scale": (AGREE[1:], {}),
    "a scale with a stray answer": ([*AGREE, "vex"], {}),
    "a scale with a non-answer": ([*AGREE, "Don't know"], {}),
    "a factor with a non-answer": (factor([*AGREE, "Don't know"]), {}),
    "a scrambled factor": (factor(sorted(AGREE)), {}),
    "a factor with an unused level": (factor(PETS[:2], PETS), {}),
    "bands": (["under 18", "50+", "18-49"], {}),
    "twenty bands": ([f"{at}0-{at}9" for at in range(1, 21)], {}),
    "more bands": ([f"{at}0-{at}9" for at in range(1, 22)], {}),
    "words": (PETS, {}),
    "words in order": (PETS, {"order": ("eel", "cat", "fox", "dog")}),
    "words in a shared order": (PETS, {"order": PETS}),
    "an order that lacks one": (PETS, {"order": ("cat", "dog")}),
    "an order that repeats one": (PETS, {"order": (*PETS, "Cat")}),
    "an order of nothing": ([1, 2], {"order": PETS}),
    "numbers in reverse": ([1, 2, 5], {"order": (5, 2, 1)}),
    "a margin as the order": (
        PETS,
        {"order": pb.Margin([0.5, 0.3, 0.2], [0, 2, 9], PETS), "missing": ["dog"]},
    ),
    "half text": (["1", "2", "x", "y"], {}),
    "mostly text": (["1", "x", "y"], {}),
    "dates": (["2020-01-01", "2020-01-02"], {}),
    "nominal in its file": (factor(PETS), {"nominal": True}),
    "nominal, of two": (factor(PETS[:2]), {"nominal": True}),
    "nominal, but a scale": (factor(AGREE), {"nominal": True}),
    "nominal, but ordered": (factor(PETS), {"nominal": True, "order": tuple(PETS)}),
    "nominal, in a shared order": (factor(PETS), {"nominal": True, "order": PETS}),
    "a measurement": (np.sqrt(range(N)), {}),
    "a chosen measurement": (np.sqrt(range(N)), {"columns": ["a", "#3"]}),
    "one column left": (np.sqrt(range(N)), {"exclude": "a"}),
    "a place that is none": ([1, 2], {"columns": ["#1", "#4"]}),
    "continuous": (np.sqrt(range(N)), CONTINUOUS),
    **{f"continuous, of {k}": (range(k), CONTINUOUS) for k in (1, 4, 5, 10, 11)},
    "continuous with a heap": ([0] * 24 + list(range(1, 97)), CONTINUOUS),
    "continuous with a small heap": ([0] * 23 + list(range(1, 98)), CONTINUOUS),
    "continuous with a code": ([-9, *range(18, 57)], CONTINUOUS),
    "continuous amounts": ([f"${at},000" for at in range(1, 13)], CONTINUOUS),
    "continuous words": (PETS, CONTINUOUS),
    "continuous dates": (["2020-01-01", "2020-01-02"], CONTINUOUS),
    "a continuous factor": (factor(list(range(12))), CONTINUOUS),
    "a continuous factor of texts": (factor(list(map(str, range(12)))), CONTINUOUS),
    "a continuous factor with a top code": (
        factor([*map(str, range(1, 12)), "12 or more"]),
        CONTINUOUS,
    ),
    "a continuous factor in reverse": (factor(list(map(str, range(12, 0, -1)))), CONTINUOUS),
    "continuous and ordered": (range(12), CONTINUOUS | {"order": tuple(range(12))}),
    "continuous and left out": (range(12), CONTINUOUS | {"exclude": "v"}),
    **{
        f"a covariate of {name}": (column, COVARIATE)
        for name, column in {
            "numbers": [1, 2, 4, 9],
            "zeros and ones": [0, 1],
            "booleans": [True, False],
            "words": ["dog", "Eel", "cat"],
            "levels": cells(PETS, pd.CategoricalDtype(PETS[::-1])),
            "one value": [1],
            "gaps": [1, 2, None],
            "infinities": [1, np.inf],
            "stray text": ["1", "2", "x"],
            "times": cells(pd.date_range("2020", periods=3)),
        }.items()
    },
    "an ordered covariate": ([1, 2, 4], COVARIATE | {"order": (4, 2, 1)}),
}
TALLIES = {
    "numbers": pd.Series([3, 1, 1, 2, 3, 3]).value_counts(),
    "booleans": pd.Series([True, True, False]).value_counts(),
    "words": pd.Series(list("bbbaac")).value_counts(),
    "words by alphabet": pd.Series([1, 3, 2], pd.Index(PETS, name="pet")),
    "a scrambled scale": pd.Series([1, 3, 2, 1, 1], pd.Index(sorted(AGREE), name="q")),
    "a factor": factor([*PETS, "eel"], PETS).value_counts(),
    "a frame": pd.DataFrame({"q": [2, 1], "n": [3, 1]}),
    "of a frame": pd.DataFrame({"q": [2, 1, 2]}).value_counts(),
    "of two columns": pd.DataFrame({"q": [2, 1], "r": 1}).value_counts(),
    "missing answers": pd.Series([1, 2, None]).value_counts(dropna=False),
    "no names": pd.Series([3, 1], [7, 5]),
}


def tallied(counts):
    margin = pb.Margin.from_counts(counts)
    return [repr(margin), margin.values]


def of_column(column, options):
    return coded(column if isinstance(column, pd.Series) else cells(column), **options)


def cub_scales(top, others):
    rows = pd.DataFrame(
        {
            "a": cells([1, 2, 3] * 37 + [2] * (9 - top) + [4] * top),
            "b": (np.arange(N) % 7 + 1).clip(max=others),
        }
    )
    return pb.fit(rows, margins="cub").model.margins["a"].values


def contradictory():
    x, third = np.arange(N) % 2, np.arange(N) // 40
    flip = np.arange(N) % 20 < 2
    rows = pd.DataFrame({"a": x, "b": x ^ flip, "c": x ^ np.roll(flip, 4) ^ (third == 0)})
    return rows.mask(third[:, None] == np.arange(3))


CASES = {
    **{name: partial(of_column, *case) for name, case in COLUMNS.items()},
    **{f"a tally: {name}": partial(tallied, counts) for name, counts in TALLIES.items()},
    **{f"CUB's ends {case}": partial(cub_scales, *case) for case in [(7, 4), (8, 4), (8, 5)]},
    "contradictory polychorics": lambda: pb.polychoric(contradictory()).to_numpy(),
    "a contradictory fit": lambda: pb.fit(contradictory(), estimator="two_step"),
    **{
        f"complete rows save a {family} fit": lambda family=family: (
            pb.fit(
                pd.concat(
                    [
                        contradictory(),
                        pb.join([[0.5, 0.5]] * 3, 0.2).sample(20, 1).set_axis(list("abc"), axis=1)
                        - 1,
                    ]
                ),
                family=family,
            ).n
        )
        for family in ("gaussian", "max_entropy")
    },
    "perfect polychorics": lambda: pb.polychoric(
        pd.DataFrame({"a": cells([1, 2]), "b": cells([2, 1]), "c": cells([1, 2])})
    ),
}
