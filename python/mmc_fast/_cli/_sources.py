"""The files that reading a path may open, so that no output replaces one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from .._io._muxviz import _find
from .._io._paths import base_name, data_in, table_beside
from .._io._text import load_text
from .._support._errors import InputError

_LARGEST_CONFIG = 100_000
_FIRST_NAMES = 20


def source_files(path: Path, pattern: str | None = None, cohort: bool = False) -> Iterator[Path]:
    # Whatever cannot be read is for the reader to report.
    with suppress(InputError, OSError):
        if os.path.isdir(path):
            entries = data_in(path, [], pattern)
            main = [
                entry for entry in entries if base_name(entry).endswith(("_multiplex", "_config"))
            ]
            for entry in entries if cohort else main or entries:
                if cohort or not entry.is_dir():
                    yield from source_files(entry)
            return
        yield path
        yield from filter(None, (table_beside(path, kind) for kind in ("node", "layer")))
        if path.is_file() and path.stat().st_size <= _LARGEST_CONFIG:
            yield from _named_in(path)


def _named_in(config: Path) -> Iterator[Path]:
    """The files that a muxViz configuration names; none for any other file."""
    text = load_text(config, None, []).decode()
    names = [name.strip(' \t\r"') for name in re.split(r"[;\n]", text)]
    if any(_find(config, name) for name in names[:_FIRST_NAMES]):
        yield from filter(None, (_find(config, name) for name in names))
