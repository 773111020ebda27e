"""A listing of the public interface, and the ways in which one listing breaks another.

A listing maps each name to its facts. `arguments` holds (name, kind, default) in order, the default
as text or None. Any other list may grow, and every other fact must stay as it is.
"""

import inspect
import runpy
from importlib import import_module
from unittest import mock

import click

import pybridge as pb

MODULES = ("pybridge", "pybridge.compat", "pybridge.plots", "pybridge.rbridge")
# Only the library calls these constructors, which take its private types.
MADE_BY_US = (
    "Model",
    "Fit",
    "CubFit",
    "CovariateFit",
    "SyntheticCopy",
    "AdjustedResiduals",
)
OPERATORS = ("__bool__", "__eq__", "__getattr__", "__getitem__", "__hash__", "__iter__", "__len__")
BY_POSITION = ("positional only", "positional or keyword", "var positional")


def breaks(released, current):
    """A sentence for each thing that a program written against `released` would miss."""
    return [
        f"{name}: {fault}"
        for name, facts in released.items()
        for fault in (_changes(facts, current[name]) if name in current else ["is gone"])
    ]


def _changes(old, new):
    for fact, was in old.items():
        now = new.get(fact)
        if fact == "arguments":
            yield from _argument_changes(was, now or [])
        elif isinstance(was, list):
            yield from (f"{fact} lost {item}" for item in was if item not in (now or []))
        elif now != was:
            yield f"{fact} was {was}, is {now}"


def _argument_changes(old, new):
    old_names, names = ([name for name, _, _ in one] for one in (old, new))
    for at, (name, kind, default) in enumerate(old):
        if name not in names:
            yield f"{name} is gone"
            continue
        _, new_kind, new_default = new[names.index(name)]
        if new_kind != kind:
            yield f"{name} was {kind}, is {new_kind}"
        elif kind in BY_POSITION and names.index(name) != at:
            yield f"{name} has moved"
        if default not in (None, new_default):
            yield f"{name} had the default {default}, has {new_default}"
    if [one for one in names if one in old_names] != [one for one in old_names if one in names]:
        yield "the arguments are in another order"
    for name, kind, default in new:
        if name not in old_names and default is None and not kind.startswith(("var", "dots")):
            yield f"{name} is new and required"


def python_listing():
    pair = pb.fit_table([[30, 12, 5], [14, 25, 13], [4, 15, 32]])
    # Attributes that a constructor sets show only on an instance.
    people = pair.model.sample(200, 1)
    instances = [
        pb.fit(people.assign(x=[0, 1] * 100), covariates=["x"]),
        pb.synthesize(people, rng=1),
        pair.adjusted_residuals(),
        pair,
        pair.model,
        pair.goodness_of_fit(),
        pb.fit_cub(counts=[10, 14, 30, 52, 31]),
        pb.InfeasibleError("no"),
    ]
    listing = {}
    for name in MODULES:
        listing |= described(name, import_module(name), instances)
    return listing


def described(name, value, instances=()):
    """The listing of a module, class, function or constant, and of all that is public in it."""
    if inspect.ismodule(value):
        listing = {name: {"kind": "module"}}
        for member in value.__all__:
            listing |= described(f"{name}.{member}", getattr(value, member), instances)
        return listing
    if inspect.isclass(value):
        return _class_listing(name, value, [one for one in instances if type(one) is value])
    if callable(value):
        return {name: {"kind": "function", "arguments": _arguments(value)}}
    return {name: {"kind": "attribute"}}


def _class_listing(name, kind, instances):
    own = [base for base in kind.__mro__ if base.__module__ != "builtins"]
    bases = [base.__name__ for base in kind.__mro__[1:] if base not in own or _exported(base)]
    members = {member for holder in (*own, *instances) for member in _names(holder)}
    operators = [one for one in OPERATORS if one in members and getattr(kind, one)]
    listing = {name: {"kind": "class", "bases": bases, "operators": operators}}
    if members & {"__init__", "__new__"} and kind.__name__ not in MADE_BY_US:
        listing[name]["arguments"] = _arguments(kind)
    for member in sorted(one for one in members if not one.startswith("_")):
        listing |= described(f"{name}.{member}", getattr(kind, member, None))
    return listing


def _exported(kind):
    return kind.__name__ in pb.__all__


def _names(holder):
    annotated = inspect.get_annotations(holder) if inspect.isclass(holder) else ()
    return [*getattr(holder, "__dict__", ()), *annotated]


def _arguments(function):
    return [
        [
            one.name,
            one.kind.name.lower().replace("_", " "),
            None if one.default is one.empty else repr(one.default),
        ]
        for one in inspect.signature(function).parameters.values()
    ]


def command_listing():
    """The listing of the command that ``python -m pybridge`` starts."""
    with mock.patch.object(click.Group, "main", autospec=True) as main:
        runpy.run_module("pybridge", run_name="__main__")
    listing = described_command("pybridge", main.call_args.args[0])
    listing["$ pybridge"]["help"] = main.call_args.kwargs["help_option_names"]
    return listing


def described_command(name, command):
    listing = {f"$ {name}": {"arguments": []}}
    for parameter in command.params:
        about = parameter.to_info_dict()
        facts = {"type": about["type"]["param_type"], "values": about["nargs"]}
        facts |= {key: about["type"][key] for key in ("min", "max") if key in about["type"]}
        if "choices" in about["type"]:
            facts["choices"] = list(about["type"]["choices"])
        if isinstance(parameter, click.Argument):
            place = len(listing[f"$ {name}"]["arguments"]) + 1
            default = None if about["required"] else repr(about["default"])
            listing[f"$ {name}"]["arguments"].append([f"#{place}", "positional only", default])
            listing[f"$ {name} #{place}"] = facts
            continue
        # The default of a plain switch is False or None, by the version of click.
        switch = about["is_flag"] and not about["secondary_opts"]
        facts |= {key: about[key] for key in ("is_flag", "multiple")}
        facts["default"] = repr(bool(about["default"]) if switch else about["default"])
        if about["required"]:
            listing[f"$ {name}"]["arguments"].append([about["opts"][-1], "keyword only", None])
        for side in (about["opts"], about["secondary_opts"]):
            listing |= {f"$ {name} {flag}": facts | {"spellings": side} for flag in side}
    for word, inner in getattr(command, "commands", {}).items():
        listing |= described_command(f"{name} {word}", inner)
    return listing
