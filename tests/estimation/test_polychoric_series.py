"""The fast ways to the polychoric matrix, against the plain ones."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._copulas import GAUSSIAN
from pybridge._estimation.descriptive import _pairs
from pybridge._estimation.pairs import crosstabs
from pybridge._estimation.pairs.series import TableSeries
from pybridge._survey.answers import from_rows
from pybridge._survey.columns import tidy

pytestmark = pytest.mark.filterwarnings("ignore::pybridge.InputWarning")

KINDS = ["plain", "weights", "gaps", "rare", "strong", "careless", "few rows"]


def survey(kind, seed, items=12):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = 40 if kind == "few rows" else 1500
    least = 0.85 if kind in ("strong", "careless") else 0.0
    loadings = rng.uniform(least, 0.9999, items) * rng.choice([-1, 1], items)
    latent = rng.normal(size=(n, 1)) * loadings
    latent += rng.normal(size=(n, items)) * np.sqrt(1 - loadings**2)
    if kind == "careless":
        latent[:3] = 2 * rng.normal(size=(3, items))
    rows = np.empty((n, items))
    for at, size in enumerate(rng.choice([2, 3, 5, 7], items)):
        mass = rng.dirichlet(np.full(size, 0.3 if kind == "rare" else 4.0)) + 3 / n
        cuts = np.quantile(latent[:, at], mass.cumsum()[:-1] / mass.sum())
        rows[:, at] = np.searchsorted(cuts, latent[:, at]) + 1
    if kind == "gaps":
        rows[rng.random(rows.shape) < np.where(latent > 0, 0.5, 0.1)] = np.nan
    return rows, rng.lognormal(0, 3, n) if kind == "weights" else None


def tables(rows, weights=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _pairs(from_rows(rows, weights, weight_type=None if weights is None else "sampling"))


@pytest.mark.parametrize("correction", [0.0, 0.5])
@pytest.mark.parametrize("kind", KINDS)
def test_the_series_agrees_with_the_direct_integral(kind, correction, monkeypatch):
    surveys = [tables(*survey(kind, seed)) for seed in range(3)]
    fast = [one.most_likely(GAUSSIAN, correction)[0] for one in surveys]
    taken, solve = [], TableSeries.solve

    def decline(self, tile, shares):
        taken.extend(np.isfinite(solve(self, tile, shares)))
        return np.full(len(shares), np.nan)

    monkeypatch.setattr(TableSeries, "solve", decline)
    direct = [one.most_likely(GAUSSIAN, correction)[0] for one in surveys]
    assert np.mean(taken) > (0.8 if kind == "plain" else 0.05)
    np.testing.assert_array_equal(np.isinf(fast), np.isinf(direct))
    # The integral stops at a score of 1e-10, and a rare category makes the score flat.
    np.testing.assert_allclose(np.tanh(fast), np.tanh(direct), rtol=0, atol=2e-8)


@pytest.mark.parametrize("rho", [-0.85, -0.3, 0.0, 1e-4, 0.1, 0.6, 0.8])
def test_the_series_recovers_the_correlation_of_an_exact_table(rho):
    margins = [[0.1, 0.3, 0.4, 0.2], [0.3, 0.25, 0.45]]
    table = pb.join(margins, rho).table()
    rows = np.indices(table.shape).reshape(2, -1).T
    ((tile, counts),) = tables(rows, table.ravel()).tables.parts
    found = TableSeries().solve(tile, counts / counts.sum())
    assert np.tanh(found) == pytest.approx([rho], abs=1e-12)


def test_an_answer_in_a_cell_of_tiny_probability_is_left_to_the_integral():
    table = pb.join([[0.001, 0.299, 0.4, 0.299, 0.001]] * 2, 0.8).table()
    table[0, -1] = 1e-5
    rows = np.indices(table.shape).reshape(2, -1).T
    ((tile, counts),) = tables(rows, table.ravel()).tables.parts
    shares = counts / counts.sum()
    assert np.isnan(TableSeries().solve(tile, shares)).all()
    assert 0.7 < np.tanh(crosstabs._by_integral(tile, shares, GAUSSIAN)[0][0]) < 0.8


@pytest.mark.parametrize("n", [50, 9000])
def test_the_product_counts_as_pandas_does(n):
    rng = np.random.default_rng(n)
    rows = rng.integers(1, [4] * 7 + [3] * 6, (n, 13)).astype(float)
    rows[rng.random(rows.shape) < 0.1] = np.nan
    rows[50:8500] = 1  # The fullest that a cell can be.
    for tile, counts in tables(rows).tables.parts:
        for i, j, table in zip(*tile.index, counts, strict=True):
            np.testing.assert_array_equal(table, pd.crosstab(rows[:, i], rows[:, j]))


@pytest.mark.parametrize(
    ("given", "dtype"),
    [
        ([3, 1, 2, 3], "uint8"),
        ([0, 255, 7], "uint8"),
        ([-128, 127, 0], "int8"),
        ([-9, 5, np.nan, 1, 5], "float32"),
        ([0, np.nan, -0.0, 2], "float64"),
        ([1, 2.5, 3], "float64"),
        ([-0.5, 1, 3], "float64"),
        ([1, np.inf, 2], "float64"),
        ([np.nan, np.nan], "float64"),
        ([4, None, 2], "Int64"),
        ([1, 10**6], "int64"),
    ],
)
def test_numbers_are_coded_as_pandas_codes_them(given, dtype):
    series = pd.Series(given, dtype=dtype)
    codes, values = pd.factorize(series, sort=True)
    for others in ({}, {"b": 0.5}, {"b": "text"}):
        column = tidy(pd.DataFrame({"a": series} | others))[0]
        assert (column.codes.tolist(), column.values.tolist()) == (codes.tolist(), values.tolist())
