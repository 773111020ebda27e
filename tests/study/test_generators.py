import json
import pickle
import random

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._study import workers
from pybridge._study.run import Run

MODEL = pb.calibrate([[0.3, 0.7], [0.2, 0.5, 0.3]], 0.3)


def study(models, function=np.mean, **options):
    return pb.study(models, 5, function, **{"replicates": 6, "rng": 1, "workers": 1} | options)


def shifted(by):
    return lambda n, rng: by + rng.normal(size=n)


def three_streams(n, rng):
    return [rng.random(), np.random.random(), random.random()]  # noqa: NPY002


def test_every_stream_is_the_replicates_own():
    def function(sample):
        return dict(enumerate([*sample, np.random.random(), random.random()]))  # noqa: NPY002

    before = random.getstate()
    results = study(three_streams, function)
    assert results["estimate"].nunique() == 30
    assert pb.study_sample(three_streams, "model", 5, 2, rng=1) == results["estimate"][5:8].tolist()
    assert random.getstate() == before
    run = Run(three_streams, 5, function, 1, replicates=6)
    sent = pickle.loads(workers.packed(run.design)["model"])
    (record,) = workers.run_batch(sent, run.batches[-1])
    assert [row[1] for row in record["rows"]] == results["estimate"][25:].tolist()


def test_accept_sees_a_copy_of_any_sample():
    def generate(n, rng):
        return {"y": [rng.normal()]}

    results = study(generate, lambda x: x["y"][0], accept=lambda x: x["y"].pop() > 0.5)
    row = results.loc[results["redraws"].idxmax()]
    again = pb.study_sample(generate, *row[:3], rng=1, redraws=row["redraws"])
    assert row["redraws"] > 0
    assert again["y"] == [row["estimate"]]
    assert results["estimate"].min() > 0.5


@pytest.mark.parametrize("common", [True, False])
def test_common_random_numbers(common):
    results = study({"a": shifted(0), "b": shifted(1)}, common_random_numbers=common)
    a, b = results["estimate"].to_numpy().reshape(2, -1)
    assert np.allclose(b - a, 1) == common


def test_a_checkpoint_knows_its_generators(tmp_path):
    def run(generator, **options):
        models = {"own": generator, "ours": MODEL}
        return study(models, lambda x: np.asarray(x).mean(), checkpoint=tmp_path, **options)

    first = run(shifted(1))
    next(tmp_path.glob("batch-*")).unlink()
    pd.testing.assert_frame_equal(run(shifted(1)), first)
    for other in (shifted(2), three_streams):
        with pytest.raises(pb.InputError, match=r"differs in 'generator'.*check_function=False"):
            run(other)
    with pytest.raises(pb.InputError, match="differs in 'models'"):
        run(MODEL, check_function=False)
    pd.testing.assert_frame_equal(run(shifted(2), check_function=False), first)


def test_a_checkpoint_without_generators_says_nothing_of_them(tmp_path):
    study(MODEL, len, checkpoint=tmp_path)
    assert "generator" not in json.loads((tmp_path / "study.json").read_text())


def test_a_generator_may_wrap_a_scenario(tmp_path):
    def run(scenario):
        return study(lambda n, rng: scenario.sample(n, rng).to_numpy(), checkpoint=tmp_path)

    trial = pb.Scenario(MODEL, {"treated": [0, 1]}, {"treated": 0.5})
    pd.testing.assert_frame_equal(run(trial), run(trial))
    with pytest.raises(pb.InputError, match="differs in 'generator'"):
        run(pb.Scenario(MODEL, {"treated": [0, 1]}, {"treated": 0.6}))


def test_mistakes():
    with pytest.raises(pb.InputError, match=r"exact=True .* 'model' is a generator"):
        study(shifted(0), exact=True)
    with pytest.raises(pb.InputError, match="is a generator"):
        pb.study_sample(shifted(0), "model", 5, 1, rng=1, exact=True)
    with pytest.raises(pb.InputError, match=r"function of \(n, rng\)"):
        study(lambda n: [0.0] * n)
    own = np.random.default_rng(1)
    with pytest.warns(pb.InputWarning, match="Draw from its argument rng"):
        study(lambda n, rng: own.normal(size=n))
