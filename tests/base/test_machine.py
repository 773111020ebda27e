"""Drafts that killed writers leave, and containers' CPU quotas."""

import os
import subprocess
import sys

import pytest

from pybridge._base import InputError, atomic, threads
from pybridge._base.quota import cpu_quota


@pytest.mark.slow
def test_a_write_clears_a_killed_writers_draft_and_no_other(tmp_path):
    code = "import sys\nfrom pybridge._base.atomic import replacing\n"
    code += "with replacing(sys.argv[1]):\n print(flush=True)\n input()"
    target, pipes = tmp_path / "a[1].csv", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    (tmp_path / ".a[1].csv.mine.part").touch()
    with subprocess.Popen([sys.executable, "-c", code, target], **pipes) as writer:
        writer.stdout.readline()
        with atomic.replacing(target) as ours:
            atomic.write_text(target, "first")
            assert len(list(tmp_path.glob(".*.part"))) == 3
            ours.write(b"second")
        writer.kill()
    assert target.read_text() == "second"
    atomic.write_text(target, "third")
    assert [path.name for path in tmp_path.glob(".*")] == [".a[1].csv.mine.part"]


V1 = {"cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("group", "root", "files", "cores"),
    [
        ("0::/", "/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", "/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", "/", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/docker/x", "/docker/x", V1 | {"cpu.cfs_quota_us": "50000"}, 1),
        ("3:cpu:/", "/", V1 | {"cpu.cfs_quota_us": "-1"}, None),
        ("3:cpuset:/", "/", V1 | {"cpu.cfs_quota_us": "50000"}, None),
        ("nonsense", "/", {}, None),
    ],
)
def test_quotas(tmp_path, group, root, files, cores):
    for name, text in files.items():
        (tmp_path / "c g" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "c g" / name).write_text(text + "\n")
    system = "cgroup2" if group.startswith("0") else "cgroup"
    (tmp_path / "cgroup").write_text(group + "\n")
    (tmp_path / "mountinfo").write_text(f"3 2 0:3 {root} {tmp_path}/c\\040g rw - {system} x rw\n")
    assert cpu_quota(tmp_path) == cores


def test_a_quota_limits_the_threads_unless_they_are_set(monkeypatch):
    monkeypatch.setattr(threads, "cpu_quota", lambda: 1)
    monkeypatch.delenv("PYBRIDGE_THREADS", raising=False)
    assert threads.thread_count() == 1
    monkeypatch.setenv("PYBRIDGE_THREADS", "3")
    assert threads.thread_count() == 3


def test_a_read_only_target_on_windows_leaves_no_draft(tmp_path, monkeypatch):
    def as_on_windows(action, at):
        def guarded(*paths, **options):
            if not os.stat(paths[at]).st_mode & 0o200:
                raise PermissionError(13, "Access is denied")
            return action(*paths, **options)

        return guarded

    target = tmp_path / "rows.csv"
    target.write_text("earlier"), target.chmod(0o444)
    monkeypatch.setattr(os, "replace", as_on_windows(os.replace, 1))
    monkeypatch.setattr(os, "unlink", as_on_windows(os.unlink, 0))
    with pytest.raises(InputError, match="read-only"):
        atomic.write_text(target, "later")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
