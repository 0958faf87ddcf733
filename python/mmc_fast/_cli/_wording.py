"""The library's messages name options as Python spells them; here they become flags."""

from __future__ import annotations

import os
import re
import shlex
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property
from itertools import islice
from pathlib import Path

from .._io._options import Options

_MOST_FOLDERS = 2000
_OTHER_KEYWORDS = ("pattern", "dangling", "tol", "order", "method", "top")
_KEYWORDS = (*(field.name for field in fields(Options)), *_OTHER_KEYWORDS)
_PHRASES = {
    "directed=True": "--directed",
    "directed=False": "--undirected",
    "header=True": "--header",
    "header=False": "--no-header",
    "labels=False": "--no-labels",
    "weight=False": "--unweighted",
    "drop_diagonal=True": "--drop-diagonal",
    "largest_component()": "--largest-component",
    "teleport > 0": "--teleport 0.01",
    "a larger tol": "a larger --tol",
    "call flows with a smaller tol": "use a smaller --tol",
    "a smaller tol": "a smaller --tol",
    "as a cohort with": "with mmc-fast cohort and",
    "as a cohort": "with mmc-fast cohort",
}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_OPTION = (
    rf"(?<![^\s(])(?:(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    rf"|(?P<keyword>{'|'.join(_KEYWORDS)})=(?P<value>{_QUOTED}|\d(?:[\d.e+-]*\d)?)?)"
    r"(?=$|[\s,;)]|\.(?:\s|$))"
)
# Messages quote what they cite from a file, except in these closing lists of names.
_CITED = rf"(?<!\w)(?:{_QUOTED})|(?:among the columns|edge attributes|name an attribute:) .*"


class UsageError(Exception):
    """The command line is wrong. The message is already in the command's own words."""


class Wording:
    """Rewrites a message, leaving alone what it quotes and any path or text that the user gave."""

    def __init__(self, args: Namespace) -> None:
        self._args = args

    def __call__(self, message: object) -> str:
        return self._pattern.sub(_as_flag, str(message))

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        at_risk = {text for text in self._users_text() if re.search(_OPTION, text)}
        kept = map(re.escape, sorted(at_risk, key=len, reverse=True))
        return re.compile("|".join((*kept, _CITED, _OPTION)))

    def _users_text(self) -> Iterator[str]:
        yield from (str(v) for v in vars(self._args).values() if isinstance(v, str | Path))
        for path in getattr(self._args, "paths", ()):
            yield from (str(path), *path.parts, path.stem)
            folder, most = (path, _MOST_FOLDERS) if os.path.isdir(path) else (path.parent, 1)
            for _, folders, files in islice(os.walk(folder), most):
                for name in (*folders, *files):
                    yield from (name, Path(name).stem)


def _as_flag(match: re.Match[str]) -> str:
    if match["phrase"]:
        return _PHRASES[match["phrase"]]
    if not match["keyword"]:
        return match[0]
    flag, value = "--" + match["keyword"].replace("_", "-"), match["value"]
    if value is None:
        return flag
    return f"{flag} {value if value[0].isdigit() else shlex.quote(value[1:-1])}"
