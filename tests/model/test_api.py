import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from comparisons.papers.inputs import KAISER_MARGINS
from tests.oracles import MEASURES, measure_of

NAMED = dict(zip("abc", KAISER_MARGINS, strict=True))
TARGET = pd.DataFrame([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]], list("abc"), list("abc"))


def test_a_dataframe_target_is_matched_by_name_on_both_axes():
    model = pb.calibrate(NAMED, TARGET.loc[list("cab"), list("bca")])
    pd.testing.assert_frame_equal(model.association(), TARGET, atol=1e-9)
    assert pb.calibrate(KAISER_MARGINS, TARGET).names == ("a", "b", "c")


def test_rounding_in_the_target_is_accepted():
    target = TARGET.to_numpy() + np.array([[1e-12, 1e-12, 0], [0, -1e-12, 0], [0, 0, 0]])
    assert np.abs(pb.calibrate(NAMED, target).deviations.to_numpy()).max() < 1e-9


@pytest.mark.parametrize("measure", MEASURES)
def test_bounds_are_those_of_sorted_columns(measure):
    x, y = np.repeat(range(4), [5, 25, 55, 15]), np.repeat(range(4), [10, 10, 10, 70])
    lower, upper = pb.bounds(KAISER_MARGINS[:2], measure=measure)
    for found, other in [(lower, y[::-1]), (upper, y)]:
        assert found.iloc[0, 1] == pytest.approx(
            measure_of(pd.crosstab(x, other), measure), abs=1e-14
        )


def test_a_model_cannot_be_changed():
    model = pb.calibrate(NAMED, TARGET)
    for matrix in (model.parameter, model.association(), model.target):
        matrix.iloc[0, 1] = 0.9
    model.margins.clear()
    with pytest.raises(AttributeError):
        model.family = "t"
    assert model == pb.calibrate(NAMED, TARGET)
    assert model.association().iloc[0, 1] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("margins", "target", "options", "message"),
    [
        ({"a": [0.5, 0.2], "b": [0.5, 0.5]}, 0, {}, "variable 'a'.*add up to 0.7"),
        ({"a": [0.5, 0.5], "b": [0, 1]}, 0, {}, "'b' is constant"),
        ([], 0, {}, "1 to 5,000 variables"),
        ([[0.5, 0.5]] * 5001, 0, {}, "not 5,001"),
        (NAMED, np.eye(2), {}, "2 x 2, but there are 3"),
        (NAMED, np.nan, {}, "'a' and 'b' is nan"),
        (NAMED, 2 * np.eye(3), {}, "diagonal, for 'a'"),
        (NAMED, np.triu(TARGET), {}, "not symmetric: for 'b' and 'c'"),
        (NAMED, TARGET.rename(columns={"c": "d"}), {}, "lacks 'c' and has 'd'"),
        (NAMED, "0.3", {}, "numbers only"),
        (NAMED, 0, {"measure": "spearmann"}, "Did you mean 'spearman'"),
        (NAMED, 0, {"family": "Gausian"}, "Did you mean 'gaussian'"),
        (NAMED, 0, {"unreachable": "near"}, "'raise' or 'nearest'"),
        (NAMED, 0, {"family": "frank"}, "two variables, not 3"),
        (NAMED, 0, {"family": "t"}, "degrees of freedom"),
        (NAMED, 0, {"family": "t", "df": -1}, "df must be"),
        (NAMED, 0, {"df": 4}, "t family only"),
        (NAMED, 0, {"family": "binary_conversion", "measure": "gamma"}, "Pearson targets only"),
    ],
)
def test_bad_input(margins, target, options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.calibrate(margins, target, **options)


def test_impossible_targets_are_refused():
    with pytest.raises(pb.InfeasibleError) as caught:
        pb.calibrate({"smoker": [0.5, 0.5], "cough": [0.7, 0.3]}, 0.9)
    assert str(caught.value) == (
        "no joint distribution has Pearson correlation 0.9 between 'smoker' and 'cough': their "
        'margins allow -0.6547 to 0.6547. Lower the target, or pass unreachable="nearest".'
    )
    assert caught.value.variables == ("smoker", "cough")
    with pytest.raises(pb.InfeasibleError, match="-0.65465 to 0.65465"):
        pb.calibrate([[0.5, 0.5], [0.7, 0.3]], 0.6547)
    with pytest.raises(pb.InfeasibleError, match="eigenvalue -1,"):
        pb.calibrate([[0.2] * 5] * 5, -0.5)
    with pytest.raises(pb.InfeasibleError, match="semidefinite.*-0.2.*'a', 'b' and 'c'"):
        pb.join(NAMED, -0.6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.table("X99"), "unknown variable 'X99'"),
        (lambda m: m.table(20), "0 to 19"),
        (lambda m: m.table(0, "X1"), "occurs twice"),
        (lambda m: m.table(), "limit of 1,000,000"),
        (lambda m: m.sample(2.5), "whole number"),
        (lambda m: m.sample(-1), "0 or more"),
        (lambda m: m.sample(10**9), "chunks"),
        (lambda m: m.sample(5, rng="1"), "NumPy Generator"),
        (lambda m: m.chunks(5, rows=0), "1 or more"),
    ],
)
def test_bad_calls_on_a_model(call, message):
    with pytest.raises(pb.InputError, match=message):
        call(pb.join([[0.2] * 5] * 20, 0.1))


def test_importing_loads_nothing_heavy():
    heavy = ["rpy2", "copulas", "matplotlib", "scipy.stats", "dask", "joblib", "click"]
    code = f"import pybridge, sys; print([m for m in {heavy} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_rounding_in_single_precision_and_in_a_computed_n():
    model = pb.calibrate(NAMED, np.where(np.eye(3), np.float32(0.99999988), TARGET))
    assert len(model.sample(100 * 1.1)) == 110


@pytest.mark.parametrize("measure", ["polychoric", "tetrachoric"])
def test_a_latent_measure_leads_to_join(measure):
    with pytest.raises(pb.InputError, match=r"latent one.*pb\.join.*pb\.polychoric"):
        pb.calibrate([[0.5, 0.5]] * 2, 0.3, measure=measure)
