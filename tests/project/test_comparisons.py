"""Small versions of the studies, and the benchmark's claims that are not about time."""

import subprocess
import sys

import numpy as np
import pytest

import pybridge as pb
from comparisons import coverage
from comparisons.benchmark import jobs, measure, mixed, polychoric, repair
from comparisons.papers import barbiero_2020, barbiero_2021, corduas_2011, kaiser_2011
from comparisons.papers.inputs import printed
from pybridge._estimation.margins.models import _most_likely_cub
from tests.needs import ROOT, rscript

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    """Workers would take longer to start than these studies take."""
    monkeypatch.setenv("PYBRIDGE_THREADS", "1")


@pytest.mark.filterwarnings("ignore:.* replicates warned. on the edge")
def test_barbiero_2021():
    settings = (
        printed("barbiero_2021_table_5").query("m == 5 and n == 100 and pi1 != pi2").iloc[[0, 3, 5]]
    )
    table = barbiero_2021.reproduce(settings, 100)
    assert (len(table), table["failed"].sum()) == (9, 0)
    assert table["z"].abs().max() < 3.5


def test_barbiero_2020():
    table = barbiero_2020.reproduce(400).set_index("cell")
    assert (abs(table["mean"] - table["printed_mean"]) < 4 * table["mean_mcse"]).all()
    apart = abs(table["sd"] - table["printed_sd"]) > 4 * table["sd_mcse"]
    assert list(table.index[apart]) == ["x5 total"]  # A misprint: 25.0 for 14.9.


def test_corduas_2011():
    """The full study is within 0.002 of the print, but for one misprinted cell."""
    table = corduas_2011.reproduce(40).set_index(["case", "rho"])
    apart = abs(table["ours"] - table["printed"]) > 0.002 + 3 * table["mcse"]
    assert list(table.index[apart]) == [("A", 0.8)]


def test_kaiser_2011():
    """The misses are sampling error alone: a share's is its standard error times sqrt(2 / pi)."""
    table = kaiser_2011.reproduce(8, 10_000).query("parameter == 'mu_P'")
    shares = 1 / table["model"].str[-1].astype(int)
    assert (
        table["mean"] / np.sqrt(2 / np.pi * shares * (1 - shares) / 10_000)
    ).mean() == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize(("family", "margins"), [("gaussian", "empirical"), ("plackett", "cub")])
def test_intervals_cover(family, margins):
    table = coverage.measure([family], [margins], replicates=300)
    assert (len(table), table["intervals"].min()) == (3, 300)
    assert (abs(table["coverage"] - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 300)).all()


@pytest.mark.parametrize("size", [3, 6, pytest.param(20, marks=pytest.mark.install)])
def test_nearest_is_never_worse_than_near_pd(size):
    rscript("Matrix")
    assert repair.error_ratios(size, 8).max() <= 1


def test_the_benchmark_sees_a_mixed_samples_errors():
    rows = jobs.mixed(8, 20_000)().to_numpy(float, copy=True)
    miss, distance, outside = mixed.sample_errors(rows)
    assert (float(miss) < 0.03, float(distance) < 0.015, outside) == (True, True, "0")
    rows[:, 4] = np.sort(rows[:, 4]) - 0.5
    miss, distance, outside = mixed.sample_errors(rows)
    assert float(miss) > 0.25
    assert float(distance) > 0.15
    assert outside == f"{(rows[:, 4] < 0).sum():,}" != "0"


def test_the_benchmark_sees_a_wrong_polychoric_correlation():
    latent = jobs.target(4) * [1, -1, 1, 1] * [[1], [-1], [1], [1]]
    rows = pb.join(jobs.margins(4), latent).sample(50_000, 1)
    theirs = latent[np.tril_indices(4, -1)]
    assert polychoric.largest_difference(rows, theirs) < 0.02
    theirs[3] += 0.1
    assert polychoric.largest_difference(rows, theirs) > 0.08


def test_a_timed_run_does_not_find_the_last_runs_answer():
    answers = pb.join([pb.Margin.cub(7, 0.4, 0.8)] * 2, 0.5).sample(200, 1)["X1"]
    pb.fit_cub(answers)
    measure.median_seconds(lambda: pb.fit_cub(answers), 0)
    assert _most_likely_cub.cache_info()[:2] == (0, 1)  # No hit, and one miss.


@pytest.mark.skipif(sys.platform != "linux", reason="memory is measured on Linux only")
def test_a_jobs_memory_is_not_its_parents():
    held = np.ones(25_000_000)
    code = "from comparisons.benchmark.measure import peak_megabytes; print(peak_megabytes())"
    child = float(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
    assert 1 < child < held.nbytes / 1e6 < measure.peak_megabytes()
