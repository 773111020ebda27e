"""Missing answers: fits on the boundary, repairs, and gaps that depend on other answers."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import softmax, xlogy

import pybridge as pb
from tests.warned import said

ITEM = [0.1, 0.2, 0.4, 0.2, 0.1]
ESTIMATORS = ["moments", "two_step", "ml"]


def rows_of(counts):
    """The last row and column are missing answers."""
    counts = np.array(counts)
    cells = np.repeat(np.argwhere(counts >= 0), counts.ravel(), axis=0).astype(float)
    return pd.DataFrame(np.where(cells == np.subtract(counts.shape, 1), np.nan, cells))


def with_gaps(model, n, rate, seed):
    rng = np.random.default_rng(seed)
    rows = model.sample(n, rng)
    return rows.mask(rng.random(rows.shape) < rate)


@pytest.mark.parametrize("family", ["gaussian", "frank", "clayton"])
def test_an_association_beyond_the_margins_of_all_answers_stops_on_the_bound(family):
    with pytest.warns(pb.BoundaryWarning) as caught:
        fit = pb.fit(rows_of([[101, 87, 23], [0, 56, 5], [11, 14, 3]]), family=family)
    assert "those who answered both" in str(caught[0].message)
    assert fit.model.association().iloc[0, 1] == pytest.approx(
        pb.bounds(fit.model.margins)[1].iloc[0, 1]
    )
    assert fit.model.margins["0"].probabilities[1] == pytest.approx(61 / 272)
    assert np.isnan(fit.se.iloc[0])
    assert np.isfinite(fit.se.iloc[1:]).all()


@pytest.mark.parametrize("estimator", ["two_step", "ml"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_likelihood_that_rises_to_the_bound(estimator, sign):
    rows = rows_of([[83, 94, 23], [0, 52, 5], [19, 18, 6]]) * [1, sign]
    with pytest.warns(pb.BoundaryWarning):
        assert pb.fit(rows, estimator=estimator).params["rho"] == sign


@pytest.mark.parametrize(
    "counts", [[[83, 94, 23], [0, 52, 5], [19, 18, 6]], [[40, 0, 9], [0, 50, 2], [1, 12, 0]]]
)
def test_full_ml_on_the_bound_is_the_best_of_all_tables(counts):
    counts = np.array(counts)

    def loss(logs):
        table = softmax(logs).reshape(2, 2)
        singles = counts[:2, 2] @ np.log(table.sum(1)) + counts[2, :2] @ np.log(table.sum(0))
        return -xlogy(counts[:2, :2], table).sum() - singles

    best = minimize(loss, np.zeros(4), method="BFGS", options={"gtol": 1e-8})
    fit, _ = said(pb.fit, rows_of(counts), estimator="ml")
    assert (fit.params["rho"], fit.loglik) == pytest.approx((1, -best.fun), abs=1e-5)


MODELS = {
    "skewed coins": pb.join([[0.78, 0.22], [0.38, 0.62]], 0.85),
    "nearly equal items": pb.join([[0.2, 0.3, 0.5]] * 2, -0.99),
    "five coins": pb.join([[0.7, 0.3], [0.4, 0.6], [0.5, 0.5], [0.6, 0.4], [0.3, 0.7]], 0.68),
}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {"estimator": e}) for name in MODELS for e in ESTIMATORS[: 3 - ("five" in name)]),
        ("skewed coins", {"family": "plackett", "estimator": "ml"}),
        ("skewed coins", {"family": "gumbel", "estimator": "two_step"}),
        ("skewed coins", {"family": "t", "df": 4, "measure": "kendall"}),
        ("five coins", {"family": "max_entropy"}),
    ],
)
@pytest.mark.slow
def test_what_fits_without_incomplete_rows_fits_with_them(name, options):
    tried = 0
    for seed in range(25):
        rows = with_gaps(MODELS[name], 150, 0.12, seed)
        try:
            said(pb.fit, rows.dropna(), **options)
        except pb.Error:
            continue
        fit, words = said(pb.fit, rows, **options)
        tried += 1
        assert 0 < said(fit.goodness_of_fit, 0, 1)[0].g2_pvalue <= 1
        if "complete rows of" in words:
            assert (fit.n, options) == (len(rows.dropna()), {"family": "max_entropy"})
        else:
            assert fit.n == len(rows.dropna(how="all"))
        assert not fit.se.isna().any() or words or options.get("family") == "max_entropy"
    assert tried >= 8


def test_gaps_that_depend_on_another_answer_are_pointed_out():
    rows = pb.join([ITEM] * 2, 0.5).sample(200_000, rng=1)
    rows["X2"] = rows["X2"].mask(rows["X1"] <= 2)
    for function in (pb.fit, pb.polychoric, pb.association):
        with pytest.warns(
            pb.InputWarning, match="missing values in 'X2' depend on the answer to 'X1'"
        ):
            function(rows)
    assert pb.fit(rows, estimator="ml").params["rho"] == pytest.approx(0.5, abs=0.006)


def test_gaps_at_random_raise_no_alarm_and_others_do():
    model, alarms = pb.join([ITEM] * 6, 0.4), np.zeros(2)
    for seed in range(150):
        rng = np.random.default_rng(seed)
        rows = with_gaps(model, 300, [0.01, 0.1, 0.4][seed % 3], seed)
        weights = rng.lognormal(0, 0.7, 300) if seed % 2 else None
        telling = rows.assign(X6=rows["X6"].mask((rows["X1"] > 3) & (rng.random(300) < 0.9)))
        alarms += [
            "missing values in" in said(pb.association, one, weights=weights)[1]
            for one in (rows, telling)
        ]
    assert alarms[0] <= 1
    assert alarms[1] >= 100


def test_a_refusal_names_maximum_entropy_where_that_is_exact():
    base = np.random.default_rng(3).integers(2, size=(42, 4))
    rows = np.column_stack([base, base[:, 0] | base[:, 1], base[:, 2] | base[:, 3]])
    with pytest.raises(pb.InfeasibleError, match='family="max_entropy" has the sample'):
        pb.fit(rows)
    fit, _ = said(pb.fit, rows, family="max_entropy")
    np.testing.assert_allclose(fit.model.association(), np.corrcoef(rows.T), atol=1e-9)


def test_a_singular_repair_says_so_and_can_be_kept_invertible():
    rows = pb.join([[0.8, 0.12, 0.05, 0.03]] * 30, 0.7).sample(300, rng=2)
    options = {"estimator": "two_step", "unreachable": "nearest"}
    plain, words = said(pb.fit, rows, **options)
    assert "rank 28 of 30" in words
    assert np.linalg.matrix_rank(plain.model.parameter, 1e-6) == 28
    kept, words = said(pb.fit, rows, min_eigenvalue=0.01, **options)
    assert "rank" not in words
    assert np.linalg.eigvalsh(kept.model.parameter)[0] == pytest.approx(0.01, abs=1e-5)
    # Shrinking the singular repair is the obvious other way, and misses by more.
    shrunk = pb.join(plain.model.margins, 0.99 * plain.model.parameter + 0.01 * np.eye(30))
    misses = [np.linalg.norm(m.association() - plain.model.target) for m in (kept.model, shrunk)]
    assert misses[0] < misses[1]


def test_the_least_eigenvalue_in_calibration_specs_and_the_command(run, tmp_path):
    with pytest.raises(pb.InputError, match="applies to the nearest model"):
        pb.calibrate([ITEM] * 3, 0.3, min_eigenvalue=0.01)
    options = {"unreachable": "nearest", "min_eigenvalue": 0.05}
    assert pb.calibrate([ITEM] * 3, 0.3, **options) == pb.calibrate([ITEM] * 3, 0.3)
    pair, _ = said(pb.fit, rows_of([[83, 94, 0], [0, 52, 0], [0, 0, 0]]), estimator="ml", **options)
    assert pair.params["rho"] == pytest.approx(0.95)
    spec = 'target = -0.6\nunreachable = "nearest"\nmin_eigenvalue = 0.1\n[variables]\n'
    (tmp_path / "a.toml").write_text(spec + "".join(f"{name} = {ITEM}\n" for name in "abc"))
    for flags, least in (([], 0.1), (["--min-eigenvalue", 0.2], 0.2)):
        run("simulate", "a.toml", "-n", 1, "--save-model", "m.json", *flags)
        np.testing.assert_allclose(pb.load("m.json").parameter.iloc[0, 1], (least - 1) / 2, 1e-6)
