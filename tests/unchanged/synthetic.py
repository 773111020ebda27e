"""What is fitted for synthetic data: the columns' treatment, the latent matrix and the rules."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import pybridge as pb
from tests.synthesis.surveys import export, items
from tests.synthesis.test_shapes import MODES, joined, panel, ticked


def skipping():
    rng = np.random.default_rng(0)
    rows, factor = items(500, 6, rng)
    rows.insert(0, "age", rng.integers(12, 80, 500))
    rows["q2"] = rows["q2"].mask(rows["age"] < 20)
    rows["q3"] = rows["q3"].mask((rows["q1"] <= 2) & (rng.random(500) < 0.93))
    rows["q4"] = rows["q4"].mask(factor + rng.normal(size=500) > 1, -99)
    rows["q4"] = rows["q4"].mask(factor + rng.normal(size=500) < -1.5)
    rows["q5"] = rows["q5"].mask(rng.random(500) < 0.02)
    rows["mood"] = np.digitize(np.abs(rows["age"] - 46) / 8 + rng.normal(size=500), [1, 2, 3])
    return rows


def grouped():
    rng = np.random.default_rng(0)
    rows, ticks = ticked(300)
    rows["modes"] = joined(ticks, MODES, ";")
    liking = rng.normal(size=(300, 4)) + np.outer(rows["q1"], [0.5, 0, 0, -0.5])
    rows[[f"rank_{one}" for one in "abcd"]] = liking.argsort(axis=1).argsort(axis=1) + 1
    return rows


def partly_asked():
    rng = np.random.default_rng(0)
    rows, ticks = ticked(300)
    none, asked = rng.random(300) < 0.15, rows["q1"] > 1
    boxes = np.c_[ticks & (ticks.cumsum(axis=1) <= 2) & ~none[:, None], none].astype(int)
    rows = rows.join(pd.DataFrame(boxes).add_prefix("Q5_").where(asked))
    order = np.array(MODES)[rng.normal(range(5), 2, (300, 5)).argsort(axis=1)[:, :3]]
    places = pd.DataFrame(order).where(np.arange(3) < rng.integers(0, 4, (300, 1)))
    rows[["red", "green", "blue"]] = np.eye(3, dtype=bool)[rng.integers(3, size=300)]
    return rows.join(places.add_prefix("place"))


def with_dropout():
    rows = panel(120, 6)
    last = np.random.default_rng(1).integers(2, 6, 120) + (rows["sex"][::6] == "F").to_numpy()
    return rows[rows["wave"] <= last.repeat(6)]


def styled():
    rng = np.random.default_rng(0)
    latent = 0.6 * rng.normal(size=(900, 1)) + 0.8 * rng.normal(size=(900, 5)) + 0.9
    latent /= np.sqrt(rng.chisquare(3, (900, 1)) / 3)
    return pd.DataFrame(np.digitize(latent, [-1.5, -0.4, 0.4, 1.5]) + 1).add_prefix("q")


def fitted(real, **options):
    copy = pb.synthesize(real(), rng=1, **options)
    model, parts, people = copy._dependence, copy._parts, copy._panel
    matrix = model.root @ model.root.T
    rules = {at: [(r.state, r.gate, r.after) for r in rules] for at, rules in parts.skips.items()}
    soft = {at: [(r.gate, r.push) for r in rules] for at, rules in parts._soft_skips.items()}
    links = {at: (link.parent, link.within) for at, link in parts.links.items()}
    within = people and np.r_[people._level, people._memory, people._staying].tolist()
    upper = matrix[np.triu_indices(len(matrix), 1)].tolist()
    columns = copy.columns.drop(columns="share_difference").astype(str).agg("|".join, axis=1)
    fit = [columns.tolist(), model.family, model.centres, upper, rules, soft, links, within]
    # The figures of a report turn on single rows, and so on the last digits of the fit.
    return [fit, re.sub(r"(?s)Comparison with.*|\d+%", "", copy.report), drawn(copy)]


def drawn(copy):
    """Rows from round parameters, which are the same on every processor."""
    size = len(copy._dependence.root)
    copy._dependence = replace(copy._dependence, root=np.linalg.cholesky(0.3 + 0.7 * np.eye(size)))
    if people := copy._panel:
        people._model, people._axes = copy._dependence, np.eye(size)
        people._level[:], people._memory[:], people._staying[:] = 0.3, 0.4, 0.2
    return [copy.sample(n, 2).dropna(axis=1, how="all") for n in (20, 130)]


CASES = {
    "every kind of column": partial(fitted, partial(export, 400)),
    "few rows": partial(fitted, partial(export, 45), family="gaussian"),
    "skips": partial(fitted, skipping),
    "groups": partial(fitted, grouped, family="gaussian"),
    "groups that not all were asked": partial(fitted, partly_asked, family="gaussian"),
    "a panel": partial(fitted, with_dropout, family="gaussian"),
    "a response style": partial(fitted, styled),
    "heavy tails": partial(fitted, lambda: items(900, 4, np.random.default_rng(0), df=4)[0]),
}
