"""Finding R, and an rpy2 that fits it."""

import os
import re
import shutil
import subprocess
from importlib import metadata


def r_version() -> tuple[int, ...] | None:
    """The version of the R that rpy2 would load, or None if there is none."""
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=os.path.join(home, "bin") if home else None)
    if program is None:
        return None
    try:
        answer = subprocess.run(
            [program, "--version"], capture_output=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(rb"(\d+)\.(\d+)\.(\d+)", answer.stdout + answer.stderr)
    return tuple(map(int, found.groups())) if found and answer.returncode == 0 else None


def rpy2_requirement(r: tuple[int, ...]) -> str:
    """rpy2 3.6 needs R 4.5."""
    return "rpy2>=3.6" if r >= (4, 5) else "rpy2==3.5.17"


def rebuild_advice() -> str:
    command = "pip install --force-reinstall --no-cache-dir"
    return f'Build it again for this R: {command} "{rpy2_requirement(r_version() or (0,))}"'


def installed(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def obstacle() -> str | None:
    """Why R cannot be called and how to mend that, or None if nothing is known to be wrong."""
    r, rpy2 = r_version(), installed("rpy2")
    if r is None and os.environ.get("R_HOME"):
        return f"R_HOME is {os.environ['R_HOME']!r}, which holds no R. Correct it or unset it."
    if r is None:
        return "R is not on the PATH. Install it (Debian: apt-get install r-base r-cran-mvtnorm)."
    remedy = f'Run: pip install "{rpy2_requirement(r)}"'
    if rpy2 is None:
        return f"rpy2 is not installed. {remedy}"
    if r < (4, 5) and tuple(map(int, re.findall(r"\d+", rpy2)[:2])) >= (3, 6):
        return f"rpy2 {rpy2} needs R 4.5, and this is R {'.'.join(map(str, r))}. {remedy}"
    return None
