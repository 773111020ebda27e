"""Tries random one-line faults, and lists those that the tests miss. See docs/development.md."""

import difflib
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import click

ROOT = Path(__file__).resolve().parents[1]
KEPT = ROOT / "build" / "mutations"
FOLDERS = [
    *("_margins", "_copulas", "_constructions", "_model", "_estimation", "_study", "_survey"),
    *("_synthesis", "compat"),
]
# Most other swaps of operators raise a TypeError, which any test would notice.
_OPERATORS = re.compile(
    r"Operator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|Pow_Mul|BitAnd_BitOr|BitOr_BitAnd"
    r"|(Eq|NotEq|Lt|LtE|Gt|GtE)_(Eq|NotEq|Lt|LtE|Gt|GtE)|Is_IsNot|IsNot_Is|Delete_\w+)$"
    r"|AddNot|With(True|False|And|Or|Break|Continue)|NumberReplacer|ZeroIteration"
)
_PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]


@dataclass(frozen=True)
class Mutation:
    path: Path
    line: int
    source: str
    # If not, it is a constant or a default, which may matter to any test of its file.
    in_function: bool

    def __str__(self) -> str:
        before = self.path.read_text(encoding="utf-8").splitlines()
        changes = difflib.unified_diff(before, self.source.splitlines(), n=0, lineterm="")
        return "\n".join([f"{self.path.relative_to(ROOT)}:{self.line}", *list(changes)[3:]])


def _computes(node: Any) -> bool:
    """Whether a node is outside annotations, decorators and the wording of errors."""
    while (parent := node.parent) is not None:
        before = node.get_previous_sibling()
        if parent.type in ("tfpdef", "decorator", "raise_stmt") or before == "->":
            return False
        if parent.type == "annassign" and before == ":":
            return False
        node = parent
    return True


def mutations(seed: int) -> Iterator[Mutation]:
    """Every place in the code is equally likely, and then every mutation of that place."""
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast_from_path

    names = sorted(filter(_OPERATORS.search, plugins.operator_names()))
    operators, rng = [plugins.get_operator(name)() for name in names], random.Random(seed)
    paths = sorted(path for name in FOLDERS for path in (ROOT / "pybridge" / name).rglob("*.py"))
    places = [(p, *pair) for p in paths for pair in enumerate(ast_nodes(get_ast_from_path(p)))]
    rng.shuffle(places)
    for path, number, node in places:
        choices = [(o, *pair) for o in operators for pair in enumerate(o.mutation_positions(node))]
        if choices and _computes(node):
            operator, index, (start, _) = rng.choice(choices)
            tree = get_ast_from_path(path)
            target = next(islice(ast_nodes(tree), number, None))
            siblings = target.parent.children
            at = next(at for at, sibling in enumerate(siblings) if sibling is target)
            siblings[at] = operator.mutate(target, index)
            function = node.search_ancestor("funcdef")
            in_body = function is not None and function.children[-1].start_pos < node.start_pos
            yield Mutation(path, start[0], tree.get_code(), in_body)


def _measure() -> None:
    """Run the tests once, and keep each one's lines and its time."""
    KEPT.mkdir(parents=True, exist_ok=True)
    options = ["-n", "auto", "--dist", "worksteal", "-m", "not install", "--durations=0", "-vvv"]
    options += ["--cov=pybridge", "--cov-context=test", "--cov-report="]
    settings = os.environ | {"COVERAGE_FILE": str(KEPT / "coverage")}
    done = subprocess.run([*_PYTEST, *options], cwd=ROOT, env=settings, stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(f"The tests must pass first.\n{done.stdout[-3000:].decode()}")
    times = re.findall(r"^([\d.]+)s call +(.+)$", done.stdout.decode(), re.M)
    (KEPT / "times.json").write_text(json.dumps({test: float(time) for time, test in times}))


@cache
def _times() -> dict[str, float]:
    return dict(json.loads((KEPT / "times.json").read_text()))


def _batches(mutation: Mutation, seconds: float) -> list[list[str]]:
    """The tests that run the line: first those of one likely file, and then the others."""
    from coverage import CoverageData

    (data := CoverageData(KEPT / "coverage")).read()
    by_line = data.contexts_by_lineno(str(mutation.path))
    nearest = max((line for line in by_line if line <= mutation.line), default=0)
    lines = [by_line.get(nearest, [])] if mutation.in_function else by_line.values()
    running = {context.rpartition("|")[0] for line in lines for context in line} & set(_times())
    folder, cases = mutation.path.relative_to(ROOT).parts[1].strip("_"), Counter[str]()
    order = {}
    for test in sorted(running or _times()):
        # The cases of one function are much alike, so its later ones can wait.
        cases[function := test.partition("[")[0]] += 1
        likely = f"/{folder}/" in test or "/unchanged/" in test
        order[test] = (_times()[test] + 0.01) * cases[function] ** 0.5 * (1 if likely else 5)
    tests, elapsed = [], 0.0
    for test in sorted(order, key=order.__getitem__):
        if elapsed < seconds:
            tests.append(test)
            elapsed += _times()[test] + 0.01
    commonest = Counter(test.partition("::")[0] for test in tests).most_common(1)[0][0]
    first = [test for test in tests if test.startswith(commonest)]
    return list(filter(None, [first, [test for test in tests if not test.startswith(commonest)]]))


def is_caught(mutation: Mutation, seconds: float) -> bool:
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name) / "copy"
        shutil.copytree(ROOT, copy, symlinks=True, ignore=shutil.ignore_patterns(".*", "build"))
        (copy / mutation.path.relative_to(ROOT)).write_text(mutation.source, encoding="utf-8")
        settings = os.environ | {"PYTHONPATH": str(copy)}
        for batch in _batches(mutation, seconds):
            (copy / "chosen.txt").write_text("\n".join(batch), encoding="utf-8")
            command = [*_PYTEST, "-x", "--tb=no", "@chosen.txt"]
            try:
                done = subprocess.run(
                    command, cwd=copy, env=settings, capture_output=True, timeout=2 * seconds + 60
                )
            except subprocess.TimeoutExpired:
                return True
            if done.returncode == 4 and b"Error" not in done.stdout + done.stderr:
                sys.exit(f"The tests have changed, so delete {KEPT}.\n{done.stderr.decode()}")
            if done.returncode:
                return True
    return False


@click.command()
@click.option("--seed", type=int, required=True)
@click.option("--count", default=100, show_default=True)
@click.option("--seconds", default=60.0, show_default=True, help="Of tests for each mutation.")
@click.argument("numbers", type=int, nargs=-1)
def main(seed: int, count: int, seconds: float, numbers: tuple[int, ...]) -> None:
    """Print each mutation that survives, and how many were caught. NUMBERS try only those."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if not (KEPT / "times.json").exists():
        _measure()
    numbered = enumerate(islice(mutations(seed), count), 1)
    drawn, caught = {at: one for at, one in numbered if at in numbers or not numbers}, 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda one: is_caught(one, seconds), drawn.values())
        for at, failed in zip(drawn, results, strict=True):
            caught += failed
            if not failed:
                print(f"Mutation {at} survives: {drawn[at]}\n", flush=True)
    print(f"{caught} of {len(drawn)} mutations were caught.")


if __name__ == "__main__":
    main()
