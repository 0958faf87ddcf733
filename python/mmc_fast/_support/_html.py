"""The compact table that a notebook shows. All of its text is escaped."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

# About what fits in a notebook's cell without scrolling.
ROWS, _COLUMNS = 10, 12
_CELL_LENGTH, _LINE_LENGTH = 100, 300
_ENTRIES = 4


class Preview(NamedTuple):
    """The first `ROWS` or more of each column, the whole table's length, and lines to go below."""

    columns: Mapping[Any, Iterable[Any]]
    n_rows: int
    notes: tuple[str, ...] = ()


def render(title: str, preview: Preview) -> str:
    shown = dict(islice(preview.columns.items(), _COLUMNS))
    rows = list(islice(zip(*shown.values(), strict=False), ROWS))
    cuts = [
        f"{count} of {whole:,} {kind}"
        for count, whole, kind in (
            (len(rows), preview.n_rows, "rows"),
            (len(shown), len(preview.columns), "columns"),
            (min(len(preview.notes), ROWS), len(preview.notes), "notes"),
        )
        if count < whole
    ]
    below = [*preview.notes[:ROWS], *([f"The first {' and '.join(cuts)}."] if cuts else [])]
    # These classes keep a notebook from typesetting a label between dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{_escaped(title, _LINE_LENGTH)}</strong></p>"
        f"<table><thead>{_row('th', shown)}</thead>"
        f"<tbody>{''.join(_row('td', row) for row in rows)}</tbody></table>"
        f"{''.join(f'<p>{_escaped(line, _LINE_LENGTH)}</p>' for line in below)}</div>"
    )


def _row(tag: str, values: Iterable[Any]) -> str:
    cells = (f"<{tag}>{_escaped(_text(value), _CELL_LENGTH)}</{tag}>" for value in values)
    return f"<tr>{''.join(cells)}</tr>"


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"shape {value.shape}: {_first_entries(value.flat, value.size)}"
    if isinstance(value, tuple | list):
        return f"({_first_entries(value, len(value))})"
    return format(value, ".6g") if isinstance(value, float | complex | np.inexact) else str(value)


def _first_entries(values: Iterable[Any], count: int) -> str:
    return ", ".join(map(_text, islice(values, _ENTRIES))) + ", ..." * (count > _ENTRIES)


def _escaped(text: str, most: int) -> str:
    short = text if len(text) <= most else f"{text[: most - 3]}..."
    return html.escape(short).encode("ascii", "xmlcharrefreplace").decode()
