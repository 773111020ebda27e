import os
from collections import Counter
from types import SimpleNamespace

import pytest

from pybridge._cli import main
from tests.needs import lacking, r_obstacle

os.environ["MPLBACKEND"] = "Agg"


def pytest_runtest_setup(item):
    if item.get_closest_marker("r") and r_obstacle():
        lacking(r_obstacle())


def pytest_terminal_summary(terminalreporter):
    """Say which peers ran live and which were read from their recordings."""
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    sources = Counter(
        value for one in reports for name, value in one.user_properties if name == "peer"
    )
    if sources:
        terminalreporter.section("R peers")
    for source, count in sorted(sources.items()):
        terminalreporter.line(f"{source}: {count} checks")


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run the command in a fresh folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        out, err = capfd.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return command
