"""``pybridge audit``"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import click

from .._base import SetupError, atomic
from .._version import VERSION
from ..rbridge import _audit, _recording, _setup, _tracing
from ..rbridge._judge import judge
from ..rbridge._stored import ANSWERS
from ..rbridge._suite import ROWS
from .shared import FILE, check_outputs, library_option


@click.command()
@click.argument("script", type=FILE)
@click.argument("arguments", nargs=-1, metavar="[-- ARGS]")
@library_option
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=_audit.TOLERANCE,
    show_default=True,
    help="The largest error in a correlation or a probability that is accepted.",
)
@click.option("--json", "json_path", type=FILE, help="Also write every call as JSON.")
@click.option("--record", type=FILE, help="Also keep the calls, for compare --replay. Needs rpy2.")
def audit(
    script: Path,
    arguments: tuple[str, ...],
    folders: tuple[Path, ...],
    tolerance: float,
    json_path: Path | None,
    record: Path | None,
) -> None:
    """Run the R file SCRIPT, and say whether GenOrd, orddata or bindata gave it wrong numbers.

    Exits with 1 if an error exceeds the tolerance, or if the audit is incomplete.
    """
    tolerance = _audit.as_tolerance(tolerance)
    check_outputs([script], json_path, record)
    if record:
        _recording.check_writable(record)
    if problem := _setup.obstacle() if record else _setup.why_r_is_missing():
        raise SetupError(problem)
    with tempfile.TemporaryDirectory() as folder:
        words = _tracing.prepare(Path(folder), script, arguments, folders or None)
        subprocess.run([_setup.rscript(), *words], check=False)
        result = _audit.from_evidence(script.name, Path(folder), tolerance)
    click.echo(f"\n{result}")
    if json_path:
        report = {
            "pybridge": VERSION,
            "ok": result.verdict == "unaffected",
            **{
                name: getattr(result, name)
                for name in ("script", "verdict", "tolerance", "status", "not_watched")
            },
            "calls": json.loads(result.table().to_json(orient="records", double_precision=15)),
        }
        atomic.write_text(json_path, json.dumps(report, indent=1))
    if record:
        _record(result, record)
    sys.exit(0 if result.verdict == "unaffected" else 1)


def _record(result: _audit.Audit, path: Path) -> None:
    """Record the audited calls. A recording holds no data, so calls that take data are omitted."""
    kept = [entry for entry in result.calls if not entry.peer_failed]
    calls = [
        entry.call for entry in kept if entry.call and not set(ANSWERS) & set(entry.call.arguments)
    ]
    calls = [
        replace(call, arguments=call.arguments | {"n": ROWS})
        if call.is_sampler and call.arguments.get("n", 1) > ROWS
        else call
        for call in calls
    ]
    if left := len(result.calls) - len(calls):
        click.echo(f"Calls left out, as they failed, take data or could not be read: {left:,}.")
    if not calls:
        click.echo(f"There is nothing to keep in {path}.")
        return
    libraries = list(dict.fromkeys(folder for entry in kept for folder in entry.libraries))
    answers = _recording.record(path, calls, libraries, result.script)
    click.echo(f"Distinct calls kept: {len(calls):,}. Check them without R by")
    click.echo(f"  pybridge compare --replay {path}")
    pairs = zip(calls, answers, strict=True)
    if failing := sum(not judge(call, *answer) for call, answer in pairs):
        click.echo(f"That fails today: pybridge refuses or differs in {failing:,} of them.")
