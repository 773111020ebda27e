import os
import subprocess
import sys

import pytest

from pybridge.rbridge import _setup


def compare_with(**variables):
    command = [sys.executable, "-m", "pybridge", "compare"]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("r", "rpy2", "advice"),
    [
        (None, "3.5.17", "Install it"),
        ((4, 2, 2), None, 'pip install "rpy2==3.5.17"'),
        ((4, 5, 1), None, 'pip install "rpy2>=3.6"'),
        ((4, 2, 2), "3.6.9", 'needs R 4.5, and this is R 4.2.2. Run: pip install "rpy2==3.5.17"'),
    ],
)
def test_doctor_tells_how_to_mend(r, rpy2, advice, monkeypatch, run):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(_setup, "r_version", lambda: r)
    monkeypatch.setattr(_setup, "installed", lambda name: rpy2)
    assert advice in run("doctor").out


@pytest.mark.slow
def test_without_r_the_command_gives_advice_and_no_traceback(tmp_path):
    child = compare_with(R_HOME=str(tmp_path))
    assert child.returncode == 1
    assert child.stderr.startswith("error: R_HOME is")


@pytest.mark.slow
@pytest.mark.r
def test_starting_r_leaves_the_library_path_of_later_processes_alone():
    code = "import os, pybridge.rbridge as r; r.peers(); os.system('echo [$LD_LIBRARY_PATH]')"
    environment = os.environ | {"LD_LIBRARY_PATH": "/nowhere"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"[/nowhere]\n"


@pytest.mark.slow
@pytest.mark.r
def test_an_rpy2_that_cannot_link_gives_advice(tmp_path):
    (tmp_path / "rpy2.py").write_text("raise OSError('undefined symbol: R_getVar')")
    child = compare_with(PYTHONPATH=str(tmp_path))
    assert "Build it again for this R" in child.stderr
    assert "Traceback" not in child.stderr
