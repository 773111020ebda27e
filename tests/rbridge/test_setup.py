import os
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from pybridge._cli.doctor import _survey
from pybridge.rbridge import _peers, _setup


def compare_with(**variables):
    command = [sys.executable, "-m", "pybridge", "compare"]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("r", "rpy2", "advice"),
    [
        (None, "3.5.17", "Install it"),
        ((4, 2, 2), None, 'pip install "rpy2==3.5.17"'),
        ((4, 5, 1), None, 'pip install "rpy2>=3.6"'),
        ((4, 6, 0), None, 'pip install "rpy2>=3.6.7"'),
        ((4, 6, 0), "3.6.6", "needs rpy2 3.6.7, and this is rpy2 3.6.6"),
        ((4, 2, 2), "3.6.9", 'needs R 4.5, and this is R 4.2.2. Run: pip install "rpy2==3.5.17"'),
    ],
)
def test_doctor_tells_how_to_fix_the_setup(r, rpy2, advice, monkeypatch, run):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(_setup, "r_version", lambda: r)
    monkeypatch.setattr(_setup, "installed", lambda name: rpy2)
    for flags, code in (([], 0), (["--strict"], 1), (["--peer", "mvtnorm"], 1)):
        result = run("doctor", *flags)
        assert (result.code, advice in result.out) == (code, True)


def test_strict_doctor_needs_a_peer_that_loads(monkeypatch):
    versions = dict.fromkeys(["GenOrd", "mvtnorm"])
    monkeypatch.setattr(_peers, "peers", lambda _: versions)
    monkeypatch.setattr(_peers, "version_of", lambda peer, _: versions[peer])
    monkeypatch.setattr(_peers, "stand_in", lambda *_: None)
    monkeypatch.setattr(_peers, "obstacle", lambda peer, _: "broken" if peer == "GenOrd" else None)
    assert "none of these" in _survey([], True, [])[1]
    versions["mvtnorm"] = "1"
    assert _survey([], True, [])[1] is None
    assert "GenOrd is not installed" in _survey([], True, ["GenOrd"])[1]
    versions["GenOrd"] = "2"
    assert [_survey([], True, wanted)[1] for wanted in ([], ["mvtnorm"])] == ["broken", None]


@pytest.mark.skipif(sys.platform == "win32", reason="the R here is a shell script")
def test_r_is_found_through_the_windows_registry(tmp_path, monkeypatch):
    program = tmp_path / "bin/R"
    program.parent.mkdir()
    program.write_text("#!/bin/sh\necho R version 4.6.1\n")
    program.chmod(0o755)

    def open_key(root, name):
        if (root, name) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError
        return nullcontext({"InstallPath": (str(tmp_path), 1)})

    roots = {"HKEY_CURRENT_USER": "user", "HKEY_LOCAL_MACHINE": "machine"}
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert _setup.r_version() is None
    registry = SimpleNamespace(**roots, OpenKey=open_key, QueryValueEx=dict.get)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert _setup.r_version() == (4, 6, 1)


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
