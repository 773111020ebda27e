import json
import shutil
import subprocess
import sys
import time
import warnings
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pybridge as pb

RELEASED = Path(__file__).parents[1] / "data" / "released"
MODELS = {
    name: pb.calibrate([[0.3, 0.7], [0.2, 0.5, 0.3]], r)
    for name, r in {"weak": 0.1, "strong": 0.6}.items()
}


def study(function=None, **options):
    options = {"replicates": 20, "rng": 1, "workers": 1} | options
    return pb.study(
        options.pop("models", MODELS),
        options.pop("sizes", [30, 60]),
        function or (lambda x: x.mean()),
        **options,
    )


def test_each_replicate_can_be_drawn_again_and_stands_alone():
    results = study()
    assert len(results) == 2 * 2 * 20 * 2
    row = results.iloc[-7]
    again = pb.study_sample(
        MODELS, row["model"], row["n"], row["replicate"], rng=results.attrs["seed"]
    )
    assert again[row["parameter"]].mean() == row["estimate"]
    part = study(models={"strong": MODELS["strong"]}, sizes=60, replicates=5)
    assert (
        part["estimate"].tolist()
        == results.query("model == 'strong' and n == 60")["estimate"][:10].tolist()
    )
    assert not results.equals(study(rng=2))


@pytest.mark.install
def test_results_do_not_depend_on_where_they_run():
    distributed = pytest.importorskip("distributed")
    function = lambda x: pb.fit(x, estimator="two_step")  # noqa: E731
    alone = study(function, replicates=6, sizes=200)
    pd.testing.assert_frame_equal(
        study(function, replicates=6, sizes=200, workers=3), alone, check_exact=True
    )
    where = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = study(function, replicates=6, sizes=200, workers=None, client=client)
    pd.testing.assert_frame_equal(remote, alone, check_exact=True)


def test_failures_and_warnings_are_recorded_and_counted():
    def fragile(x):
        if x.iloc[0, 0] == 1:
            raise ZeroDivisionError("no good")
        warnings.warn("careful", stacklevel=1)
        return np.nan if x.iloc[0, 1] == 1 else 1.0

    with (
        pytest.warns(pb.PybridgeWarning, match="of 80 replicates warned: careful"),
        pytest.warns(
            pb.PybridgeWarning, match="of 80 replicates failed.*ZeroDivisionError: no good"
        ),
    ):
        results = study(fragile)
    assert len(results) == 80
    assert set(results.loc[results["error"].isna(), "warning"]) == {"careful"}
    with pytest.warns(pb.InputWarning, match="without a finite estimate"):
        failed = pb.summarize(results, 1)["failed"].sum()
    assert failed == results["estimate"].isna().sum() > results["error"].count()


def test_unusable_samples_are_redrawn():
    results = study(lambda x: x.iloc[0, 0], accept=lambda x: x.iloc[0, 0] == 1)
    assert set(results["estimate"]) == {1}
    row = results.loc[results["redraws"].idxmax()]
    firsts = [
        pb.study_sample(MODELS, *row[:3], rng=1, redraws=at).iloc[0, 0]
        for at in range(row["redraws"] + 1)
    ]
    assert firsts == [2] * row["redraws"] + [1]
    with pytest.warns(pb.PybridgeWarning, match="no sample was accepted in 2 redraws"):
        study(accept=lambda x: False, max_redraws=2)


def test_the_summary_agrees_with_theory():
    def means(x):
        values = x.to_numpy()
        se = values.std(axis=0, ddof=1) / np.sqrt(len(x))
        return pd.DataFrame(np.c_[values.mean(axis=0), se], x.columns, ["estimate", "se"])

    margins = MODELS["weak"].margins
    results = study(means, models=MODELS["weak"], sizes=200, replicates=1000)
    summary = pb.summarize(
        results, {name: margin.mean for name, margin in margins.items()}, level=0.9
    )
    variances = np.array([margin.variance for margin in margins.values()]) / 200
    for name, theory in {
        "bias": 0,
        "mse": variances,
        "esd": variances.sum(),
        "coverage": 0.9,
    }.items():
        assert (abs(summary[name] - theory) < 3 * summary[f"{name}_mcse"]).all()
    np.testing.assert_allclose(summary["bias_mcse"], np.sqrt(variances / 1000), rtol=0.07)
    np.testing.assert_allclose(summary["mse_mcse"], variances * np.sqrt(2 / 1000), rtol=0.15)
    np.testing.assert_allclose(summary["coverage_mcse"], np.sqrt(0.09 / 1000), rtol=0.15)


def test_truth_by_model():
    summary = pb.summarize(
        study(lambda x: {"r": x.corr().iloc[0, 1]}), {"weak": 0.1, "strong": {"r": 0.6}}
    )
    assert summary["truth"].tolist() == [0.1, 0.1, 0.6, 0.6]
    with pytest.raises(pb.InputError, match="unknown parameter 'rho'"):
        pb.summarize(study(), {"rho": 0.1})


def test_summaries_of_parts_of_pools_and_at_other_levels():
    results = study(pb.fit, sizes=200)
    truth = {name: {"rho": model.parameter.iloc[0, 1]} for name, model in MODELS.items()}
    assert pb.summarize(results.query("model == 'weak'"), truth)["model"].tolist() == ["weak"]
    assert pb.summarize(results, truth, level=0.2)["coverage"].max() < 0.5
    with pytest.raises(pb.InputError, match="occur twice"):
        pb.summarize(pd.concat([results, results]), truth)


SCRIPT = """
import os, sys, time
import pybridge as pb

def estimate(x):
    with open(os.environ["CALLS"], "a") as log:
        log.write(".")
    time.sleep(float(os.environ["PAUSE"]))
    return x.corr().iloc[0, 1]

model = pb.calibrate([[0.3, 0.7], [0.2, 0.5, 0.3]], 0.3)
results = pb.study(model, 50, estimate, replicates=128, rng=1, workers=1, checkpoint=sys.argv[1])
print(results.to_csv())
"""


@pytest.mark.install
def test_a_killed_study_resumes_without_losing_a_batch(tmp_path, monkeypatch):
    (tmp_path / "study.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", "first")
    monkeypatch.setenv("PAUSE", "0.05")
    with subprocess.Popen([sys.executable, "study.py", "kept"]) as child:
        while child.poll() is None and len(list(tmp_path.glob("kept/batch-*"))) < 3:
            time.sleep(0.01)
        child.kill()
    finished = sum(
        len(json.loads(path.read_text())["records"]) for path in tmp_path.glob("kept/batch-*")
    )
    monkeypatch.setenv("PAUSE", "0")
    whole = subprocess.check_output([sys.executable, "study.py", "fresh"])
    monkeypatch.setenv("CALLS", "second")
    assert subprocess.check_output([sys.executable, "study.py", "kept"]) == whole
    assert 0 < len(Path("second").read_text()) == 128 - finished < 128


def scaled(factor):
    return lambda x: factor * x.mean()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rng": 2}, "seed"),
        ({"sizes": [30]}, "sizes"),
        ({"replicates": 21}, "replicates"),
        ({"models": {"weak": MODELS["strong"], "strong": MODELS["weak"]}}, "models"),
        ({"function": scaled(3)}, "function"),
        ({"function": lambda x: 2 * x.median()}, "function"),
        ({"accept": lambda x: True}, "accept"),
    ],
)
def test_another_studys_checkpoint_is_refused(tmp_path, change, named):
    first = study(scaled(2), checkpoint=tmp_path)
    with pytest.raises(pb.InputError, match=f"different study: it differs in '{named}'"):
        study(**{"function": scaled(2), "checkpoint": tmp_path} | change)
    pd.testing.assert_frame_equal(study(scaled(2), checkpoint=tmp_path, rng=None), first)


def test_changes_behind_objects_modules_and_wrappers_are_seen(tmp_path):
    helpers, settings = ModuleType("helpers"), SimpleNamespace(factor=1)
    helpers.__file__, helpers.estimate = str(tmp_path / "helpers.py"), scaled(1)

    class Estimator:
        def scale(self):
            return 1

        def __call__(self, x):
            return self.scale() * settings.factor * helpers.estimate(x)

    changes = [
        (settings, "factor", 2),
        (helpers, "estimate", scaled(2)),
        (Estimator, "scale", cache(lambda _: 2)),
    ]
    changes += [(Estimator, "scale", cache(lambda _: 3))]
    for at, change in enumerate(changes):
        study(Estimator(), checkpoint=tmp_path / str(at), replicates=1)
        setattr(*change)
        with pytest.raises(pb.InputError, match="differs in 'function'"):
            study(Estimator(), checkpoint=tmp_path / str(at), replicates=1)


def test_a_damaged_batch_is_run_again_and_a_foreign_folder_refused(tmp_path):
    first = study(checkpoint=tmp_path / "c")
    next(tmp_path.glob("c/batch-*")).write_text("{")
    with pytest.warns(pb.InputWarning, match="damaged"):
        pd.testing.assert_frame_equal(study(checkpoint=tmp_path / "c"), first)
    with pytest.raises(pb.InputError, match="other things"):
        study(checkpoint=tmp_path)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_released_checkpoint_resumes_with_the_same_samples(tmp_path, version):
    """Its second replicate is missing, and that of the first is drawn again for comparison."""
    folder = shutil.copytree(RELEASED / version / "checkpoint", tmp_path / "c")
    model = pb.load(RELEASED / "v1" / "model-gaussian.json")
    options = {"models": model, "sizes": 500, "replicates": 2, "check_function": False}
    resumed = study(lambda x: x["a"].mean(), checkpoint=folder, **options)
    pd.testing.assert_frame_equal(resumed, study(lambda x: x["a"].mean(), **options))
    assert study(lambda x: 1 / 0, checkpoint=folder, **options).equals(resumed)


def test_progress(capsys):
    study(progress=True)
    assert "80/80" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": [MODELS["weak"]]}, "dict of Models"),
        ({"sizes": [10, 10]}, "occurs twice"),
        ({"function": {"weak": len}}, "one for each of 'weak' and 'strong'"),
        ({"workers": 0}, "1 or more"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pb.InputError, match=message):
        study(**options)
