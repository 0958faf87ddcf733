"""Dense matrices saved as text, with or without labels along the sides."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import dropwhile
from typing import Any

import numpy as np

from .._model._edges import counted
from .._model._network import Multiplex
from .._support._errors import InputError
from ._fields import MOST_TITLE_LINES, integer_id, is_header, is_number, usual_width
from ._matrices import Matrix, from_matrices
from ._options import Options
from ._paths import layer_names
from ._table import WIDEST_EDGE_LIST, Table


def holds_matrices(tables: Sequence[Table]) -> bool:
    """Whether all the tables are matrices and not edge lists; an error if they may be either."""
    if not all(table.head for table in tables):
        return False
    if any(is_header(row) for _, row in tables[0].head[:MOST_TITLE_LINES]):
        return False
    grids = [_without_titles([fields for _, fields in table.head]) for table in tables]
    if all(usual_width(grid) > WIDEST_EDGE_LIST or _is_labelled(grid) for grid in grids):
        return all(_is_numeric(field) for grid in grids for field in grid[-1][1:])
    size = len(grids[0])
    if size < 2 or not all(
        len(grid) == size and all(len(row) == size and all(map(_is_numeric, row)) for row in grid)
        for grid in grids
    ):
        return False
    values = np.array(
        [[[float(f.replace(",", ".")) for f in row] for row in grid] for grid in grids]
    )
    if (values[:, :, :2] != np.round(values[:, :, :2])).any():
        return True
    hollow = not np.diagonal(values, axis1=1, axis2=2).any()
    if hollow or (size > 2 and (values == values.transpose(0, 2, 1)).all()):
        edge_list = (
            "layer" if len(tables) > 1 or size == 2 else "extended" if size == 5 else "layered"
        )
        raise InputError(
            f"{tables[0].locate(0)}: these {size} rows of {size} numbers may be a matrix or an "
            f'edge list; pass format="matrix" or format="{edge_list}"'
        )
    return False


def read_text_matrices(tables: Sequence[Table], options: Options, notes: list[str]) -> Multiplex:
    """One matrix a layer, or a single supra-adjacency. Labelled matrices are aligned by label."""
    matrices, labels = zip(*(_read_matrix(table, notes) for table in tables), strict=True)
    nodes, first = labels[0], tables[0].path
    aligned = []
    for matrix, own in zip(matrices, labels, strict=True):
        if own != nodes:
            if own is None or nodes is None or (order := _order(own, nodes)) is None:
                raise InputError(
                    f"{matrix.place}: its nodes are not labelled as those of {first.name}; "
                    "give all layers the same labels, or none"
                )
            matrix = Matrix(matrix.values[np.ix_(order, order)], f"{matrix.place} (reordered)")
        aligned.append(matrix)
    if len(tables) == 1 and options.n_layers is None:
        raise InputError(
            f"{first}: holds one matrix; pass n_layers= if it is a supra-adjacency "
            "(n_layers=1 for a single layer), or give the files of all layers"
        )
    if len(tables) == 1 and nodes is not None and options.n_layers != 1:
        notes.append("ignored the labels of the supra-adjacency")
    names = layer_names([table.path for table in tables])
    return from_matrices(aligned, str(first), options, notes, nodes, names)


def _is_numeric(field: str) -> bool:
    return is_number(field) or field.lower().lstrip("+-") in ("nan", "inf")


def _is_labelled(grid: list[list[str]]) -> bool:
    """Whether a row of labels stands above as many rows of numbers."""
    labels = _column_labels(grid)
    return (
        labels is not None
        and len(labels) == len(grid) - 1 > 1
        and (len(grid[1]) == len(labels) or sorted(labels) == sorted(row[0] for row in grid[1:]))
    )


def _column_labels(grid: list[list[str]]) -> list[str] | None:
    """The first row without its corner, if it holds labels and not weights."""
    if len(grid) < 2 or not all(grid):
        return None
    top, below = grid[:2]
    if not top[0]:
        return top[1:]
    if len(top) != len(below):
        return top if len(top) == len(below) - 1 else None
    if not _is_numeric(top[0]) and top[1:2] == below[:1]:
        return top[1:]
    if any(map(_is_numeric, top)):
        return None
    return top if _is_numeric(below[0]) else top[1:]


def _without_titles(grid: list[list[str]]) -> list[list[str]]:
    width = usual_width(grid)
    return list(
        dropwhile(lambda row: len(row) < width - 1 and not all(map(_is_numeric, row)), grid)
    )


def _order(labels: Sequence[Any], wanted: Sequence[Any]) -> list[int] | None:
    """Where each wanted label is, if the two are the same distinct labels."""
    position = {label: k for k, label in enumerate(labels)}
    if len(position) == len(labels) == len(wanted) and position.keys() == set(wanted):
        return [position[label] for label in wanted]
    return None


def _read_matrix(table: Table, notes: list[str]) -> tuple[Matrix, list[Any] | None]:
    if not table.head:
        raise InputError(f"{table.path}: there is no matrix in this file")
    grid = [fields for _, fields in table.head]
    if titles := len(grid) - len(_without_titles(grid)):
        notes.append(f"skipped {counted(titles, 'line')} of {table.path.name} as a title")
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
    size, width = table.n_rows, len(table.head[0][1])
    side = width == size + 1 and (labels is not None or not table.head_is_numeric(0))
    if width - side != size or (labels is not None and len(labels) != size):
        raise InputError(
            f"{table.path}, line {line}: a matrix must be square, and this has "
            f"{counted(size, 'row')} of {len(top)} fields; pass skip_lines= for a title, "
            "separator= if rows are split wrongly, or columns= for an edge list"
        )
    table.refuse_beyond(width)
    values = np.empty((size, size))
    for column in range(size):
        values[:, column], missing = table.numbers(column + side)
        # An empty diagonal is left as NaN, for drop_diagonal to settle.
        missing[column] = False
        if missing.any():
            raise InputError(
                f"{table.locate(int(np.argmax(missing)))}: column {column + side + 1} is empty; "
                "write 0 for no edge"
            )
    if side:
        rows = [fields[0] for _, fields in table.rows()]
        if labels is not None and labels != rows:
            if (order := _order(labels, rows)) is None:
                raise InputError(
                    f"{table.path}, line {line}: the columns are not labelled as the rows are; "
                    "make the labels agree, or remove this line"
                )
            values = values[:, order]
            notes.append(f"put the columns of {table.path.name} in the order of its rows")
        labels = rows
    nodes: list[Any] | None = labels
    if labels is not None and None not in (integers := list(map(integer_id, labels))):
        nodes = integers
    return Matrix(values, str(table.path), table.locate), nodes
