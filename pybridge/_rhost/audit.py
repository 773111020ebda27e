"""pb_audit. R starts the script between these two calls, so that its output reaches R's console."""

from pathlib import Path
from typing import Any

from .._base.atomic import as_path
from .wire import texts


def prepare_audit(
    folder: str, script: str, libraries: list[str], tolerance: float, args: list[str]
) -> Any:
    from ..rbridge import _audit, _tracing

    _audit.as_tolerance(tolerance)
    return texts(_tracing.prepare(as_path(folder), script, args, libraries))


def finish_audit(folder: str, script: str, tolerance: float) -> dict[str, Any]:
    from ..rbridge import _audit

    audit = _audit.from_evidence(Path(script).name, as_path(folder), tolerance)
    return {
        "verdict": audit.verdict,
        "calls": audit.table(),
        "not_watched": texts(audit.not_watched),
        "status": audit.status,
        "tolerance": tolerance,
        "report": str(audit),
    }
