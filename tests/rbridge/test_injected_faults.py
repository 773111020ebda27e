"""`pybridge compare` fails a wrong product: live, on replay, and after recording anew."""

import json
from pathlib import Path

import numpy as np
import pytest

import pybridge as pb
from pybridge import _constructions
from pybridge._base import linalg
from pybridge._cli import main
from pybridge._constructions import base, conversion, latent
from pybridge._constructions.latent import integration, joint, nearest, solving
from pybridge._margins import measures, moments, ordinal, parts
from pybridge._model import blocks
from tests.needs import ROOT, debian_peer

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::pybridge.ApproximationWarning")]

PAIR = "[variables]\na = [0.2, 0.5, 0.3]\nb = [0.6, 0.4]\n"
THREE = PAIR + "c = [0.5, 0.5]\n"
SPECS = {
    **{measure: f'target = 0.3\nmeasure = "{measure}"\n{PAIR}' for measure in measures.TITLES},
    "three": f"target = 0.3\nseed = 9\n{THREE}",
    "t": f'target = 0.3\nfamily = "t"\ndf = 4\n{PAIR}',
    "cokurtosis": f'target = 0.3\nfamily = "t"\ncokurtosis = 1.0405\n{PAIR}',
    "conversion": f'target = 0.2\nfamily = "binary_conversion"\n{PAIR}',
    "nearest": f'target = -0.45\nunreachable = "nearest"\n{THREE}',
    "needlessly nearest": f'target = 0.3\nunreachable = "nearest"\n{PAIR}',
    "shapes": """parameter = 0.3
        [variables]
        a = { cub = { m = 3, pi = 0.4, xi = 0.8 } }
        b = { moments = { mean = 2.2, sd = 0.7 }, values = [1, 2, 3] }""",
}


def after(owner, name, spoil):
    """A fault that changes what a function returns. `spoil` gets that, then the arguments."""

    def inject(monkeypatch):
        right = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: spoil(right(*a, **k), *a))

    return inject


def solver(factor, module=solving):
    return after(module, "solve_pairs", lambda found, *_: (found[0] * factor, found[1]))


def repaired(change):
    def spoil(found, *_):
        return joint.Latent(found.margins, found.copula, change(found.parameter))

    return after(latent, "nearest_latent", spoil)


def reported(measure, by):
    return after(joint.Latent, "association", lambda x, _, asked: x + by * (asked == measure))


def moved(mass):
    """Mass moves among the first cells, and the margins stay."""

    def spoil(table, *_):
        table = table.copy()
        table.reshape(len(table), -1)[:2, :2] += mass * np.array([[1, -1], [-1, 1]])
        return table

    return spoil


def tilted(by):
    return lambda p, *_: p + by * (np.arange(len(p)) - (len(p) - 1) / 2)


def one_value(codes, *_):
    codes = codes.copy()
    codes[0, -1] = codes[0, -1] == 0
    return codes


def broken(*_):
    raise RuntimeError("broken")


# The spec, the fault, and a check that must fail.
FAULTS = {
    "solver, 20%": ("pearson", solver(0.8), "target"),
    **{f"solver, 1e-6, {name}": (name, solver(1 + 1e-6), "target") for name in measures.TITLES},
    "solver, t": ("t", solver(1 - 1e-6), "target"),
    "solver, conversion": ("conversion", solver(1 + 1e-6, conversion), "target"),
    "solver of df": ("cokurtosis", after(_constructions, "df_for", lambda df, *_: 4), "target"),
    "nearest, though in reach": ("needlessly nearest", solver(1 - 1e-6, nearest), "target"),
    "nearest, 20%": ("nearest", solver(0.5, nearest), "target"),
    "nearest, 1e-4": ("nearest", repaired(lambda r: r + 1e-4 * (np.eye(3) - r)), "target"),
    "nearest, but another singular matrix": (
        "nearest",
        repaired(lambda _: 1.5 * np.eye(3) - 0.5),
        "target",
    ),
    "pair's table, large": ("pearson", after(joint.Latent, "table", moved(0.01)), "tables"),
    "pair's table, 1e-8": ("t", after(joint.Latent, "table", moved(1e-8)), "tables"),
    "three-way table": ("three", after(integration, "table", moved(1e-8)), "tables"),
    **{f"reported {name}": ("t", reported(name, 1e-7), "associations") for name in measures.TITLES},
    "ranks, in solver and report alike": (
        "spearman",
        after(measures, "_rank_steps", lambda steps, _: steps**1.0001),
        "target",
    ),
    "concordance, in solver and report alike": (
        "gamma",
        after(measures, "concordance", lambda both, _: (both[0] * 1.00001, both[1])),
        "target",
    ),
    "probabilities, large": ("pearson", after(parts, "normalised", tilted(0.05)), "margins"),
    "probabilities, 1e-8": ("pearson", after(parts, "normalised", tilted(1e-8)), "margins"),
    "CUB": ("shapes", after(ordinal, "shifted_binomial", lambda p, *_: p[::-1]), "margins"),
    "moments": ("shapes", after(moments, "max_entropy", tilted(1e-8)), "margins"),
    "sampler raises": ("pearson", after(pb.Model, "sample", broken), "sample"),
    "one sampled value": ("pearson", after(blocks.RowStream, "rows", one_value), "sample"),
    "blocks share a seed": (
        "three",
        after(blocks.RowStream, "rows", lambda x, own, *_: x[:, np.arange(x.shape[1]) % 21845]),
        "sample",
    ),
    "matrix root": ("three", after(linalg, "symmetric_root", lambda x, _: x * 1.001), "sample"),
    "t's chi-squared": (
        "t",
        after(joint.Latent, "_noise", lambda noise, *_: (noise[0], noise[1] * 1.002)),
        "sample",
    ),
    "cutting, conversion": ("conversion", after(base.Discretiser, "__call__", one_value), "sample"),
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The arguments that check a spec, and a recording in which the right product passed."""
    debian_peer("mvtnorm")
    folder = tmp_path_factory.mktemp("right")

    def made(name):
        spec, answers = folder / f"{name}.toml", folder / f"{name}.json"
        arguments = ["compare", str(spec), "--peer", "mvtnorm"]
        if not answers.exists():
            spec.write_text(SPECS[name])
            with pytest.raises(SystemExit, match="^0$"):
                main([*arguments, "--record", str(answers)])
        return arguments, answers

    return made


def mismatches(run, *arguments):
    result = run(*arguments, "--json", "report.json")
    assert (result.code, "error" in result.err) == (1, False), result.out + result.err
    cases = json.loads(Path("report.json").read_text())["cases"]
    return {case["function"] for case in cases if case["verdict"] == "mismatch"}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_fails(name, recorded, run, monkeypatch):
    spec, inject, check = FAULTS[name]
    arguments, answers = recorded(spec)
    inject(monkeypatch)
    assert run(*arguments, "--replay", answers).code == 1
    assert check in mismatches(run, *arguments, "--record", "anew.json")
    assert check in mismatches(run, *arguments, "--replay", "anew.json")


def test_a_replay_blames_the_solver_and_not_the_recording(recorded, run, monkeypatch):
    arguments, answers = recorded("pearson")
    solver(0.8)(monkeypatch)
    assert "target" in mismatches(run, *arguments, "--replay", answers)


def saved(target, rho, margins=([0.2, 0.5, 0.3], [0.6, 0.4])):
    pb.join(margins, rho).save("model.json")
    fields = json.loads(Path("model.json").read_text())
    matrix = np.where(np.eye(len(margins)), 1, target).tolist()
    Path("model.json").write_text(json.dumps(fields | {"target": matrix}))
    return "compare", "model.json", "--peer", "mvtnorm"


@pytest.mark.parametrize(("target", "rho"), [(0.3, -0.8), (0.3, 0.3), (0.3, 1), (0.9, 0.8)])
def test_a_saved_model_that_misses_its_target(target, rho, run):
    assert mismatches(run, *saved(target, rho)) == {"target"}


@pytest.mark.parametrize(
    ("floor", "flags"), [(0, []), (0.01, []), (0.2, ["--min-eigenvalue", 0.2])]
)
def test_a_saved_nearest_model_is_shown_to_be_one(floor, flags, run):
    margins = [[0.2, 0.5, 0.3], [0.6, 0.4], [0.5, 0.5]]
    pb.calibrate(margins, -0.45, unreachable="nearest", min_eigenvalue=floor).save("model.json")
    result = run("compare", "model.json", "--peer", "mvtnorm", *flags)
    assert (result.code, "finds no nearer model" in result.out) == (0, True)


def test_what_is_not_checked_is_listed_and_the_seed_is_named(run):
    spec = (ROOT / "tests/release/specs/margins.toml").read_text()
    Path("s.toml").write_text(
        spec + 'other = { distribution = { name = "randint", low = 0, high = 2 } }'
    )
    result = run("compare", "s.toml", "--peer", "mvtnorm", "--json", "r.json", "--junit", "r.xml")
    assert (result.code, "the spec's seed, 7" in result.out) == (0, True)
    listed = [one["what"] for one in json.loads(Path("r.json").read_text())["not_checked"]]
    assert listed[:2] == ["the margin of 'other'", "the target's own entries"]
    assert all(what in result.out and what in Path("r.xml").read_text() for what in listed)


def test_a_named_peer_that_gets_no_call_fails(run, monkeypatch):
    monkeypatch.setattr("pybridge.rbridge._peers.version_of", lambda *_: "1")
    Path("s.toml").write_text(SPECS["kendall"])
    for peer, why in {"orddata": "has no Kendall", "bindata": "no function for such"}.items():
        result = run("compare", "s.toml", "--peer", "mvtnorm", "--peer", peer)
        assert (result.code, why in result.err) == (1, True)
