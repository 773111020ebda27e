"""Each sampler against R, live: its values, and the uniform that follows them."""

import subprocess
import sys

import numpy as np
import pytest

import pybridge as pb
from pybridge.compat import rstats, set_seed
from tests.compat.in_r import IS_REFERENCE, as_r, evaluated, skip_unless

RNG = np.random.default_rng(1)
PAIR = [[2, -0.7], [-0.7, 1]]


def equal(size, rho=0.3):
    return np.where(np.eye(size), 1, rho)


def decaying(size, rho=0.6):
    return rho ** np.abs(np.subtract.outer(range(size), range(size)))


def random(size):
    return np.cov(RNG.normal(size=(size, size + 3)))


def case(name, *arguments, kind="Rejection", **named):
    return name, arguments, named, kind


SAMPLES = [
    *[(n,) for n in (1, 2, 5, 255, 256, 1025, 70_000)],
    *[(n, 3000, True) for n in (1, 2, 7, 2**15, 2**15 + 1, 2**16, 2**31 - 1, 2**31, 2**32, 4e15)],
    *[(n, 5, True) for n in (6, 2**16, 10**10)],
    *[(n, size) for n in (9000, 10**7, 10**7 + 1, 10**10) for size in (0, 1, 9, 9000)],
    (10**7 + 1, 40_000),
    (2**15 + 1, 100, True, np.ones(2**15 + 1)),
    ([4],),
    ([0.5],),
    ([], 0),
    (10, 3.9),
    ([3, 1, 4, 1.5],),
    (range(0, 20, 3), 30, True),
    *[
        (len(prob), size, replace, prob)
        for prob in (
            [1, 1],
            [0.2, 0.5, 0.3],
            [0.15, 0.25, 0.2, 0.25, 0, 0.15],
            *(np.ones(n) for n in (3, 7, 200, 201, 249, 256)),
            *(RNG.integers(0, 4, n) for n in (40, 600)),
            RNG.random(500),
            RNG.random(400) ** 8,
        )
        for size, replace in [(2000, True), (1, False), (np.count_nonzero(prob), False)]
    ],
]
MATRICES = [make(size) for make in (equal, decaying, random) for size in (3, 4, 5, 10, 32)]
CASES = [
    *[case("sample", *own, kind=kind) for own in SAMPLES for kind in ("Rejection", "Rounding")],
    *[
        case(name, n, *parameters)
        for name in ("rnorm", "rlnorm", "rlogis")
        for n in (0, 1, 7.9, [5, 5, 5], 2000)
        for parameters in [(), (2, 0), ([1, -2, 3], [0.5, 0, 2, 1])]
    ],
    case("rnorm", 70_000, sd=3),
    case("rnorm", 6, [[1, 2, 3], [4, 5, 6]]),
    *[case("runif", n, *own) for n in (0, 1, 2000) for own in [(), (2, 2), ([-1, 3], [3, 4, 5])]],
    *[case("rexp", n, rate) for n in (0, 5000) for rate in (1, [0.1, 7, 3])],
    *[case("rgamma", 5000, shape) for shape in (0, 1e-3, 0.4, 1, 2.5, 3.7, 13, 14, 1e6)],
    case("rgamma", 3000, [0.3, 0, 2, 2, 20], rate=[1, 3]),
    case("rgamma", 3000, [0.3, 5], scale=[2, 0, 1]),
    *[case("rchisq", 2000, df) for df in (0, 1, 5, [0.5, 2, 40])],
    *[case("rchisq", 2000, [0, 0.7, 6], ncp=ncp) for ncp in (0, 1.5, [0, 3, 50, 400])],
    *[case("rt", 2000, df) for df in (0.5, 3, np.inf, [1, np.inf, 30])],
    *[case("rt", 2000, [2, 9], ncp=ncp) for ncp in (0, [1, -2, 0])],
    *[
        case("rbinom", n, size, prob)
        for n in (0, 40, 2000)
        for size in (0, 1, 5, 59, [1, 0, 12], [3, 500])
        for prob in (0, 0.3, 0.5, 0.9, 1, [0.2, 0, 0.5, 1, 0.97])
    ],
    *[
        case("rbinom", 20_000, *own)
        for own in [(60, 0.5), (100, 0.69), (400, 0.2), (3000, 0.01), (10**5, 2e-4), (10**4, 0.4)]
    ],
    *[case("rbinom", 5000, size, p) for size in (10**6, 2**31 - 2) for p in (1e-8, 0.004)],
    case("rbinom", 3000, RNG.integers(0, 400, 3000), RNG.random(3000)),
    *[case("rpois", n, mean) for n in (0, 40, 2000) for mean in (0, 0.01, 9.99, [2, 0, 7, 7])],
    *[case("rpois", 20_000, mean) for mean in (10, 14.5, 300, 1e10, [3, 12, 12, 0, 80, 3])],
    *[
        case("rmultinom", 60, size, prob)
        for size in (0, 1, 20, 1000)
        for prob in ([1], [0, 2, 0, 5, 0], [0.1, 0.2, 0.3, 0.2, 0.2], [0.3, 0.35, 0.35])
    ],
    *[case("rmultinom", 20, 50, np.ones(count)) for count in range(2, 20)],
    *[case("rmultinom", 20, 50, [*RNG.random(count), 0.3, 0.3]) for count in range(1, 20)],
    *[
        case("mvrnorm", n, np.arange(len(sigma)), sigma)
        for n in (1, 50)
        for sigma in (
            *([[4]], PAIR, random(2), equal(2), equal(2, -0.5), [[1, 0.2], [0.2, 3]]),
            *(np.eye(2), np.eye(5), np.eye(40), np.diag([1, 3, 1, 2, 3, 0])),
        )
    ],
    case("rmvnorm", 3, [1, 2]),
    case("rmvnorm", 9, [1, 2], PAIR, pre0_9_9994=True),
    *[case("rmvnorm", 9, sigma=own, method=how) for own in MATRICES for how in ("eigen", "svd")],
    *[
        case("rmvnorm", 9, sigma=sigma, method="chol")
        for sigma in (PAIR, equal(3), decaying(3), random(6), np.diag([1, 3, 1, 2, 3]))
    ],
]


def r_call(name, arguments, named, kind):
    given = [*map(as_r, arguments), *(f"{key} = {as_r(value)}" for key, value in named.items())]
    call = f"{name}({', '.join(given)})".replace("pre0_9", "pre0.9")
    return f"suppressWarnings(RNGkind(sample.kind = {kind!r})); set.seed(SEED); c({call}, runif(1))"


def assert_same(ours, theirs):
    """Counts and the next uniform are exact. Other values differ by rounding."""
    assert rstats.runif(1)[0] == theirs[-1]
    if ours.dtype.kind == "i":
        np.testing.assert_array_equal(ours.ravel("F"), theirs[:-1])
    else:
        np.testing.assert_allclose(ours.ravel("F"), theirs[:-1], rtol=1e-11, atol=1e-12)


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    codes = [r_call(*own).replace("SEED", str(seed)) for seed, own in enumerate(CASES)]
    return evaluated(tmp_path_factory.mktemp("r"), codes)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", sorted(set(rstats.__all__) - {"get_state", "set_state"}))
def test_values_and_stream_are_rs(answers, sampler):
    chosen = [(seed, own) for seed, own in enumerate(CASES) if own[0] == sampler]
    assert chosen
    for seed, (_, arguments, named, kind) in chosen:
        set_seed(seed, sample_kind=kind)
        try:
            assert_same(getattr(rstats, sampler)(*arguments, **named), answers[seed])
        except AssertionError as error:
            error.add_note(f"{kind}: {arguments} {named}"[:300])
            raise


@pytest.fixture(scope="module")
def factorised(tmp_path_factory):
    codes = [
        code.replace("S", as_r(sigma), 1)
        for sigma in MATRICES
        for code in (
            "sigma <- S; eigen(sigma, symmetric = TRUE)$vectors",
            "set.seed(1); c(mvrnorm(9, numeric(nrow(sigma)), sigma), runif(1))",
            "attr(chol(sigma, pivot = TRUE), 'pivot')",
            "set.seed(1); c(rmvnorm(9, sigma = sigma, method = 'chol'), runif(1))",
        )
    ]
    reference, *found = evaluated(tmp_path_factory.mktemp("r"), [IS_REFERENCE, *codes])
    return reference[0], [(sigma, *found[4 * at : 4 * at + 4]) for at, sigma in enumerate(MATRICES)]


@pytest.mark.slow
def test_rs_eigenvectors_and_pivots_give_its_rows_under_any_blas(factorised):
    for sigma, vectors, by_eigen, pivot, by_cholesky in factorised[1]:
        set_seed(1)
        vectors = vectors.reshape(sigma.shape).T
        assert_same(rstats.mvrnorm(9, np.zeros(len(sigma)), sigma, vectors=vectors), by_eigen)
        set_seed(1)
        assert_same(rstats.rmvnorm(9, sigma=sigma, method="chol", pivot=pivot), by_cholesky)


@pytest.mark.slow
def test_mvrnorm_follows_the_reference_blas(factorised):
    skip_unless(factorised[0])
    for sigma, _, rows, _, _ in factorised[1]:
        set_seed(1)
        assert_same(rstats.mvrnorm(9, np.zeros(len(sigma)), sigma, vectors="reference"), rows)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Rejection", "Rounding"])
def test_the_state_crosses_both_ways(tmp_path, kind):
    set_seed(3, sample_kind=kind)
    rstats.rnorm(400)
    ours, following = rstats.get_state(), rstats.sample(50)
    integers = f"as.integer({as_r(ours)})"
    theirs, continued, with_na, after_na = evaluated(
        tmp_path,
        [
            f"suppressWarnings(set.seed(3, sample.kind = {kind!r})); rnorm(400); .Random.seed",
            f"set.seed(1, sample.kind = 'default'); .Random.seed[] <- {integers}; sample(50)",
            ".Random.seed[c(2, 5)] <- c(1L, NA); .Random.seed",
            "runif(5)",
        ],
    )
    assert (ours.tolist(), following.tolist()) == (theirs.tolist(), continued.tolist())
    set_seed(9, sample_kind="Rounding" if kind == "Rejection" else "Rejection")
    rstats.set_state(theirs)
    assert rstats.sample(50).tolist() == continued.tolist()
    rstats.set_state(with_na)
    assert rstats.runif(5).tolist() == after_na.tolist()


def test_the_kind_of_sample_lasts_as_in_r():
    set_seed(1, sample_kind="Rounding")
    set_seed(2)
    assert rstats.get_state()[0] == 403


def test_text_is_sampled_by_position():
    set_seed(1)
    positions = rstats.sample(3, 20, True)
    set_seed(1)
    assert rstats.sample(["a", "b", "c"], 20, True).tolist() == ["abc"[at - 1] for at in positions]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rstats.runif(-1), "n must be one number from 0"),
        (lambda: rstats.runif(3, [0, 2], 1), "max is below min"),
        (lambda: rstats.rnorm(3, sd=[1, 1, -1]), "sd must be finite and 0 or more, not -1"),
        (lambda: rstats.rnorm(3, [0, np.nan]), "mean must be finite, not nan"),
        (lambda: rstats.rnorm(3, []), "mean is empty"),
        (lambda: rstats.rexp(3, 0), "rate must be above 0"),
        (lambda: rstats.rgamma(3, 1, 2, 0.5), "not both"),
        (lambda: rstats.rt(3, [1, 0]), "df must be above 0"),
        (lambda: rstats.rt(3, np.inf, 1), "df must be finite"),
        (lambda: rstats.rt(2, [1, 2, 3], 1), "no more df than n"),
        (lambda: rstats.rbinom(3, 2.5, 0.5), "whole numbers"),
        (lambda: rstats.rbinom(3, 1, [0.5, 1.1]), "from 0 to 1, not 1.1"),
        (lambda: rstats.rbinom(3, 2**31 - 1, 0.5), "cannot be matched"),
        (lambda: rstats.rbinom(3, 10**9, 0.5), "cannot be matched"),
        (lambda: rstats.rpois(3, np.inf), "lambda_ must be finite"),
        (lambda: rstats.rmultinom(3, 5, [0, 0]), "not all 0"),
        (lambda: rstats.sample(3, 4), "replace=True"),
        (lambda: rstats.sample([], 1, True), "only 0 items"),
        (lambda: rstats.sample(3, 3, prob=[1, 0, 1]), "only 2 items"),
        (lambda: rstats.sample(3, prob=[1, 1]), "2 values for 3 items"),
        (lambda: rstats.sample(2.5), "whole number"),
        (lambda: rstats.sample(2**31, 2**30 + 1), "at most half"),
        (lambda: rstats.sample(np.eye(2)), "flat list"),
        (lambda: rstats.mvrnorm(3, Sigma=PAIR), "needs the means"),
        (lambda: rstats.mvrnorm(3, [0] * 3, equal(3)), 'vectors="reference"'),
        (lambda: rstats.mvrnorm(3, [0] * 33, equal(33), vectors="reference"), "up to 32"),
        (lambda: rstats.mvrnorm(3, [0] * 3, equal(3), vectors=np.eye(3)), "not Sigma's"),
        (lambda: rstats.mvrnorm(3, [0, 0], PAIR, empirical=True), "cannot be matched"),
        (lambda: rstats.mvrnorm(3, [0, 0], equal(2, 1.1)), "least eigenvalue is -0.1"),
        (lambda: rstats.rmvnorm(3), "needs mean or sigma"),
        (lambda: rstats.rmvnorm(3, sigma=[[1, 0], [0.5, 1]]), "symmetric"),
        (lambda: rstats.rmvnorm(3, sigma=equal(5), method="chol"), "as pivot"),
        (lambda: rstats.rmvnorm(3, sigma=equal(2, 1), method="chol"), "singular"),
        (lambda: rstats.rmvnorm(3, sigma=PAIR, method="chol", pivot=[0, 1]), "each of 1 to 2"),
        (lambda: rstats.rmvnorm(3, sigma=PAIR, method="chol", pivot=[2, 1]), "pivot is not"),
        (lambda: rstats.set_state([10407, 1, 2, 3, 4, 5, 6]), "Mersenne-Twister"),
        (lambda: rstats.set_state([403, 624, 5]), "all 626 integers"),
        (lambda: set_seed(2, sample_kind="rounding"), "Did you mean 'Rounding'"),
        (lambda: set_seed(2.5, sample_kind="Rounding"), "whole number"),
        (lambda: set_seed(2, genord=1.4), "genord must be"),
    ],
)
def test_a_refusal_leaves_the_stream_where_it_was(call, message):
    before = rstats.get_state()
    with pytest.raises(pb.InputError, match=message):
        call()
    np.testing.assert_array_equal(rstats.get_state(), before)


@pytest.mark.slow
def test_rstats_is_loaded_on_first_use_and_without_pandas():
    code = """
import sys, pybridge.compat
assert "pybridge.compat.rstats" not in sys.modules
pybridge.compat.rstats.sample(3)
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
