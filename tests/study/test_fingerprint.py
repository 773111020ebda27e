import collections
import dataclasses
import datetime
import enum
import functools
import json
import operator
import os
import re
import shutil
import subprocess
import sys
import threading
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, sparse, stats

import pybridge as pb
from pybridge._study.fingerprint import fingerprint
from pybridge._study.fingerprint_v1 import fingerprint_v1

ROOT = Path(__file__).parents[2]
MODEL = pb.join([[0.3, 0.7], [0.5, 0.5]], 0.4)


def holding(value):
    return lambda x: float(value is not None)


def with_property(k):
    class Own:
        size = property(lambda self: k)

    return Own()


def with_operator(k):
    @dataclasses.dataclass
    class Own:
        def __getitem__(self, at):
            return k

    return Own()


def with_attribute(k):
    function = holding(0)
    function.k = k
    return function


def in_a_cycle(k):
    items = [k]
    items.append(items)
    return items


def with_constant(k):
    """Python 3.14 compiles s[:10] to a constant slice."""
    function = holding(0)
    function.__code__ = function.__code__.replace(co_consts=(None, slice(k)))
    return function


MAKERS = {
    "frozen": stats.norm,
    "method": lambda k: stats.poisson(k).pmf,
    "fraction": lambda k: Fraction(k, 7),
    "decimal": Decimal,
    "slice": slice,
    "constant": with_constant,
    "bytes": bytes,
    "complex": lambda k: k * 1j,
    "date": lambda k: datetime.date(2020, 1, k),
    "path": lambda k: Path(str(k)),
    "regex": lambda k: re.compile("a", [re.I, re.M][k - 1]),
    "generator": np.random.default_rng,
    "dtype": lambda k: np.dtype(f"f{4 * k}"),
    "array type": lambda k: np.ones(2, f"f{4 * k}"),
    "mask": lambda k: np.ma.masked_equal([1, 2], k),
    "series type": lambda k: pd.Series([1, "1"][k - 1]),
    "order": lambda k: pd.DataFrame({"a": pd.Categorical(["x"], ordered=k == 1)}),
    "nullable": lambda k: pd.array([k, None]),
    "zone": lambda k: pd.date_range("2020", periods=2, tz=["UTC", "Europe/Rome"][k - 1]),
    "index": lambda k: pd.MultiIndex.from_tuples([("a", k)]),
    "sparse": lambda k: sparse.csr_matrix([[k]]),
    "spline": lambda k: interpolate.CubicSpline([0, 1, 2], [0, k, 0]),
    "getter": operator.itemgetter,
    "vectorized": lambda k: np.vectorize(holding(k)),
    "library closure": lambda k: functools.singledispatch(holding(k)),
    "decorator": lambda k: np.errstate(all=["raise", "ignore"][k - 1])(holding(0)),
    "same name": lambda k: [stats.pearsonr, stats.mstats.pearsonr][k - 1],
    "built-in method": lambda k: {"a": k}.get,
    "enum": lambda k: enum.Enum("Own", {"a": k}).a,
    "enums": lambda k: set(enum.Enum("Own", {"a": k, "b": 3, "c": 4})),
    "default": lambda k: collections.defaultdict([int, list][k - 1]),
    "fields": lambda k: collections.namedtuple("Own", f"a{k}")(0),
    "container": lambda k: [[0], (0,)][k - 1],
    "property": with_property,
    "operator": with_operator,
    "attribute": with_attribute,
    "cycle": in_a_cycle,
    "model": lambda k: pb.join([[0.3, 0.7]] * 2, k / 4),
    "margin": lambda k: pb.Margin.cub(5, 0.5, k / 4),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_values_are_told_apart(make):
    first, again, other = (fingerprint(holding(make(k))) for k in (1, 1, 2))
    assert first == again
    assert first.digest != other.digest
    assert not first.doubts


@pytest.mark.parametrize("name", sorted(set(MAKERS) - {"container"}))
def test_format_1_tells_them_apart_or_says_that_it_cannot(name):
    first, other = (fingerprint_v1(holding(MAKERS[name](k))) for k in (1, 2))
    assert first.digest != other.digest or first.doubts or other.doubts


@pytest.mark.slow
def test_digests_are_the_same_in_another_process(monkeypatch):
    code = (
        "from tests.study.test_fingerprint import *\n"
        "print(json.dumps({name: fingerprint(make(1)).digest for name, make in MAKERS.items()}))"
    )
    monkeypatch.setenv("PYTHONHASHSEED", "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1")
    theirs = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
    assert theirs == {name: fingerprint(make(1)).digest for name, make in MAKERS.items()}


def test_using_an_object_does_not_change_it():
    frozen, frame = stats.norm(1), pd.DataFrame({"a": [1.0], "b": pd.Categorical(["x"])})
    before = fingerprint([frozen, frame])
    frozen.rvs(), frozen.mean(), frame.loc[0, "a"], frame.groupby("b", observed=True).sum()
    assert fingerprint([frozen, frame]) == before


def test_a_module_imported_inside_the_function_is_seen(tmp_path, monkeypatch):
    (tmp_path / "own_settings.py").write_text("FACTOR = 1\n")
    monkeypatch.syspath_prepend(tmp_path)

    def function(x):
        from own_settings import FACTOR

        return FACTOR

    before = fingerprint(function)
    sys.modules["own_settings"].FACTOR = 2
    assert fingerprint(function) != before
    del sys.modules["own_settings"]


def study(function, folder, **options):
    return pb.study(
        MODEL, 9, function, replicates=2, rng=1, workers=1, checkpoint=folder, **options
    )


@pytest.mark.parametrize(
    ("function", "named"),
    [(holding(threading.Lock()), "type lock"), (lambda x: len(globals()), "globals")],
)
def test_what_has_no_value_is_named_on_resuming(tmp_path, function, named):
    study(function, tmp_path)
    with pytest.warns(pb.InputWarning, match=f"cannot tell.*{named}"):
        study(function, tmp_path)
    study(function, tmp_path, check_function=False)


def test_a_checkpoint_remembers_that_another_function_wrote_to_it(tmp_path):
    study(holding(1), tmp_path)
    study(holding(None), tmp_path, check_function=False)
    with pytest.warns(pb.InputWarning, match="another function"):
        study(holding(1), tmp_path)


def test_another_studys_batch_is_not_served(tmp_path):
    study(holding(1), tmp_path / "a")
    study(holding(None), tmp_path / "b")
    shutil.copy(next(tmp_path.glob("b/batch*")), tmp_path / "a")
    with pytest.warns(pb.InputWarning, match="another study's"):
        assert study(holding(1), tmp_path / "a")["estimate"].tolist() == [1, 1]


def test_format_1_says_what_it_cannot_vouch_for(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/released/v1/checkpoint", tmp_path / "c")
    model = pb.load(ROOT / "tests/data/released/v1/model-gaussian.json")

    def resume(made_by, function):
        manifest = json.loads((folder / "study.json").read_text())
        manifest["function"]["model"] = fingerprint_v1(made_by).digest
        (folder / "study.json").write_text(json.dumps(manifest))
        return pb.study(model, 500, function, replicates=2, workers=1, checkpoint=folder)

    assert resume(holding([1, np, len]), holding([1, np, len]))["estimate"][0] == 3.97
    with pytest.warns(pb.InputWarning, match="format 1.*rv_continuous_frozen"):
        resume(holding(stats.norm(0)), holding(stats.norm(5)))
