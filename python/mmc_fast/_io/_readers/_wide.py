"""Wide tables: a row for each pair of nodes, and a column of weights for each layer."""

from __future__ import annotations

import numpy as np

from ..._model._edges import counted, roles_of
from ..._model._listing import Listing
from ..._model._network import Multiplex
from ..._support._errors import InputError
from ..._support._messages import Remedy
from ..._support._refusals import refusal, some
from .._fields import is_missing, is_number, typed_labels
from .._header import Header, take_header
from .._paths import table_beside
from .._reading import Reading
from .._table import Table
from ._edge_lists import number_nodes


def read_wide(reading: Reading) -> Multiplex:
    table, notes = reading.tables[0], reading.notes
    header = _header(table, reading)
    if not table.head:
        raise InputError(f"{table.file}: there is no edge in this file")
    roles = reading.options.roles or _leading_roles(header)
    if sorted(role for role in roles if role != "skip") != ["source", "target"]:
        raise refusal(
            f"{table.file}: the leading columns of a wide table are one source, one target and "
            "any to skip",
            Remedy("columns", "source,target"),
        )
    width = len(header.names) if header else max(len(fields) for _, fields in table.head)
    table.refuse_beyond(max(width, len(roles)))
    names = header.names if header else [""] * width
    # Layers follow the nodes, and only if nothing does are they looked for before them.
    before = [k for k, role in enumerate(roles) if role == "skip" and not reading.options.roles]
    others = list(range(len(roles), width)) or before
    if not (columns := [k for k in others if not _holds_text(table, k)]):
        raise InputError(f"{table.file}: no column of weights follows the nodes")
    if ignored := [names[k] or f"column {k + 1}" for k in {*before, *others} if k not in columns]:
        notes.append(f"ignored columns: {some(ignored)}")
    ends = [(table, roles.index(role)) for role in ("source", "target")]
    nodes = number_nodes(ends, table_beside(table.file.path, "node"), reading, stated=True)
    source, target = (np.tile(column, len(columns)) for column in nodes.columns)
    weights, empty = map(np.concatenate, zip(*(table.numbers(k) for k in columns), strict=True))
    if empty.any():
        notes.append(f"no edge for {counted(int(empty.sum()), 'empty field')}")

    def locate(row: int) -> str:
        layer, row = divmod(row, table.n_rows)
        return f"{table.locate(row)}, column {columns[layer] + 1}"

    weights = reading.checked(np.where(empty, 0.0, weights), source == target, locate)
    listing = Listing(
        str(table.file),
        (len(columns), len(nodes.labels)),
        np.repeat(np.arange(len(columns)), table.n_rows),
        source,
        target,
        (weights > 0).astype(float) if reading.options.weight is False else weights,
        nodes=nodes.labels,
        layer_names=typed_labels([names[k] or str(n) for n, k in enumerate(columns, 1)]),
        coordinates=nodes.coordinates,
    )
    return reading.network(listing)


def _header(table: Table, reading: Reading) -> Header | None:
    header = take_header(table, reading.options, reading.notes, any_names=True)
    if header is None and reading.options.header is None and len(table.head) > 1:
        # Above layers that are named by years, only the two names of the nodes show a header.
        (line, top), *rows = table.head
        below = {field for _, fields in rows for field in fields[:2]}
        if not any(map(is_number, top[:2])) and below.isdisjoint(top[:2]):
            raise refusal(
                f"{table.file}, line {line}: this may be a header, or a pair of nodes",
                Remedy("header", True),
                Remedy("header", False),
            )
    return header


def _leading_roles(header: Header | None) -> list[str]:
    roles = roles_of(header.names) if header else []
    if "source" not in roles or "target" not in roles:
        return ["source", "target"]
    count = 1 + max(roles.index("source"), roles.index("target"))
    return [role if role in ("source", "target") else "skip" for role in roles[:count]]


def _holds_text(table: Table, column: int) -> bool:
    fields = [row[column] for _, row in table.head if column < len(row) and row[column]]
    return bool(fields) and not any(is_number(field) or is_missing(field) for field in fields)
