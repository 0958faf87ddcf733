"""Options that name nodes or states, on the command line or in a file."""

from __future__ import annotations

import csv
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from .._io._file import File
from .._model._edges import counted
from .._support._errors import InputError
from .._support._labels import Labels
from .._support._lookup import UnknownLabelError, find_distributions, find_each, label_from_text
from .._support._messages import Advice, Message, Remedy, message_of
from . import _values
from ._terminal import say
from ._wording import UsageError

_UNKNOWN_SHOWN = 5


class Named(NamedTuple):
    """A label as it was written, its weight if it has one, and where it was written."""

    text: str
    weight: float | None
    place: str


def add_states(parser: ArgumentParser, name: str, meaning: str, weights: bool = False) -> None:
    """Add ``--NAME`` and ``--NAME-file``."""
    parser.add_argument(
        f"--{name}",
        action="append",
        metavar="A,B",
        help=f"{meaning}: nodes, or LAYER:NODE for one layer; may be repeated",
    )
    parser.add_argument(
        f"--{name}-file",
        type=_values.path,
        metavar="FILE",
        help="a file with one of those on each line"
        + (", and if wanted a tab and its weight" if weights else ""),
    )


def add_skip_unknown(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--skip-unknown",
        action="store_true",
        help="pass over names that the network lacks, and say how many there were",
    )


def is_given(args: Namespace, name: str) -> bool:
    return getattr(args, name) is not None or getattr(args, f"{name}_file") is not None


def read_names(args: Namespace, name: str) -> list[Named]:
    """The lines of ``--NAME-file``. Read them before the network, which may take long."""
    path: Path | None = getattr(args, f"{name}_file")
    if path is None:
        return []
    file = File(path)
    lines = file.text(None, []).decode().split("\n")
    names = [
        _on_line(line, f"{file}, line {number}")
        for number, line in enumerate(lines, start=1)
        if line.strip() and not line.startswith("# ")
    ]
    if not names:
        raise InputError(f"{file} names no node; write one on each line")
    return names


def _on_line(line: str, place: str) -> Named:
    text, tab, rest = line.strip().partition("\t")
    if not tab:
        return Named(text, None, place)
    try:
        weight = float(rest)
    except ValueError:
        weight = math.nan
    if not 0.0 <= weight < math.inf:
        raise InputError(
            f"{place}: {rest!r:.60} follows a tab, but is not a weight; give a number of at least "
            "0, or write one name on each line"
        )
    return Named(text.strip(), weight, place)


def find_weights(
    args: Namespace, name: str, from_file: list[Named], labels: Labels, weights: bool = False
) -> dict[Hashable, float]:
    """The labels of ``--NAME`` and of its file, each with its weight, which is 1 by default."""
    flag = f"--{name}"
    typed = [text for value in getattr(args, name) or () for text in _split(value, flag, labels)]
    names = [*(Named(text, None, flag) for text in typed), *from_file]
    given = [label_from_text(labels, entry.text) for entry in names]
    lacking = _unknown(labels, given, flag)
    found: dict[Hashable, float] = {}
    unknown: list[str] = []
    for (text, weight, place), label in zip(names, given, strict=True):
        if label in lacking and text.startswith("#") and place != flag:
            continue  # A comment, since no node has this name.
        if weight is not None and not weights:
            raise InputError(f"{place}: {flag}-file takes no weights; write one name on each line")
        share = 1.0 if weight is None else weight
        if label in lacking:
            if not args.skip_unknown:
                _refuse(labels, label, place)
            unknown.append(text)
        elif found.setdefault(label, share) != share:
            raise InputError(f"{place}: {text!r} was given before with another weight; keep one")
    shown = ", ".join(unknown[:_UNKNOWN_SHOWN]) + ", ..." * (len(unknown) > _UNKNOWN_SHOWN)
    if not found:
        raise InputError(
            f"none of the names for {flag} is in the network ({shown or 'there are none'}); "
            "check that both use the same kind of label"
        )
    if unknown:
        say(f"passed over {counted(len(unknown), 'unknown name')} for {flag}: {shown}")
    return found


def _split(value: str, flag: str, labels: Labels) -> list[str]:
    """At commas, unless they are in quotes or the whole text is a label."""
    if not _unknown(labels, [label_from_text(labels, value)], flag):
        return [value]
    parts = [part.strip() for row in csv.reader(value.splitlines()) for part in row]
    if not any(parts):
        raise UsageError(f"{flag} is empty; name at least one node")
    return [part for part in parts if part]


def _unknown(labels: Labels, given: list[Hashable], flag: str) -> set[Hashable]:
    return set(find_distributions(labels, [given], flag, skip_unknown=True).unknown)


def _refuse(labels: Labels, label: Hashable, place: str) -> None:
    try:
        find_each(labels, [label], place)
    except UnknownLabelError as error:
        advice = Advice("; ", Remedy("skip_unknown", True), tail=" passes over such names")
        raise InputError(Message(message_of(error), advice)) from None
