"""Dense matrices saved as text, with or without labels along the sides."""

from __future__ import annotations

import re
from itertools import dropwhile
from typing import Any

import numpy as np

from ..._model._edges import counted
from ..._model._network import Multiplex
from ..._support._errors import InputError
from ..._support._messages import Remedy
from ..._support._refusals import refusal
from .._fields import MOST_TITLE_LINES, is_header, is_missing, is_number, typed_labels, usual_width
from .._file import File, layer_names
from .._reading import Reading
from .._table import WIDEST_EDGE_LIST, Table
from ._matrices import Matrix, from_matrices, missing_refusal, one_matrix_refusal, order_of

_OCTAVE_MATRIX = re.compile(r"(#.*\n)*# type: (bool )?matrix\n# rows: \d+\n# columns: \d+\n[^#]*")


def is_octave_matrix(file: File) -> bool:
    """Of all that Octave saves as text, one dense matrix is a plain table below comments."""
    return file.opening.startswith("#") and _OCTAVE_MATRIX.fullmatch(file.opening) is not None


def holds_matrices(reading: Reading) -> bool:
    """Whether all the tables are matrices and not edge lists; an error if they may be either."""
    tables = reading.tables
    if reading.options.columns is not None or not all(table.head for table in tables):
        return False
    if any(is_header(row) for _, row in tables[0].head[:MOST_TITLE_LINES]):
        return False
    grids = [_without_titles([fields for _, fields in table.head]) for table in tables]
    if all(usual_width(grid) > WIDEST_EDGE_LIST or _is_labelled(grid) for grid in grids):
        return all(_is_value(f) for grid in grids for f in grid[-1][1 + _has_two_sides(grid) :])
    size = len(grids[0])
    if size < 2 or not all(
        len(grid) == size and all(len(row) == size and all(map(_is_value, row)) for row in grid)
        for grid in grids
    ):
        return False
    values = np.array(
        [
            [
                [float(f.replace(",", ".")) if _is_numeric(f) else np.nan for f in row]
                for row in grid
            ]
            for grid in grids
        ]
    )
    if (values[:, :, :2] != np.round(values[:, :, :2])).any():
        return True
    hollow = not np.diagonal(values, axis1=1, axis2=2).any()
    if hollow or (size > 2 and (values == values.transpose(0, 2, 1)).all()):
        edge_list = (
            "layer" if len(tables) > 1 or size == 2 else "extended" if size == 5 else "layered"
        )
        raise refusal(
            f"{tables[0].locate(0)}: these {size} rows of {size} numbers may be a matrix or an "
            "edge list",
            Remedy("format", "matrix"),
            Remedy("format", edge_list),
        )
    return False


def read_text_matrices(reading: Reading) -> Multiplex:
    """One matrix a layer, or a single supra-adjacency. Labelled matrices are aligned by label."""
    tables, options, notes = reading.tables, reading.options, reading.notes
    matrices, labels = zip(*(_read_matrix(table, reading) for table in tables), strict=True)
    nodes, first = labels[0], tables[0].file
    aligned = []
    for matrix, own in zip(matrices, labels, strict=True):
        if own != nodes:
            if own is None or nodes is None or (order := order_of(own, nodes)) is None:
                raise InputError(
                    f"{matrix.place}: its nodes are not labelled as those of {first.name}; "
                    "give all layers the same labels, or none"
                )
            matrix = Matrix(matrix.values[np.ix_(order, order)], f"{matrix.place} (reordered)")
        aligned.append(matrix)
    if len(tables) == 1 and options.n_layers is None:
        raise one_matrix_refusal(str(first))
    if len(tables) == 1 and nodes is not None and options.n_layers != 1:
        notes.append("ignored the labels of the supra-adjacency")
    return from_matrices(aligned, str(first), reading, nodes, layer_names(reading.files))


def _is_numeric(field: str) -> bool:
    return is_number(field) or field.lower().lstrip("+-") in ("nan", "inf")


def _is_value(field: str) -> bool:
    return not field or _is_numeric(field) or is_missing(field)


def _has_two_sides(grid: list[list[str]]) -> bool:
    """Whether the rows start with two labels, such as an id and a name, one of which is on top."""
    top, rows = grid[0], grid[1:]
    sides = ([row[k] for row in rows if row[k:]] for k in (0, 1))
    return (
        len(top) >= len(rows) + 2 > 3 and not _is_numeric(top[1]) and top[2:][: len(rows)] in sides
    )


def _is_labelled(grid: list[list[str]]) -> bool:
    """Whether a row of labels stands above as many rows of numbers."""
    labels = _column_labels(grid)
    return (
        labels is not None
        and len(labels) == len(grid) - 1 > 1
        and (
            len(grid[1]) == len(labels)
            or _has_two_sides(grid)
            or sorted(labels) == sorted(row[0] for row in grid[1:])
        )
    )


def _column_labels(grid: list[list[str]]) -> list[str] | None:
    """The first row without its corner, if it holds labels and not weights."""
    if len(grid) < 2 or not all(grid):
        return None
    top, below = grid[:2]
    if _has_two_sides(grid):
        return top[2:]
    if not top[0]:
        return top[1:]
    if all(map(is_missing, top)):
        return None
    if not _is_numeric(top[0]) and top[1:2] == below[:1] and len(top) >= len(below):
        return top[1:]
    if len(top) != len(below):
        return top if len(top) == len(below) - 1 else None
    if any(map(_is_numeric, top)):
        return None
    return top if _is_value(below[0]) and below[0] not in top[1:] else top[1:]


def _without_titles(grid: list[list[str]]) -> list[list[str]]:
    width = usual_width(grid)
    return list(
        dropwhile(lambda row: len(row) < width - 1 and not all(map(_is_numeric, row)), grid)
    )


def _read_matrix(table: Table, reading: Reading) -> tuple[Matrix, list[Any] | None]:
    notes = reading.notes
    if not table.head:
        raise InputError(f"{table.file}: there is no matrix in this file")
    grid = [fields for _, fields in table.head]
    if titles := len(grid) - len(_without_titles(grid)):
        notes.append(f"skipped {counted(titles, 'line')} of {table.file.name} as a title")
        table.drop_through(table.head[titles - 1][0])
    line, top = table.head[0]
    labels = _column_labels([fields for _, fields in table.head])
    if labels is not None:
        table.drop_through(line)
    elif table.n_rows == len(top) + 1 and top in (
        [str(k + start) for k in range(len(top))] for start in (0, 1)
    ):
        labels = top
        table.drop_through(line)
    size, width = table.n_rows, max((len(fields) for _, fields in table.head[:2]), default=0)
    if labels is not None and size < len(top) <= size + 2:
        # The rows may end in empty fields, so the header tells how many label them.
        side, labels, width = len(top) - size, top[-size:], len(top)
    else:
        side = int(width == size + 1 and (labels is not None or not table.head_is_numeric(0)))
    if not size or width - side != size or (labels is not None and len(labels) != size):
        raise refusal(
            f"{table.file}, line {line}: a matrix must be square, and this has "
            f"{counted(size, 'row')} of {len(top)} fields",
            (Remedy("skip_lines"), " for a title"),
            (Remedy("separator"), " if rows are split wrongly"),
            (Remedy("columns"), " for an edge list"),
        )
    table.refuse_beyond(width)
    values = np.empty((size, size))
    for column in range(size):
        values[:, column], missing = table.numbers(column + side)
        # An empty diagonal is left as NaN, for drop_diagonal to settle.
        missing[column] = False
        if missing.any() and reading.options.missing == "error":
            place = table.locate(int(np.argmax(missing)))
            raise missing_refusal(f"{place}: column {column + side + 1} is empty", reading.options)
    if side:
        sides = [[text.values[c] for c in text.codes] for text in map(table.text, range(side))]
        rows = next((own for own in sides if set(own) == set(labels or ())), sides[0])
        if labels is not None and labels != rows:
            if (order := order_of(labels, rows)) is None:
                raise InputError(
                    f"{table.file}, line {line}: the columns are not labelled as the rows are; "
                    "make the labels agree, or remove this line"
                )
            values = values[:, order]
            notes.append(f"put the columns of {table.file.name} in the order of its rows")
        labels = rows
    nodes = None if labels is None else typed_labels(labels)
    return Matrix(values, str(table.file), table.locate), nodes
