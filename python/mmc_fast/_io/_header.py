"""Which column of an edge list is which."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .._model._edges import roles_of
from .._support._errors import InputError
from ._fields import MOST_TITLE_LINES, is_header, is_number, split, usual_width
from ._options import Options
from ._table import Table

_BY_POSITION = {
    "layer": ("source", "target", "weight"),
    "layered": ("layer", "source", "target", "weight"),
    "extended": ("source", "source_layer", "target", "target_layer", "weight"),
}
_COLUMNS_REMEDY = 'name them in order, as in columns="source,target,layer,weight"'


def _breaks_pattern(table: Table, fields: list[str], below: int) -> bool:
    """Whether a line has words in all the columns where the rows from `below` have numbers."""
    numeric = [field for k, field in enumerate(fields) if table.head_is_numeric(k, below)]
    return bool(numeric) and not any(is_number(field) or not field for field in numeric)


def take_header(table: Table, options: Options, notes: list[str]) -> tuple[int, list[str]] | None:
    """Remove the header and any title from the table; return the header's line and names."""
    if options.header is False or not table.head:
        return None
    for position, (line, names) in enumerate(table.head[:MOST_TITLE_LINES]):
        if is_header(names):
            for number, title in table.head[:position]:
                if len(title) == len(names) and not any(
                    table.head_is_numeric(k, position + 1) and not is_number(field)
                    for k, field in enumerate(title)
                ):
                    raise InputError(
                        f"{table.path}, line {number}: this may be an edge, but line {line} is a "
                        f"header; move the header up, or pass skip_lines={line - 1} for a title"
                    )
                notes.append(f"skipped line {number} of {table.path.name} as a title")
            table.drop_through(line)
            return line, names
    line, names = table.head[0]
    if options.header or (not any(map(is_number, names)) and _breaks_pattern(table, names, 1)):
        if options.columns is None:
            raise InputError(
                f"{table.path}, line {line}: {' '.join(names)[:60]!r} is neither an edge like "
                "those below nor a header with known names. "
                f"For a header, {_COLUMNS_REMEDY}; "
                f"for a title pass skip_lines={line}, for an edge header=False, "
                'for a matrix format="matrix"'
            )
        notes.append(f"skipped line {line} of {table.path.name} as a header")
        table.drop_through(line)
        return line, names
    # numpy.savetxt writes the header as a comment.
    for number in sorted((number for number in table.comments if number < line), reverse=True):
        if commented := _names_in_comment(table, table.comments[number]):
            del table.comments[number]
            notes.append(f"took the comment on line {number} of {table.path.name} as the header")
            return number, commented
    return None


def _names_in_comment(table: Table, comment: str) -> list[str] | None:
    """The column names that a comment consists of, or gives after a colon."""
    text = comment.lstrip("#% \t").rpartition(":")[2]
    names = split(text, table.separator)
    roles = [role for role in roles_of(names) if role]
    if (
        is_header(names)
        and len(set(roles)) == len(roles) >= len(names) - 1
        and (len(names) == max(len(row) for _, row in table.head))
    ):
        return names
    words = re.findall(r"\w+", text)
    roles = [role for role in roles_of(words) if role]
    return words if is_header(words) and len(set(roles)) == len(words) else None


def find_columns(
    table: Table, options: Options, format: str | None, notes: list[str]
) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether that was stated (True) or goes by position."""
    header = take_header(table, options, notes)
    roles: Sequence[str | None]
    place = f"{table.path}, line {header[0]}" if header else str(table.path)
    if options.roles is not None:
        roles = options.roles
    elif header:
        roles = _named_roles(table, header[1], options, place, notes)
    elif isinstance(options.weight, str):
        raise InputError(f"{place}: weight={options.weight!r} needs a header, and there is none")
    else:
        roles = _BY_POSITION[format or _format_by_width(table)]
        shown = " ".join(role for role in roles[: table.width] if role)
        notes.append(f"no header: columns taken as {shown}")
    table.refuse_beyond(len(roles))
    columns = _check_roles(roles, place)
    if options.weight is False:
        columns.pop("weight", None)
    if format is not None and format_of(columns) != format:
        raise InputError(
            f"{place}: the columns ({', '.join(columns)}) are those of "
            f'format="{format_of(columns)}", not of format="{format}"; '
            "read this file alone and without format="
        )
    return columns, header is not None or options.roles is not None


def format_of(columns: dict[str, int]) -> str:
    """The kind of edge list that has these columns."""
    return "extended" if "source_layer" in columns else "layered" if "layer" in columns else "layer"


def _format_by_width(table: Table) -> str:
    width = usual_width([fields for _, fields in table.head])
    if not 2 <= width <= 5:
        line = next(line for line, fields in table.head if len(fields) == width)
        raise InputError(
            f"{table.path}, line {line}: an edge has 2 to 5 fields, and this row has {width}; "
            f"pass separator= if it is split wrongly, or {_COLUMNS_REMEDY} (skip leaves one out)"
        )
    return {2: "layer", 5: "extended"}.get(width, "layered")


def _named_roles(
    table: Table, names: list[str], options: Options, place: str, notes: list[str]
) -> list[str | None]:
    roles = roles_of(names)
    if isinstance(options.weight, str):
        wanted = options.weight.casefold()
        if wanted not in map(str.casefold, names):
            raise InputError(
                f"{place}: weight={options.weight!r} is not among the columns {', '.join(names)}"
            )
        roles = [
            "weight" if name.casefold() == wanted else None if role == "weight" else role
            for name, role in zip(names, roles, strict=True)
        ]
    unknown = [k for k, role in enumerate(roles) if role is None and names[k]]
    if unknown and options.format != "layer" and not {"layer", "source_layer"} & set(roles):
        raise InputError(
            f"{place}: no column is called layer, and {names[unknown[0]]!r} is not a known name; "
            f'{_COLUMNS_REMEDY}, or pass format="layer" if a file is one layer'
        )
    numeric = [names[k] for k in unknown if table.head_is_numeric(k)]
    if numeric and "weight" not in roles and options.weight is None:
        raise InputError(
            f"{place}: no column is called weight, but {numeric[0]!r} holds numbers; "
            f'pass weight="{numeric[0]}" to use them or weight=False for none'
        )
    if ignored := [names[k] or f"column {k + 1}" for k, role in enumerate(roles) if role is None]:
        notes.append(f"ignored columns: {', '.join(ignored)}")
    return roles


def _check_roles(roles: Sequence[str | None], place: str) -> dict[str, int]:
    given = [role for role in roles if role not in (None, "skip")]
    ids = sorted(str(role) for role in given if role != "weight")
    if given.count("weight") > 1 or not any(
        ids == sorted(known[:-1]) for known in _BY_POSITION.values()
    ):
        raise InputError(
            f"{place}: the columns stand for {', '.join(map(str, given))}, but an edge list needs "
            f"one source, one target and at most one layer (or one for each end) and weight; "
            f"{_COLUMNS_REMEDY}"
        )
    return {role: k for k, role in enumerate(roles) if role is not None and role != "skip"}
