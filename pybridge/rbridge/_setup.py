"""Find R, and check that the installed rpy2 is compatible with it."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from importlib import import_module, metadata


def _program() -> str | None:
    """Find R as rpy2 does: in R_HOME, then on the PATH, then in the Windows registry."""
    if home := os.environ.get("R_HOME"):
        return shutil.which("R", path=os.path.join(home, "bin"))
    folders = os.pathsep.join(os.path.join(home, "bin") for home in _registered_homes())
    return shutil.which("R") or shutil.which("R", path=folders)


def _registered_homes() -> list[str]:
    try:
        winreg = import_module("winreg")
    except ImportError:
        return []
    homes = []
    for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        with suppress(OSError), winreg.OpenKey(root, r"Software\R-core\R") as key:
            homes.append(winreg.QueryValueEx(key, "InstallPath")[0])
    return homes


def r_version() -> tuple[int, ...] | None:
    """Return the version of the R that rpy2 would load, or None if there is none."""
    program = _program()
    if program is None:
        return None
    try:
        answer = subprocess.run(
            [program, "--version"], capture_output=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    match = re.search(rb"(\d+)\.(\d+)\.(\d+)", answer.stdout + answer.stderr)
    return tuple(map(int, match.groups())) if match and answer.returncode == 0 else None


def rpy2_requirement(r: tuple[int, ...]) -> str:
    """rpy2 3.6 needs R 4.5, and R 4.6 needs rpy2 3.6.7."""
    if r >= (4, 6):
        return "rpy2>=3.6.7"
    return "rpy2>=3.6" if r >= (4, 5) else "rpy2==3.5.17"


def rebuild_advice() -> str:
    command = "pip install --force-reinstall --no-cache-dir"
    return f'Build it again for this R: {command} "{rpy2_requirement(r_version() or (0,))}"'


def installed(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def rscript() -> str:
    folder = os.path.dirname(_program() or "")
    return shutil.which("Rscript", path=folder) or "Rscript"


def why_r_is_missing() -> str | None:
    """Return why R cannot be found and how to fix that, or None if it is found."""
    if r_version() is not None:
        return None
    if os.environ.get("R_HOME"):
        return f"R_HOME is {os.environ['R_HOME']!r}, which holds no R. Correct it or unset it."
    return "R is not on the PATH. Install it (Debian: apt-get install r-base r-cran-mvtnorm)."


def obstacle() -> str | None:
    """Return why R cannot be called and how to fix that, or None if no problem is known."""
    r, rpy2 = r_version(), installed("rpy2")
    if r is None:
        return why_r_is_missing()
    remedy = f'Run: pip install "{rpy2_requirement(r)}"'
    if rpy2 is None:
        return f"rpy2 is not installed. {remedy}"
    release, shown = tuple(map(int, re.findall(r"\d+", rpy2)[:3])), ".".join(map(str, r))
    if r < (4, 5) and release >= (3, 6):
        return f"rpy2 {rpy2} needs R 4.5, and this is R {shown}. {remedy}"
    if r >= (4, 6) and release < (3, 6, 7):
        return f"R {shown} needs rpy2 3.6.7, and this is rpy2 {rpy2}. {remedy}"
    return None
