"""Slow, plain restatements of the definitions, which share no code with the package."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

MEASURES = ["pearson", "spearman", "gamma", "kendall"]


def measure_of(table, measure, x=None, y=None):
    """A table's association from its definition, in extended precision."""
    t = np.asarray(table, dtype=np.longdouble)
    t = t / t.sum()
    p, q = t.sum(1), t.sum(0)
    if measure in ("pearson", "spearman"):
        if measure == "spearman":
            x, y = p.cumsum() - p / 2, q.cumsum() - q / 2
        x = np.arange(len(p)) if x is None else np.asarray(x)
        y = np.arange(len(q)) if y is None else np.asarray(y)
        x, y = x - p @ x, y - q @ y
        return float(x @ t @ y / np.sqrt((p @ x**2) * (q @ y**2)))

    def concordant(t):
        return 2 * (t[1:, 1:] * t.cumsum(0).cumsum(1)[:-1, :-1]).sum()

    c, d = concordant(t), concordant(t[::-1])
    if measure == "gamma":
        return float((c - d) / (c + d))
    return float((c - d) / np.sqrt((1 - p @ p) * (1 - q @ q)))


def margins_of(table):
    axes = range(table.ndim)
    return [table.sum(tuple(a for a in axes if a != at)) for at in axes]


def matrix_of(table, measure="pearson"):
    matrix = np.eye(table.ndim)
    for i, j in combinations(range(table.ndim), 2):
        pair = table.sum(tuple(a for a in range(table.ndim) if a not in (i, j)))
        matrix[i, j] = matrix[j, i] = measure_of(pair, measure)
    return matrix


def random_table(rng, shape, concentration):
    """A sparse joint distribution in which every category occurs."""
    while True:
        table = rng.dirichlet(np.full(np.prod(shape), concentration)).reshape(shape)
        if min(margin.min() for margin in margins_of(table)) > 1e-3:
            return table


def hard_margin(rng):
    """2 to 200 categories, some as rare as 1e-6."""
    size = rng.choice([2, 3, 4, 5, 7, 12, 40, 200], p=[0.35, 0.15, 0.1, 0.2, 0.1, 0.05, 0.03, 0.02])
    mass = rng.dirichlet(np.full(size, rng.choice([0.3, 1, 10])))
    for _ in range(rng.integers(3)):
        mass[rng.choice([0, -1, rng.integers(size)])] = 10 ** -rng.uniform(3, 6.5) * mass.max()
    mass = np.maximum(mass / mass.sum(), 1e-6)
    return mass / mass.sum()


def counts_of(frame, model):
    codes = [
        pd.Index(margin.labels or margin.values).get_indexer(frame[name])
        for name, margin in model.margins.items()
    ]
    counts = np.zeros([len(margin) for margin in model.margins.values()])
    assert np.min(codes) >= 0
    np.add.at(counts, tuple(codes), 1)
    return counts


def chi_squared_p(counts, table):
    """The p-value of Pearson's test, with all the cells that expect fewer than 5 as one."""
    expected = table / table.sum() * counts.sum()
    assert counts[expected == 0].sum() == 0
    large = expected >= 5
    seen, due = counts[large], expected[large]
    if expected[~large].sum() > 0:
        seen, due = np.append(seen, counts[~large].sum()), np.append(due, expected[~large].sum())
    return stats.chisquare(seen, due).pvalue


def rows_of(counts, names=("x", "y")):
    """A table's observations, with values from 1."""
    cells = np.argwhere(np.ones_like(counts)) + 1
    return pd.DataFrame(np.repeat(cells, np.ravel(counts), axis=0), columns=list(names))


def influences(fit):
    """Rows by estimates: what the sandwich takes each raw estimate's slope in a weight to be."""
    return fit._sandwich.by_row(list(fit._sandwich.influences()))
