"""Every public name, argument, flag and column of a release keeps working.

To record a release, run this file with that release installed, and keep what it prints as
`stored/interface_COMMIT.json`.
"""

import inspect
import json

import pytest
from places import STORED
from stored_objects import load

import mmc_fast as mmc
import mmc_fast.plot
from mmc_fast._cli._parser import build_parser

RELEASES = sorted(STORED.glob("interface_*.json"))
SPECIAL_METHODS = ("__init__", "__getitem__", "__iter__", "__len__", "__contains__")


def parameters(function):
    """Each parameter as its name, its kind and its default."""
    listed = inspect.signature(function).parameters.values()
    listed = [p for p in listed if not p.name.startswith("_")]
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def public_modules():
    exported = (getattr(mmc, name) for name in mmc.__all__)
    return [mmc, *filter(inspect.ismodule, exported), mmc.plot]


def public_names():
    """Maps each dotted name to its parameters, or to None if it is not called."""
    found = {}
    for module in public_modules():
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                found.update(members(thing, path))
    found.update(members(type(load("format_1.pickle.gz")["Cohort"]), "the result of read_cohort"))
    return found


def members(cls, path):
    for base in cls.__mro__[1:]:
        if not base.__module__.startswith("mmc_fast._"):
            yield f"{path} is a {base.__name__}", None
    for owner in reversed([c for c in cls.__mro__ if c.__module__.startswith("mmc_fast")]):
        for name in (*inspect.get_annotations(owner), *vars(owner)):
            if name in SPECIAL_METHODS or not name.startswith("_"):
                member = getattr(cls, name, None)
                called = inspect.isfunction(member) or inspect.ismethod(member)
                yield f"{path}.{name}", parameters(member) if called else None


def flags():
    """Maps each subcommand's flag or operand to its arity, choices, constant and default."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a.choices, dict))
    return {
        f"{name} {flag}": [action.nargs, list(action.choices or []), action.const, action.default]
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


def columns():
    """Maps each class that gives a table to the table's columns."""
    saved = load("format_1.pickle.gz").items()
    return {name: list(x.to_frame().columns) for name, x in saved if hasattr(x, "to_frame")}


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
    for flag, (count, choices, *values) in json.loads(release.read_text())["flags"].items():
        assert [today[flag][0], *today[flag][2:]] == [count, *values], flag
        assert not today[flag][1] or set(choices) <= set(today[flag][1]), flag
        assert choices or not today[flag][1], flag


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_tables_only_gain_columns_at_the_end(release):
    today = columns()
    for name, released in json.loads(release.read_text())["columns"].items():
        assert today[name][: len(released)] == released, name


if __name__ == "__main__":
    sections = {"names": public_names(), "flags": flags(), "columns": columns()}
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in sections.items()
    ]
    print("{" + ",\n".join(blocks) + "}")
