"""Errors and warnings keep their parts, and no language rewrites a user's text."""

import ast
import itertools
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed
from scipy import stats

import pybridge as pb
from pybridge._base import collected_warnings, message_of
from pybridge._base.messages import CommandSyntax, R
from tests.needs import ROOT

ITEMS = {"a": [0.5, 0.5], "b": [0.7, 0.3]}
# Each would be taken for code by a front that read the text.
AWKWARD = ["inf", "pb.wave1", 'family="t"', "None", "it's {} True", "with exclude"]


def raised(function, *arguments, **options):
    with pytest.raises(pb.Error) as caught:
        function(*arguments, **options)
    return caught.value


def test_an_error_has_its_parts_also_from_a_worker():
    error = raised(pb.calibrate, ITEMS, 0.9)
    with pytest.raises(pb.InfeasibleError) as from_worker:
        Parallel(2)([delayed(pb.calibrate)(ITEMS, 0.9)])
    for one in (error, pickle.loads(pickle.dumps(error)), from_worker.value):
        assert one.cause.endswith("their margins allow -0.6547 to 0.6547.")
        assert (one.variables, one.remedies) == (("a", "b"), [{"unreachable": "nearest"}])
        assert str(one) == f'{one.cause} Lower the target, or pass unreachable="nearest".'
    message = message_of(error)
    assert R.render(message).endswith('pass unreachable = "nearest".')
    assert CommandSyntax(["--unreachable"]).render(message).endswith("pass --unreachable nearest.")
    assert CommandSyntax([]).render(message).endswith('set unreachable="nearest".')


@pytest.mark.parametrize("kind", [pb.InputError, pb.SetupError, pb.BoundaryWarning])
def test_users_can_make_and_pickle_them(kind):
    again = pickle.loads(pickle.dumps(kind("no", variables=["a"])))
    assert (str(again), again.cause, again.variables, again.remedies) == ("no", "no", ("a",), [])
    assert (str(kind()), kind(1, 2).args) == ("", (1, 2))


@pytest.mark.parametrize("name", AWKWARD)
def test_a_users_names_are_never_rewritten(name):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({name: rng.normal(size=50), "a": [1, 2] * 25, "b": [1, 1, 2, 3, 3] * 10})
    with collected_warnings() as (found):
        pb.fit(data)
    [warning] = found
    assert (warning.variables, warning.remedies) == ((name,), [{"continuous": [name]}])
    in_r = R.render(message_of(warning))
    assert (repr(name) in in_r, f"continuous = c({R.literal(name)})" in in_r) == (True, True)
    error = raised(pb.read_data, f"{name}.csv")
    for syntax in (R, CommandSyntax(["--exclude", "--family"])):
        assert syntax.render(message_of(error)) == str(error)


def test_the_advised_arguments_work():
    data = pd.DataFrame({"a": [1, 2, 3, 99] * 10, "b": [1, 2, 2, 1, 3] * 8, "c": 1})
    error = raised(pb.fit, data)
    assert set(error.variables) == {"a", "c"}
    assert pb.fit(data, **error.remedies[-1]).model.names == ("a", "b")


def test_collected_warnings_are_not_given_and_leave_other_threads_alone():
    with warnings.catch_warnings(record=True) as given, collected_warnings() as found:
        warnings.simplefilter("always")
        pb.Margin([30, 70])
        Parallel(2, backend="threading")([delayed(pb.Margin)([40, 60])])
    assert (len(found), len(given)) == (1, 1)


def test_no_message_spells_code_as_plain_text():
    """It would stay in Python's syntax in R and in the shell."""
    found = []
    for path in (ROOT / "pybridge").glob("_*/**/*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = getattr(getattr(call, "func", None), "id", "")
            if re.fullmatch(
                r"\w+Error|Impossible|warn|advice|say", name
            ) and path.parent.name not in ("_cli", "_rhost"):
                texts = (one.value for one in ast.walk(call) if isinstance(one, ast.Constant))
                found += [t for t in texts if re.search(r' pb\.\w| \w+="\w+"', str(t))]
    assert found == []


def test_private_attributes_are_read_only_where_they_are_defined():
    """ruff refuses any other, so this looks at the lines that it is told to pass."""
    strangers = [
        (path.name, name)
        for path in (ROOT / "pybridge").rglob("*.py")
        for name in re.findall(r"\.(_\w+).*# noqa: SLF001", path.read_text(encoding="utf-8"))
        if not re.search(rf"self\.{name}\b", path.read_text(encoding="utf-8"))
    ]
    assert set(strangers) == {("study.py", "_callback")}  # Of reticulate 1.28, which has no other.


MODEL = pb.calibrate(ITEMS, 0.3)
TRIAL = pb.Scenario(MODEL, {"treated": [0, 1]}, {"treated": 0.5}, missing=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TRIAL.given(1), "by name, as in treated=1"),
        (lambda: pb.Scenario(MODEL, {"x": range(10**9)}, {}), "levels of 'x': more than"),
        (lambda: pb.Margin.from_moments(3, 1, range(10**9)), "values: more than"),
        (lambda: pb.Margin([0.5, 0.5], labels=range(10**30)), "labels: more than"),
        (lambda: pb.calibrate([range(10**9)] * 2, 0.3), "more than"),
        (lambda: pb.study(MODEL, range(10**9), len), "sizes: more than"),
        (lambda: pb.fit(MODEL.sample(9, 1), missing=itertools.repeat(9)), "missing: more than"),
        (lambda: pb.Continuous.from_data([-1e308, -1, 0, 1, 1e308]), "Rescale it"),
        (lambda: pb.Continuous.from_data(np.arange(9) * 1e-320), "Rescale it"),
    ],
)
def test_quick_refusals(make, message):
    with pytest.raises(pb.InputError, match=message):
        make()


def test_the_advised_tail_works_or_none_is_advised():
    wide = stats.nbinom(1, 2e-5)
    [remedy] = raised(pb.Margin.from_distribution, wide).remedies
    assert pb.Margin.from_distribution(wide, **remedy).mean == pytest.approx(49_999, rel=1e-3)
    error = raised(pb.Margin.from_distribution, stats.nbinom(1, 1e-6), tail=0.1)
    assert (error.remedies, "continuous distribution" in str(error)) == ([], True)


def test_a_scenario_says_completely_at_random():
    assert "missing completely at random" in repr(TRIAL)
    assert "missing completely at random" in Path(ROOT, "r/man/pb_scenario.Rd").read_text("utf-8")
