"""Each copula's table against its printed formula, evaluated with many digits."""

from functools import cache
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest

import pybridge as pb

RARE = [[1e-6, 0.3, 0.7 - 2e-6, 1e-6], [1e-6, 0.55 - 1e-6, 0.45 - 1e-5, 1e-5]]


def frank(u, v, t):
    return -mp.log(1 + mp.expm1(-t * u) * mp.expm1(-t * v) / mp.expm1(-t)) / t


def plackett(u, v, t):
    s = 1 + (t - 1) * (u + v)
    return (s - mp.sqrt(s**2 - 4 * t * (t - 1) * u * v)) / (2 * (t - 1))


def clayton(u, v, t):
    return v - clayton(1 - u, v, -t) if t < 0 else (u**-t + v**-t - 1) ** (-1 / t)


def gumbel(u, v, t):
    if t < 0:
        return v - gumbel(1 - u, v, -t)
    return mp.exp(-(((-mp.log(u)) ** t + (-mp.log(v)) ** t) ** (1 / t)))


def frechet(u, v, t):
    return t * min(u, v) + (1 - t) * max(u + v - 1, 0)


@cache
def gaussian_strip(low, high, k, rho):
    """P(low < X < high, Y < k). The cut points of one column share their strips."""
    scale = 1 / mp.sqrt(2 * (1 - rho**2))
    area = mp.quad(lambda x: mp.exp(-x * x / 2) * mp.erfc((rho * x - k) * scale), [low, high])
    return area / mp.sqrt(8 * mp.pi)


def gaussian(u, v, rho):
    h, k = (mp.sqrt(2) * mp.erfinv(2 * p - 1) for p in (u, v))
    points = sorted({-12, h, *(p for p in (k / rho, -5, 0) if p < h)})
    return mp.fsum(gaussian_strip(low, high, k, rho) for low, high in pairwise(points))


def table_from(cdf, margins, parameter):
    us, vs = (np.cumsum([mp.mpf(p) / mp.fsum(m) for p in m[:-1]]).tolist() for m in margins)
    grid = [[0] * (len(vs) + 2)]
    grid += [[0, *(cdf(u, v, mp.mpf(parameter)) for v in vs), u] for u in us] + [[0, *vs, 1]]
    return np.diff(np.diff(np.array(grid, dtype=object), axis=0), axis=1).astype(float)


def assert_matches(found, expected, margins):
    """Each cell is right to 1e-13 of its row's or column's mass, whichever is smaller."""
    assert (np.abs(found - expected) <= 1e-13 * np.minimum.outer(*margins)).all()


@pytest.mark.parametrize(
    ("cdf", "parameter"),
    [(frank, t) for t in (-900, -5, -1e-9, 1e-9, 0.5, 50, 900)]
    + [(plackett, t) for t in (1e-12, 0.3, 1 - 1e-9, 1 + 1e-9, 11, 1e12)]
    + [(clayton, t) for t in (-40, -2, 1e-9, 0.7, 500)]
    + [(gumbel, t) for t in (-40, -1.5, 1 + 1e-9, 1.99, 2.01, 500)]
    + [(frechet, 0.3)],
)
def test_closed_forms(cdf, parameter):
    with mp.workdps(500):
        expected = table_from(cdf, RARE, parameter)
    assert_matches(pb.join(RARE, parameter, family=cdf.__name__).table(), expected, RARE)


@pytest.mark.parametrize("rho", [-0.999, -0.4, 0.05, 0.8, 0.9999])
def test_gaussian(rho):
    with mp.workdps(30):
        expected = table_from(gaussian, RARE, rho)
    assert_matches(pb.join(RARE, rho).table(), expected, RARE)


@pytest.mark.parametrize(("df", "rho"), [(0.5, 0.3), (2.5, 0.0), (3.7, -0.9), (60, 0.97)])
@pytest.mark.parametrize("cuts", [(-0.4, 1.1), (-5.0, -4.0)])
def test_t_against_its_conditional_distribution(df, rho, cuts):
    def cdf(x, df):
        tail = mp.betainc(df / 2, 0.5, 0, df / (df + x**2), regularized=True) / 2
        return tail if x < 0 else 1 - tail

    def joint(x):
        density = (1 + x**2 / df) ** (-(df + 1) / 2) / normaliser
        return density * cdf((k - rho * x) / mp.sqrt((df + x**2) * (1 - rho**2) / (df + 1)), df + 1)

    with mp.workdps(25):
        (h, k), df, rho = map(mp.mpf, cuts), mp.mpf(df), mp.mpf(rho)
        normaliser = mp.sqrt(df) * mp.beta(df / 2, 0.5)
        margins = [[float(cdf(x, df)), float(cdf(-x, df))] for x in (h, k)]
        expected = mp.quad(lambda s: joint(-mp.exp(s)) * mp.exp(s), [mp.log(-h), 2, 4, 20, 140])
    found = pb.join(margins, float(rho), family="t", df=float(df)).table()[0, 0]
    assert abs(found - expected) < 1e-13 * min(margins[0][0], margins[1][0])


def test_t_with_huge_df_is_gaussian():
    for df in (1e13, np.inf):
        assert (
            np.abs(pb.join(RARE, 0.5, family="t", df=df).table() - pb.join(RARE, 0.5).table()).max()
            < 1e-13
        )


def test_a_t_quantile_that_overflows_is_refused():
    with pytest.raises(pb.InputError, match="overflows. Raise df"):
        pb.calibrate([[1e-12, 0.5, 0.5], [0.5, 0.5]], 0.2, family="t", df=0.05)


@pytest.mark.parametrize(
    ("family", "parameter"), [("plackett", -1), ("gumbel", 0.5), ("frechet", 1.2), ("gaussian", 2)]
)
def test_a_parameter_out_of_range_is_refused(family, parameter):
    with pytest.raises(pb.InputError, match=r"or more|to 1"):
        pb.join(RARE, parameter, family=family)
