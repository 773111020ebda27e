"""Every released name, argument and flag is still there, and the checker sees when one is not."""

import click
import pytest

import pybridge as pb
from tests.release import interface
from tests.release.interface import breaks, described, described_command
from tests.release.stored import RELEASES, stored


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_python_keeps_its_interface(release):
    assert breaks(stored("interface-python", release), interface.python_listing()) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_the_command_keeps_its_flags(release):
    assert breaks(stored("interface-command", release), interface.command_listing()) == []


def test_a_spoilt_package_is_caught(monkeypatch):
    monkeypatch.setattr(pb, "__all__", [name for name in pb.__all__ if name != "polychoric"])
    monkeypatch.setattr(pb, "bounds", lambda margins, *, measure="spearman": None)
    monkeypatch.setattr(pb, "SetupError", type("SetupError", (pb.Error,), {}))
    monkeypatch.setattr(pb.Model, "chunks", lambda self, n, rng=None, rows=None: None)
    monkeypatch.setattr(pb.Model, "save", property())
    assert set(breaks(stored("interface-python"), interface.python_listing())) == {
        "pybridge.polychoric: is gone",
        "pybridge.bounds: measure had the default 'pearson', has 'spearman'",
        "pybridge.SetupError: bases lost ImportError",
        "pybridge.Model.chunks: rows was keyword only, is positional or keyword",
        "pybridge.Model.save: kind was function, is attribute",
        "pybridge.Model.save: self is gone",
        "pybridge.Model.save: path is gone",
    }


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("a, b=1, *, c=2, d=3", None),
        ("a, b=1, new=0, *, c=2, newer=0, d=3, **more", None),
        ("a=0, b=1, *, c=2, d=3", None),
        ("a, b=1, *, c=2", "d is gone"),
        ("x, b=1, *, c=2, d=3", "a is gone"),
        ("a, new=0, b=1, *, c=2, d=3", "b has moved"),
        ("b=1, a=0, *, c=2, d=3", "a has moved"),
        ("a, b=1, *, d=3, c=2", "the arguments are in another order"),
        ("a, *, b=1, c=2, d=3", "b was positional or keyword, is keyword only"),
        ("a, /, b=1, *, c=2, d=3", "a was positional or keyword, is positional only"),
        ("a, b=True, *, c=2, d=3", "b had the default 1, has True"),
        ("a, b, *, c=2, d=3", "b had the default 1, has None"),
        ("a, b=1, *, c=2, d=3, new", "new is new and required"),
    ],
)
def test_changes_to_arguments(arguments, fault):
    released = described("f", lambda a, b=1, *, c=2, d=3: None)
    found = breaks(released, described("f", eval(f"lambda {arguments}: None")))
    assert f"f: {fault}" in found if fault else not found


def test_changes_to_a_class():
    def listing(attributes, **members):
        instance = type("C", (), members)()
        vars(instance).update(attributes)
        return described("C", type(instance), [instance])

    released = listing({"n": 1}, size=property(), __len__=len)
    assert not breaks(released, listing({"size": 1, "new": 1}, n=property(), __len__=len))
    assert breaks(released, listing({})) == [
        "C: operators lost __len__",
        "C.n: is gone",
        "C.size: is gone",
    ]


def flag(*spellings, choices="ab", **options):
    options = {"type": click.Choice(list(choices)), "default": "a"} | options
    return click.Option(spellings or ("-k", "--kind"), **options)


@pytest.mark.parametrize(
    ("parameters", "fault"),
    [
        ([flag("-k", "--kind", "--sort", choices="cba"), flag("--new")], None),
        ([flag("--kind")], "$ c -k: is gone"),
        ([flag("--kind"), flag("-k", "--keep")], "$ c -k: spellings lost --kind"),
        ([flag(choices="ac")], "$ c --kind: choices lost b"),
        ([flag(default="b")], "$ c --kind: default was 'a', is 'b'"),
        ([flag(type=int, default=1)], "$ c --kind: type was Choice, is Int"),
        ([flag(), click.Option(["--new"], required=True)], "$ c: --new is new and required"),
        ([flag(), click.Argument(["file"])], "$ c: #1 is new and required"),
    ],
)
def test_changes_to_flags(parameters, fault):
    released = described_command("c", click.Command("c", params=[flag()]))
    found = breaks(released, described_command("c", click.Command("c", params=parameters)))
    assert fault in found if fault else not found
