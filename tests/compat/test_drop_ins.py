"""What the recorded comparisons in tests/rbridge do not show."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from comparisons.papers.inputs import KAISER_MARGINS, KAISER_TARGET
from pybridge.compat import genord, orddata, set_seed
from tests.constructions.test_hard_targets import beyond_gaussian, triangle

MARGINAL, PAIR = [[0.3, 0.7], 0.4], [[1, 0.4], [0.4, 1]]


def test_consecutive_calls_continue_one_stream():
    """GenOrd 2.1 and orddata 0.1 gave these rows after set.seed(1)."""
    set_seed(1)
    assert genord.ordsample(3, MARGINAL, PAIR).tolist() == [[1, 2], [2, 2], [2, 1]]
    assert orddata.rmvord(1, [[0.3, 0.4, 0.3], [0.4, 0.6]], PAIR, False).tolist() == [[3, 2]]
    assert orddata.rmvord_naiv(3, [[0.3, 0.4, 0.3], [0.4, 0.6]], PAIR, False).tolist() == [
        [2, 2],
        [3, 2],
        [1, 1],
    ]


def test_lists_are_read_by_name_position_and_prefix():
    result = pickle.loads(pickle.dumps(genord.ordcont(MARGINAL, PAIR)))
    assert result.names == ("SigmaC", "SigmaO", "Sigma", "niter", "maxerr")
    assert result.SigmaC is result[0] is result["SigmaC"]
    assert result.Sigma is result[2]
    assert genord.contord(MARGINAL, result.SigmaC, prob=True).SigmaO[0, 1] == pytest.approx(0.4)
    assert not hasattr(result, "Sig")


def test_a_data_frame_is_a_list_of_its_columns():
    frame = pd.DataFrame({"a": [0.2, 0.6], "b": [0.3, 0.9]})
    np.testing.assert_array_equal(
        genord.contord(frame, PAIR), genord.contord([[0.2, 0.6], [0.3, 0.9]], PAIR)
    )


def test_quirks(capsys):
    rows = orddata.rmvord_b(500, [[0.5, 0.5], [0.3, 0.4, 0.3]], PAIR)
    assert [set(column) for column in rows.T] == [{0, 1}, {1, 2, 3}]
    orddata.rmvord(1, KAISER_MARGINS, KAISER_TARGET)
    assert "0.53548" in capsys.readouterr().out
    assert list(orddata.rmvbin(2, [0.2, 0.5], colnames=["a", "b"]).columns) == ["a", "b"]
    assert "(1, 2)" in orddata.check_commonprob([[0.5, 0.25], [0.25, 0.8]]).message[0]


def test_rmvbin_keeps_its_margins_under_a_covariance_matrix():
    set_seed(1)
    means = orddata.rmvbin(100_000, [0.3, 0.6], sigma=4 * np.array(PAIR)).mean(axis=0)
    np.testing.assert_allclose(means, [0.3, 0.6], atol=0.006)


def test_rmvord_mc_goes_beyond_the_gaussian():
    margins, target = beyond_gaussian()
    set_seed(1)
    assert np.abs(np.corrcoef(orddata.rmvord_mc(200_000, margins, target).T) - target).max() < 0.015


def test_check_ordcorr_finds_rows_or_says_it_did_not(capsys):
    set_seed(1)
    found = orddata.check_ordcorr(
        KAISER_MARGINS, KAISER_TARGET, n=200, showcommonprob=True, showX=True
    )
    _, reached, tables, rows = found
    assert found
    np.testing.assert_allclose(np.corrcoef(rows.T), reached)
    assert np.abs(reached - KAISER_TARGET).max() < 0.006
    np.testing.assert_allclose(tables[0, 2].sum(1)[:4], KAISER_MARGINS[0])
    assert not orddata.check_ordcorr([[0.5, 0.5]] * 3, triangle(0.4))
    assert not orddata.minmax_ordcorr([[0.5, 0.5], [0.7, 0.3]], [[1, 0.9], [0.9, 1]])
    assert "Pair (1, 2) cannot have 0.9: lower it" in capsys.readouterr().out


def test_estcontord_honours_normal_and_maximises_its_own_likelihoods():
    set_seed(1)
    x = genord.ordsample(800, [[0.2, 0.5, 0.8]] * 2, PAIR, df=3)
    estimates = genord.estcontord(x).estimates
    assert genord.logL(estimates[:2], x) == pytest.approx(estimates.log_lik_max)
    full = genord.estcontord(x, "full")
    assert genord.logLfull([full.rho, *full[2:-1], full.df], x) == pytest.approx(full[-1])
    assert genord.estcontord(x, normal=True).estimates.rho == pytest.approx(
        pb.polychoric(x).iloc[0, 1]
    )


def test_boxes_with_open_sides():
    assert genord.p_rect_t(0, np.inf, 0, np.inf, 0.5, np.inf) == pytest.approx(1 / 3)
    assert genord.p_rect_t(-np.inf, np.inf, -1, 1, 0.5, 1) == pytest.approx(0.5)
    assert genord.pmvt_alt([0] * 3, [np.inf] * 3, 0.5 + np.eye(3) / 2, 2.5) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: genord.ordsample(5, [[0.6, 0.3], 0.5], PAIR), "1st element of marginal"),
        (lambda: genord.ordsample(5, MARGINAL, PAIR, [[1, 2], [1, 2]]), "1st element of support"),
        (lambda: genord.ordsample(5, MARGINAL, np.eye(3)), "Sigma must be a 2 x 2"),
        (lambda: genord.ordsample(5, MARGINAL, PAIR, cormat="latent"), "cormat must be"),
        (lambda: genord.ordcont([0.5, 0.7], [[1, 0.9], [0.9, 1]]), "use pb.calibrate with"),
        (lambda: orddata.rmvord(5, [[0.5, 0.5], [1, 2]], PAIR), "2nd element of probs"),
        (lambda: orddata.rmvord_b(5, KAISER_MARGINS, KAISER_TARGET), "0.924.*Use rmvord"),
        (lambda: orddata.rmvbin(5, [0.3, 0.6], bincorr=PAIR, sigma=PAIR), "only one"),
        (lambda: orddata.rmvbin(5, [0.1, 0.1], bincorr=0.045 + 0.045 * np.eye(2)), "covariances"),
        (lambda: orddata.bincorr2commonprob([0.1, 0.1], 2 * np.eye(2)), "covariances"),
        (lambda: set_seed(1.5), "whole number"),
    ],
)
def test_errors_speak_of_rs_arguments(call, message):
    with pytest.raises(pb.Error, match=message):
        call()
