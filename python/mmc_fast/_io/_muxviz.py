"""muxViz configuration files."""

from __future__ import annotations

import os
import re
from pathlib import Path

from .._model._network import Multiplex
from .._support._errors import InputError
from ._edge_lists import EdgeList, read_edge_list, read_layer_files
from ._fields import is_number, split
from ._options import Options
from ._paths import base_name
from ._table import Table

_FILE_NAME = re.compile(r".*\.(edges|edgelist|txt|csv|tsv|dat)(\.gz)?", re.IGNORECASE)


def is_config(table: Table) -> bool:
    """Whether the rows name files, as those of a configuration do."""
    if not table.head or table.separator not in "; ":
        return False
    rows = [
        split(" ".join(fields), ";") if table.separator == " " else fields
        for _, fields in table.head
    ]
    return all(1 <= len(row) <= 3 for row in rows) and (
        all(_FILE_NAME.fullmatch(row[0]) for row in rows)
        or (not is_number(rows[0][0]) and _find(table.path, rows[0][0]) is not None)
    )


def read_config(path: Path, options: Options, notes: list[str]) -> Multiplex:
    """Read the network that a configuration describes."""
    rows = _rows(path, options, notes)

    def file(line: int, name: str) -> Path:
        if (found := _find(path, name)) is None:
            raise InputError(
                f"{path}, line {line}: {name!r} is neither at that path nor beside this file; "
                "correct the path, or move the file here"
            )
        return found

    layouts = {file(line, row[2]): line for line, row in rows if row[2] and options.labels}
    layout = next(iter(layouts), None)
    for other, line in layouts.items():
        if layout is not None and other.read_bytes() != layout.read_bytes():
            raise InputError(
                f"{path}, line {line}: the layout {other.name} differs from {layout.name}, but "
                "all layers share their nodes; use one layout, or pass labels=False"
            )
    paths = [file(line, row[0]) for line, row in rows]
    _refuse_merged_paths(path, rows, paths)
    tables = [Table(edge_file, options, notes) for edge_file in paths]
    if len(rows) == 1 and any(len(fields) > 3 for _, fields in tables[0].head):
        line, (_, layers, _) = rows[0]
        label_files = layout, file(line, layers) if layers and options.labels else None
        return read_edge_list(tables[0], options, "extended", notes, label_files)
    files = [EdgeList(table, options, "layer", notes) for table in tables]
    names = [row[1] or base_name(found) for (_, row), found in zip(rows, paths, strict=True)]
    return read_layer_files(files, names, layout, options, notes)


def _rows(path: Path, options: Options, notes: list[str]) -> list[tuple[int, list[str]]]:
    """The lines of a configuration, each as three fields."""
    rows = list(Table(path, Options(separator=";", encoding=options.encoding), notes).rows())
    if not rows:
        raise InputError(f"{path}: this muxViz configuration names no file")
    for line, fields in rows:
        if not 1 <= len(fields) <= 3:
            raise InputError(f"{path}, line {line}: expected edge_file;label;layout_file")
    return [(line, [*fields, "", ""][:3]) for line, fields in rows]


def _find(config: Path, name: str) -> Path | None:
    """The file at a path as written, or else under the same name beside the configuration."""
    name = name.replace("\\", "/")
    for candidate in (name, name.rpartition("/")[2]):
        for path in (config.parent / candidate, config.parent / f"{candidate}.gz"):
            if os.path.isfile(path):
                return path
    return None


def _refuse_merged_paths(
    config: Path, rows: list[tuple[int, list[str]]], paths: list[Path]
) -> None:
    """Stale paths that differ only in their folders would give every layer the same file."""
    written: dict[Path, str] = {}
    for (line, row), path in zip(rows, paths, strict=True):
        if written.setdefault(path, row[0]) != row[0]:
            raise InputError(
                f"{config}, line {line}: {row[0]!r} and {written[path]!r} both lead to {path}; "
                "correct the paths"
            )
