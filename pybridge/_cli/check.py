"""``pybridge check``"""

import dataclasses
import json
import sys
from pathlib import Path

import click

from .._io.spec import read_spec
from .running import syntax_of
from .shared import FILE

EXIT_CODES = {"reachable": 0, "exists": 3, "impossible": 4, "unknown": 5}


@click.command()
@click.argument("spec", type=FILE)
@click.option(
    "--seconds", type=float, default=10.0, show_default=True, help="Time limit of the search."
)
@click.option("--json", "as_json", is_flag=True, help="Print the verdict as JSON.")
def check(spec: Path, seconds: float, as_json: bool) -> None:
    """Say whether the target in SPEC is attainable, and if not, why.

    Exits with 0 if it is reachable, 3 if it exists in another family, 4 if it is impossible and 5
    if that is unknown. An effect or an arm of a scenario that is infeasible is an error.
    """
    verdict = read_spec(spec).check(seconds)
    verdict = dataclasses.replace(verdict, reason=syntax_of(check).render(verdict.reason))
    click.echo(json.dumps(dataclasses.asdict(verdict)) if as_json else verdict)
    sys.exit(EXIT_CODES[verdict.status])
