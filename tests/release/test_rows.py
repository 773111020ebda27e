"""A seed gives the rows that it gave in the release, also from a model that the release pickled."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import pybridge as pb
from tests.release import seeded
from tests.release.stored import FIRST, SECOND, stored

ROWS = stored("rows")


@pytest.mark.parametrize("name", seeded.MODELS)
def test_seeded_rows(name):
    found = {draw: seeded.drawn(name, draw) for draw in seeded.DRAWS}
    assert found == {draw: ROWS[f"{name}: {draw}"] for draw in seeded.DRAWS}


@pytest.mark.parametrize("name", seeded.DROP_INS)
def test_the_drop_ins_stream(name):
    assert seeded.streamed(name) == ROWS[name]


def test_one_changed_answer_is_seen():
    rows = seeded.DRAWS["generator"](seeded.model("gaussian"))
    rows.iloc[-1, 0] += 1
    assert seeded.summarised(rows) != ROWS["gaussian: generator"]


@pytest.mark.parametrize("name", seeded.MARGINS)
def test_a_pickled_margin_opens_whole(name):
    assert pickle.loads((FIRST / f"margin-{name}.pickle").read_bytes()) == seeded.MARGINS[name]


@pytest.mark.parametrize("name", seeded.MODELS)
def test_a_pickled_model_opens_whole(name):
    model, fresh = pickle.loads((FIRST / f"model-{name}.pickle").read_bytes()), seeded.model(name)
    for attribute in ("names", "margins", "family", "df", "measure"):
        assert getattr(model, attribute) == getattr(fresh, attribute)
    np.testing.assert_array_equal(model.target, fresh.target)
    np.testing.assert_allclose(model.parameter, fresh.parameter, rtol=0, atol=1e-7)
    np.testing.assert_allclose(model.table(), fresh.table(), rtol=0, atol=1e-9)
    assert seeded.summarised(seeded.DRAWS["generator"](model)) == ROWS[f"{name}: generator"]
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(("name", "released"), stored("later-rows", SECOND).items())
def test_the_second_releases_models_and_scenarios(name, released, tmp_path):
    wanted = {
        draw: own | {"sums": pytest.approx(own["sums"], rel=1e-8)} for draw, own in released.items()
    }
    path = SECOND / f"saved-{name}.json"
    opened = pb.load(path)
    assert seeded.later(seeded.model(name)) == wanted
    assert seeded.later(opened) == wanted
    assert pickle.loads((SECOND / f"model-{name}.pickle").read_bytes()) == opened
    opened.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(("name", "lines"), stored("spec-rows", SECOND).items())
def test_a_released_spec_gives_its_rows(name, lines, run):
    result = run("simulate", Path(__file__).with_name("specs") / name, "-q")
    assert result.out.splitlines() == lines
