"""``pybridge compare``"""

import json
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import click
import pandas as pd

from .._base import atomic
from .._version import VERSION
from ..rbridge import Comparison, _recording, _stated, _suite
from ..rbridge._model_checks import sampled_rows
from ..rbridge._validation import PEERS, Validation
from .shared import FILE, check_outputs, library_option


@click.command()
@click.argument("spec", type=FILE, required=False)
@library_option
@click.option(
    "--peer",
    "wanted",
    type=click.Choice(PEERS),
    multiple=True,
    help="Use only these R packages, and fail if one is absent or can check nothing.",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**31 - 1),
    default=1,
    show_default=True,
    help="The seed for R's samplers, and for pybridge's unless the spec has one.",
)
@click.option(
    "--min-eigenvalue",
    type=click.FloatRange(0, 0.99),
    help="The value with which a saved nearest model was made, if it is above 0.05.",
)
@click.option("--record", type=FILE, help="Also keep R's answers in this file.")
@click.option("--replay", type=FILE, help="Take R's answers from this file. Needs no R.")
@click.option("--json", "json_path", type=FILE, help="Also write the results as JSON.")
@click.option("--junit", "junit_path", type=FILE, help="Also write the results as JUnit XML.")
def compare(
    spec: Path | None,
    folders: tuple[Path, ...],
    wanted: tuple[str, ...],
    seed: int,
    min_eigenvalue: float | None,
    record: Path | None,
    replay: Path | None,
    json_path: Path | None,
    junit_path: Path | None,
) -> None:
    """Check SPEC, a spec or a saved model, against R. Exits with 1 on a mismatch.

    Without SPEC it checks the calls that `pybridge audit` recorded, or else built-in cases.
    """
    if record and replay:
        raise click.UsageError("give --record or --replay, not both.")
    check_outputs([path for path in (spec, replay) if path], record, json_path, junit_path)
    recording = _recording.read(replay) if replay else None
    models, others = _cases(spec, min_eigenvalue, recording, seed)
    run = Validation(wanted, folders or None, record, recording, seed)
    run.run(models, others)
    _print_results(run)
    if spec and any(result.function == "sample" for _, result in run.results):
        [stated] = models
        which = f"seed {seed}" if stated.seed is None else f"the spec's seed, {stated.seed}"
        click.echo(f"\nThe sample is {sampled_rows(stated):,} rows of {which}.", nl=False)
        click.echo(f" R's samplers ran after set.seed({seed}).")
    _print_totals(run)
    if record or replay:
        click.echo(
            f"R's answers were {'replayed from' if replay else 'kept in'} {record or replay}"
        )
    if json_path:
        atomic.write_text(json_path, json.dumps(_as_json(run), indent=1))
    if junit_path:
        atomic.write_text(junit_path, _as_junit(run))
    sys.exit(0 if run.ok else 1)


def _cases(spec: Path | None, min_eigenvalue: float | None, recording: Any, seed: int) -> Any:
    """Return the models and the single calls that are to be checked."""
    if spec:
        return [_stated.read(spec, min_eigenvalue)], []
    if recording and (audited := recording.audited()):
        return [], [_suite.Case(*call) for call in audited]
    return _suite.built_in_specs(), _suite.built_in_calls(seed)


def _print_results(run: Validation) -> None:
    rows = []
    for label, result in run.results:
        table, figures = result.differences, [None, None]
        if len(table):
            worst = table.iloc[(table["difference"] / table["tolerance"].clip(1e-30)).argmax()]
            figures = [worst["difference"], worst["tolerance"]]
        shown = ["-" if x is None else f"{x:.1e}" for x in (*figures, result.peer_miss)]
        rows.append(
            [label, result.function, f"{result.peer} {result.version}", *shown, result.verdict]
        )
    columns = ["case", "check", "peer", "difference", "tolerance", "peer's miss", "verdict"]
    frame = pd.DataFrame(rows, columns=columns)
    if all(result.peer_miss is None for _, result in run.results):
        del frame["peer's miss"]
    click.echo(frame.to_string(index=False))
    for label, result in run.results:
        if result.verdict in ("mismatch", "peer_wrong"):
            click.echo(f"\n{label}: {result!r}")
        elif result.verdict == "match" and result.note:
            click.echo(f"\n{label}: {result.note}")


def _print_totals(run: Validation) -> None:
    by_reason = defaultdict(list)
    for entry in run.not_checked:
        by_reason[entry.why].append(entry.what)
    if by_reason:
        click.echo("\nNot checked:")
    for why, checks in by_reason.items():
        click.echo(f"  {', '.join(dict.fromkeys(checks))}: {why}")
    counts = Counter(entry.verdict for _, entry in run.results)
    counts["not checked"] = len(run.not_checked)
    click.echo("\n" + ", ".join(f"{count} {verdict}" for verdict, count in (+counts).items()))


def _as_json(run: Validation) -> dict[str, Any]:
    def case(label: str, entry: Comparison) -> dict[str, Any]:
        names = "function", "peer", "version", "verdict", "note", "peer_miss"
        table = json.loads(entry.differences.to_json(orient="records", double_precision=15))
        fields = {name: getattr(entry, name) for name in names}
        return {"case": label, **fields, "differences": table}

    return {
        "pybridge": VERSION,
        "peers": run.versions,
        "ok": run.ok,
        "replayed": run.recording is not None,
        "skipped": len(run.not_checked),
        "not_checked": [entry._asdict() for entry in run.not_checked],
        "cases": [case(*entry) for entry in run.results],
    }


def _as_junit(run: Validation) -> str:
    results, skipped = run.results, run.not_checked
    failures = sum(not result for _, result in results)
    totals = {"tests": len(results) + len(skipped), "failures": failures, "skipped": len(skipped)}
    suite = ElementTree.Element(
        "testsuite", {name: str(count) for name, count in totals.items()}, name="pybridge compare"
    )
    for at, (label, result) in enumerate(results, 1):
        peer, name = f"{result.peer} {result.version}", f"{at}. {label}: {result.function}"
        case = ElementTree.SubElement(suite, "testcase", classname=peer, name=name)
        ElementTree.SubElement(case, "system-out" if result else "failure").text = repr(result)
    for label, what, why in skipped:
        name = f"{label}: {what}"
        case = ElementTree.SubElement(suite, "testcase", classname="not checked", name=name)
        ElementTree.SubElement(case, "skipped", message=why)
    return ElementTree.tostring(suite, encoding="unicode") + "\n"
