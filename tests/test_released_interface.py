"""Every public name, argument and flag of a release keeps working."""

import dataclasses
import inspect
import json

import pytest
from places import STORED

import mmc_fast as mmc
import mmc_fast.plot
from mmc_fast._cli._parser import build_parser

RELEASES = sorted(STORED.glob("interface_*.json"))


def default_of(parameter):
    return None if parameter.default is parameter.empty else repr(parameter.default)


def parameters(function):
    """Each parameter as its name, its kind and its default."""
    listed = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def public_names():
    """Maps each dotted name to its parameters, or to None if it is not called."""
    found = {}
    for module in (mmc, mmc.coupling, mmc.gallery, mmc.plot):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                found.update(members(thing, path))
    return found


def members(cls, path):
    for base in cls.__mro__[1:]:
        if not base.__module__.startswith("mmc_fast._"):
            yield f"{path} is a {base.__name__}", None
    for owner in reversed([c for c in cls.__mro__ if c.__module__.startswith("mmc_fast")]):
        special = ["__getitem__", "__iter__", "__len__"]
        special += [] if dataclasses.is_dataclass(owner) else ["__init__"]
        for name in (*inspect.get_annotations(owner), *vars(owner)):
            if name in special or not name.startswith("_"):
                member = getattr(cls, name, None)
                yield f"{path}.{name}", parameters(member) if inspect.isfunction(member) else None


def flags():
    """Maps each subcommand's flag or operand to its number of values and its choices."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a.choices, dict))
    return {
        f"{name} {flag}": [action.nargs, list(action.choices or [])]
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_signatures_only_gain_optional_arguments(release):
    today = public_names()
    for name, released in json.loads(release.read_text())["names"].items():
        assert name in today
        if released is not None:
            positional = [p for p in released if p[1].startswith("POSITIONAL")]
            assert today[name][: len(positional)] == positional, name
            assert all(p in today[name] for p in released), name
            added = [p for p in today[name] if p not in released]
            assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_flags_keep_their_values_and_choices(release):
    today = flags()
    for flag, (count, choices) in json.loads(release.read_text())["flags"].items():
        assert today[flag][0] == count, flag
        assert set(choices) <= set(today[flag][1]), flag
