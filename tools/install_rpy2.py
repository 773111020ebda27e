"""Install the rpy2 that fits the R on this machine, if there is one. ``make test`` runs this."""

import subprocess
import sys

from pybridge.rbridge import _setup

version = _setup.r_version()
if version is None:
    print("There is no R here, so rpy2 is not installed and the tests that need R are left out.")
elif _setup.obstacle():
    command = [sys.executable, "-m", "pip", "install", "--quiet", _setup.rpy2_requirement(version)]
    if subprocess.run(command, check=False).returncode:
        print(
            "rpy2 did not build, so the cross-checks are left out. On Debian it needs r-base-dev."
        )
