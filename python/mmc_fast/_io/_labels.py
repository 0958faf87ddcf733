"""Tables that give nodes or layers their labels and coordinates."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._model._edges import plain_name
from .._support._errors import InputError
from .._support._messages import Remedy
from .._support._refusals import Aside, refusal
from ._fields import MOST_TITLE_LINES, integer_id, is_number, split
from ._file import File
from ._text import numbered_lines

_FILLED = re.compile(r"[^\s,;]")
_COMMENT = re.compile(r"#\s|#*$|[#%]\s*\d+\s|%\s")
_ID = re.compile(r"(node|layer)(id)?|id")
_LABEL = re.compile(r"(node|layer)?(label|name)")
_COORDINATES = (
    (re.compile(r"(node)?(long?|longitude)"), re.compile(r"(node)?(lat|latitude)")),
    (re.compile(r"(node)?x"), re.compile(r"(node)?y")),
)


def label_refusal(problem: str, fix: str = "correct it") -> InputError:
    return refusal(problem, (Remedy("labels", False), " to leave the label files out"), fix=fix)


@dataclass(frozen=True)
class LabelTable:
    """The rows of a node or layer table."""

    path: Path
    lines: list[int]
    ids: list[str]
    labels: list[str] | None
    coordinates: NDArray[np.float64] | None

    def locate(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"


def read_label_table(path: Path, encoding: str | None, notes: list[str]) -> LabelTable:
    """Read ``id label [attributes]`` rows under a header."""
    lines = [
        (number, line.strip(" "))
        for number, line in numbered_lines(File(path).text(encoding, notes))
        if _FILLED.search(line)
    ]
    start, separator, names = _find_header(lines, path)
    # Between blanks, a quote is part of the label unless the header shows otherwise.
    quoted = separator in ",;" or (start > 0 and '"' in lines[start - 1][1])
    if start > 1:
        notes.append(Aside(f"skipped what stands above the header of {path.name}"))
    body = [row for row in lines[start:] if not _COMMENT.match(row[1])]
    if len(body) < len(lines) - start:
        notes.append(Aside(f"skipped comment lines in {path.name}"))
    id_column, label_column = _column(names, _ID) or 0, _column(names, _LABEL)
    if label_column is None and len(names) == 2:
        label_column = 1 - id_column
    rows = []
    for number, line in body:
        fields = _split_row(line, separator, len(names), label_column, quoted)
        if len(fields) < len(names) and (len(names) == 2 or separator != " "):
            fields += [""] * (len(names) - len(fields))
        if len(fields) != len(names) or not fields[id_column]:
            raise label_refusal(
                f"{path}, line {number}: expected an id and {len(names)} fields in all"
            )
        if '"' in line and not quoted:
            # R puts labels in quotes, even under a header without any.
            fields = [re.sub(r'^"([^"]*)"$', r"\1", field) for field in fields]
        rows.append(fields)
    numbers = [number for number, _ in body]
    ids = [row[id_column] for row in rows]
    labels = None if label_column is None else [row[label_column] or row[id_column] for row in rows]
    return LabelTable(path, numbers, ids, labels, _coordinates(path, numbers, names, rows))


def _column(names: list[str], pattern: re.Pattern[str]) -> int | None:
    return next((k for k, name in enumerate(names) if pattern.fullmatch(plain_name(name))), None)


def _find_header(lines: list[tuple[int, str]], path: Path) -> tuple[int, str, list[str]]:
    """Where the rows start, their separator and the names of the columns."""
    for position, (_, line) in enumerate(lines[:MOST_TITLE_LINES]):
        separator = next((mark for mark in "\t;," if mark in line), " ")
        names = split(line, separator)
        if names and integer_id(names[0]) is not None:
            if position == 0:
                return 0, re.sub(r"^[^\t;, ]*(.?).*", r"\1", line) or " ", ["id", "label"]
            break
        if _column(names, _ID) is not None and (
            _column(names, _LABEL) is not None
            or len(names) <= 2
            or any(plain_name(name).endswith("id") for name in names)
        ):
            return position + 1, separator, names
    raise label_refusal(
        f"{path}, line {lines[0][0] if lines else 1}: expected a header such as "
        "'nodeID nodeLabel' or 'layerID layerLabel'"
    )


def _split_row(
    line: str, separator: str, width: int, label_column: int | None, quoted: bool
) -> list[str]:
    """Split a row so that the label takes whatever the other columns leave."""
    if quoted:
        with suppress(csv.Error):
            fields = next(
                csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
            )
            if not any(fields[width:]):
                return [field.strip() for field in fields[:width]]
    mark = separator if separator != " " and separator in line else None
    if label_column is None:
        return [field.strip() for field in line.split(mark)]
    *before, rest = line.split(mark, label_column)
    return [field.strip() for field in (*before, *rest.rsplit(mark, width - label_column - 1))]


def _coordinates(
    path: Path, lines: list[int], names: list[str], rows: list[list[str]]
) -> NDArray[np.float64] | None:
    def number(line: int, field: str) -> float:
        if is_number(field):
            return float(field.replace(",", "."))
        if field.casefold() in ("", "na", "nan"):
            return np.nan
        raise label_refusal(f"{path}, line {line}: the coordinate {field!r} is no number")

    for patterns in _COORDINATES:
        x, y = (_column(names, pattern) for pattern in patterns)
        if x is not None and y is not None:
            points = [
                (number(n, row[x]), number(n, row[y])) for n, row in zip(lines, rows, strict=True)
            ]
            return np.array(points, dtype=np.float64).reshape(-1, 2)
    return None
