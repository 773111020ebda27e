import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb
from tests.oracles import MEASURES, measure_of

TRUTH = pb.join(
    {
        "mood": pb.Margin([0.2, 0.3, 0.1, 0.4], labels=["zero", "some", "more", "all"]),
        "visits": pb.Margin([0.4, 0.3, 0, 0.3], values=[0, 1, 2, 3]),
        "dose": pb.Margin([0.3, 0.4, 0.3], values=[0.5, 2.5, 4]),
        "sleep": [0.1, 0.2, 0.4, 0.2, 0.1],
    },
    0.5,
)
FULL = TRUTH.sample(600, rng=1)
GAPPY = FULL.mask(np.random.default_rng(2).random(FULL.shape) < 0.1)


def test_a_fit_keeps_names_labels_order_and_values():
    model = pb.fit(GAPPY).model
    for name, margin in TRUTH.margins.items():
        assert model.margins[name].labels == margin.labels
        assert model.margins[name].values.tolist() == margin.values.tolist()
    assert model.margins["visits"].probabilities[2] == 0
    assert model.sample(5).dtypes.equals(FULL.dtypes)
    np.testing.assert_allclose(model.association(), pb.association(GAPPY), atol=1e-9)


@pytest.mark.parametrize("measure", MEASURES)
def test_sample_associations_are_pairwise_complete(measure):
    numbers = GAPPY.assign(mood=GAPPY["mood"].cat.codes.replace(-1, np.nan))
    gamma = lambda x, y: measure_of(pd.crosstab(x, y), "gamma")  # noqa: E731
    expected = numbers.corr(gamma if measure == "gamma" else measure)
    pd.testing.assert_frame_equal(pb.association(GAPPY, measure), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "options", [{}, {"estimator": "two_step"}, {"family": "t", "df": 5, "estimator": "two_step"}]
)
def test_a_larger_fit_agrees_with_its_pairs(options):
    whole, pair = pb.fit(GAPPY, **options), pb.fit(GAPPY[["visits", "sleep"]], **options)
    np.testing.assert_allclose(
        whole.to_frame().loc["rho[visits,sleep]"], pair.to_frame().loc["rho"], atol=1e-6
    )
    np.testing.assert_allclose(np.sqrt(np.diag(whole.cov)), whole.se)
    tests = whole.goodness_of_fit("visits", "sleep"), pair.goodness_of_fit()
    assert tests[0].chi2 == pytest.approx(tests[1].chi2, abs=1e-4)
    assert tests[0].chi2_pvalue == pytest.approx(tests[1].chi2_pvalue, abs=1e-3)
    assert np.isnan(whole.aic)


def test_the_covariance_between_pairs_is_the_jackknifes():
    data = FULL.head(150)[["mood", "dose", "sleep"]]
    left_out = np.array([pb.fit(data.drop(at)).params.iloc[:3] for at in range(150)])
    jackknife = 149 * np.cov(left_out.T, bias=True)
    np.testing.assert_allclose(pb.fit(data).cov.iloc[:3, :3], jackknife, rtol=0.1)


def test_df_is_estimated_from_all_pairs():
    data = pb.join([[0.1, 0.2, 0.4, 0.2, 0.1]] * 5, 0.4, family="t", df=4).sample(20_000, rng=1)
    assert pb.fit(data, family="t", estimator="two_step").model.df == pytest.approx(4, abs=0.3)


def test_polychoric_on_random_sparse_tables_is_the_best_of_a_grid():
    rng, grid = np.random.default_rng(3), np.tanh(np.linspace(-3, 3, 31))
    for _ in range(40):
        margins = [rng.dirichlet(np.full(rng.integers(2, 6), 3)) for _ in range(2)]
        data = pb.join(margins, rng.uniform(-0.99, 0.99)).sample(rng.integers(15, 60), rng)
        counts = pd.crosstab(data["X1"], data["X2"]).to_numpy()
        if min(counts.shape) < 2:
            continue
        own = [pb.Margin.from_counts(counts.sum(axis)) for axis in (1, 0)]
        with warnings.catch_warnings(action="ignore"):
            logs = [
                np.log(pb.join(own, r).table()[counts > 0])
                for r in [pb.polychoric(data).iloc[0, 1], *grid]
            ]
        heights = np.array(logs) @ counts[counts > 0]
        assert heights[0] >= heights.max() - 1e-8


def test_an_empty_cell_is_pointed_out_and_can_be_corrected():
    data = pd.DataFrame({"a": [0] * 20 + [1] * 20, "b": [0] * 30 + [1] * 10})
    with pytest.warns(pb.BoundaryWarning, match="'a' and 'b' is 1.*correction=0.5"):
        assert pb.polychoric(data).iloc[0, 1] == 1
    assert 0.7 < pb.polychoric(data, correction=0.5).iloc[0, 1] < 0.95


@pytest.mark.parametrize("estimator", ["moments", "two_step"])
def test_estimates_that_do_not_form_a_matrix(estimator):
    parts = {("a", "b"): 0.8, ("b", "c"): 0.8, ("a", "c"): -0.8}
    data = pd.concat(
        pb.join(dict.fromkeys(pair, (0.3, 0.4, 0.3)), r).sample(200, 1) for pair, r in parts.items()
    )
    with pytest.raises(
        pb.InfeasibleError, match='do not form a valid matrix.*unreachable="nearest"'
    ):
        pb.fit(data, estimator=estimator)
    with pytest.warns(pb.ApproximationWarning):
        fit = pb.fit(data, estimator=estimator, unreachable="nearest")
    assert np.linalg.eigvalsh(fit.model.parameter)[0] > -1e-10
    assert fit.se.iloc[:3].isna().all()
    with pytest.warns(pb.InputWarning, match="valid matrix"):
        pb.polychoric(data)


def test_identifiers_and_free_text_are_left_out_with_a_warning():
    data = FULL.assign(
        key=[0, *range(599)],
        note=[f"remark {at % 90}" for at in range(600)],
        height=np.linspace(1, 2, 600),
    )
    with pytest.warns(
        pb.InputWarning, match="'key' looks like an identifier.*'note'.*free text.*'height'"
    ):
        assert pb.fit(data.assign(empty=np.nan, language="en")).model.names == TRUTH.names
    assert pb.fit(data, columns=["sleep", "mood"]).model.names == ("sleep", "mood")


def test_codes_for_no_answer():
    data = FULL.copy()
    data.loc[7, "sleep"] = 99
    with pytest.raises(pb.InputError, match="'sleep' runs from 1 to 5 but also has 99"):
        pb.fit(data)
    assert len(pb.fit(data, missing=99).model.margins["sleep"]) == 5
    assert len(pb.fit(data, order={"sleep": [1, 2, 3, 4, 5, 99]}).model.margins["sleep"]) == 6
    for codes in ([9], [-1], [55], [2.9], [-9, -8, -7], [7, 8, 9], [-3, -2, -1]):
        data = FULL.astype({"sleep": float})
        data.loc[: len(codes) - 1, "sleep"] = codes
        with pytest.warns(pb.InputWarning, match=f"also has {', '.join(map(str, codes))},"):
            pb.association(data)


def test_codes_among_labelled_answers():
    answers = FULL["sleep"].astype(str).replace({"1": "1 - Poor", "5": "5 - Good"})
    bare, worded = (
        FULL.assign(sleep=answers.mask(FULL.index < 3, code)) for code in ("99", "99 - Other")
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        with pytest.raises(pb.InputError, match="also has 99"):
            pb.fit(bare)
        pb.association(worded)
        assert "also has 99" in str(caught[-1].message)
        assert len(pb.fit(worded, missing=99).model.margins["sleep"]) == 5


def test_counts_and_flags_raise_no_false_alarm():
    model = pb.join([stats.poisson(1.5)] * 2, 0.3)
    for seed in range(40):
        rows = model.sample(1000, seed).assign(flag=lambda x: x["X1"] > 1)
        np.testing.assert_allclose(pb.association(rows), rows.corr(), atol=1e-12)


def test_a_labelled_margins_values_travel_with_its_sample():
    margin = pb.Margin([0.5, 0.3, 0.2], values=[0, 1, 30], labels=["no", "one", "many"])
    rows = pb.calibrate([margin, margin], 0.5).sample(1000, rng=1, exact=True)
    assert pb.association(rows).iloc[0, 1] == pytest.approx(0.5, abs=0.002)
    assert pb.fit(rows.rename(columns={"X1": "a"})).model.margins["a"] == margin
    assert pb.fit(rows, order=margin.labels).model.margins["X2"] == margin


def test_an_ordered_column_that_scrambles_a_known_scale():
    labels = ["Sometimes", "Never", "Often", "Rarely"]
    with pytest.warns(pb.InputWarning, match="not in the order of their scale"):
        pb.fit(FULL.assign(mood=FULL["mood"].cat.rename_categories(labels)))


def test_text_is_never_ordered_alphabetically():
    for text in (FULL["mood"].astype(str), FULL["mood"].astype(str).astype("category")):
        with pytest.raises(pb.InputError, match="'mood' has the text answers.*order is not known"):
            pb.fit(FULL.assign(mood=text))
        assert (
            pb.fit(FULL.assign(mood=text), order=["zero", "some", "more", "all"]).model
            == pb.fit(FULL).model
        )


def test_a_common_scale_is_recognised_with_its_unchosen_points():
    words = np.array(["", "Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
    data = pd.DataFrame(
        {"a": words[FULL["sleep"]], "b": words[FULL["visits"].map({0: 1, 1: 2, 3: 5})]}
    )
    with pytest.warns(
        pb.InputWarning, match="'a' and 'b' were recognised as the scale 'Strongly disagree' <"
    ):
        margin = pb.fit(data).model.margins["b"]
    assert (margin.labels, np.flatnonzero(margin.probabilities).tolist()) == (
        tuple(words[1:]),
        [0, 1, 4],
    )
    with pytest.warns(pb.InputWarning, match="recognised"):
        assert pb.gamma(pd.crosstab(data["a"], data["b"])) == pb.gamma(
            pd.crosstab(FULL["sleep"], FULL["visits"])
        )
    data.loc[0, "a"] = "Don't know"
    with pytest.warns(pb.InputWarning), pytest.raises(pb.InputError, match='Without "Don\'t know"'):
        pb.fit(data)


def test_pairs_that_nobody_answered_together():
    data = pd.DataFrame({"a": [1, 2] * 6 + [np.nan] * 12, "b": [np.nan] * 12 + [1, 2] * 6})
    with pytest.raises(pb.InputError, match="nobody answered both 'a' and 'b'"):
        pb.association(data)
