"""Which column of an edge list is which."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._model._edges import roles_of
from .._support._errors import InputError
from .._support._messages import Message, Remedy
from .._support._refusals import Aside, Option, refusal, some
from ._fields import MOST_TITLE_LINES, is_header, is_number, split, usual_width
from ._options import Options
from ._table import Table

_BY_POSITION = {
    "layer": ("source", "target", "weight"),
    "layered": ("layer", "source", "target", "weight"),
    "extended": ("source", "source_layer", "target", "target_layer", "weight"),
    "timed": ("source", "target", "time", "weight"),
}
NAME_COLUMNS: Option = (Remedy("columns"), " to name them in order, as source,target,layer,weight")


class Header(NamedTuple):
    line: int
    names: list[str]

    @property
    def is_indexed(self) -> bool:
        """Whether pandas wrote it for a frame without names, whose index is the first column."""
        return len(self.names) > 2 and self.names == ["", *map(str, range(len(self.names) - 1))]


def _breaks_pattern(table: Table, fields: list[str], below: int) -> bool:
    """Whether a line has words in all the columns where the rows from `below` have numbers."""
    numeric = [field for k, field in enumerate(fields) if table.head_is_numeric(k, below)]
    return bool(numeric) and not any(is_number(field) or not field for field in numeric)


def take_header(
    table: Table, options: Options, notes: list[str], *, any_names: bool = False
) -> Header | None:
    """Remove the header and any title from the table. Its names must be known, or `any_names`."""
    if options.header is False or not table.head:
        return None
    for position, (line, names) in enumerate(table.head[:MOST_TITLE_LINES]):
        if is_header(names):
            _skip_titles(table, position, notes)
            table.drop_through(line)
            return Header(line, names)
    first = Header(*table.head[0])
    line, names = first
    worded = not any(map(is_number, names)) and _breaks_pattern(table, names, 1)
    # A header that has lost a column, such as "target,layer", is still no edge.
    worded |= len(names) > 1 and all(roles_of(names)) and min(map(len, names)) > 1
    if first.is_indexed or options.header or worded:
        known = first.is_indexed or {"source", "target"} <= set(roles_of(names))
        if not (known or any_names or options.columns is not None):
            raise refusal(
                f"{table.file}, line {line}: {' '.join(names)[:60]!r} is neither an edge like "
                "those below nor a header with known names",
                (Remedy("columns"), " to name the columns, as source,target,layer,weight"),
                (Remedy("skip_lines", line), " for a title"),
                (Remedy("header", False), " for an edge"),
                (Remedy("format", "matrix"), " for a matrix"),
            )
        if not any_names:
            notes.append(Aside(f"took line {line} of {table.file.name} as a header"))
        table.drop_through(line)
        return first
    # numpy.savetxt writes the header as a comment.
    for number in sorted((number for number in table.comments if number < line), reverse=True):
        if commented := _names_in_comment(table, table.comments[number]):
            del table.comments[number]
            notes.append(f"took the comment on line {number} of {table.file.name} as the header")
            return Header(number, commented)
    return None


def _skip_titles(table: Table, position: int, notes: list[str]) -> None:
    line, names = table.head[position]
    for number, title in table.head[:position]:
        if len(title) == len(names) and not any(
            table.head_is_numeric(k, position + 1) and not is_number(field)
            for k, field in enumerate(title)
        ):
            raise refusal(
                f"{table.file}, line {number}: this may be an edge, but line {line} is a header",
                (Remedy("skip_lines", line - 1), " for a title"),
                fix="move the header up",
            )
        notes.append(Aside(f"skipped line {number} of {table.file.name} as a title"))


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
    place = f"{table.file}, line {header.line}" if header else str(table.file)
    index = [None] if header and header.is_indexed else []
    named = header is not None and not index
    if options.roles is not None:
        if options.layer is not None:
            both = Remedy("layer"), " and ", Remedy("columns")
            raise InputError(Message(*both, " both say which column is the layer; give one"))
        roles = options.roles
    elif header and named:
        roles = _named_roles(table, header.names, options, format, place, notes)
    else:
        _refuse_names_without_header(table, options, format)
        if index and not table.head:
            return {"source": 1, "target": 2}, True
        roles = [*index, *_BY_POSITION[format or _format_by_width(table, len(index))]]
        shown = " ".join(role or "index" for role in roles[: table.width])
        notes.append(f"no header: columns taken as {shown}")
    table.refuse_beyond(len(roles))
    columns = _check_roles(roles, place)
    if options.weight is False:
        columns.pop("weight", None)
    if format is not None and format_of(columns) != format:
        raise InputError(
            Message(
                f"{place}: the columns ({', '.join(columns)}) are those of ",
                Remedy("format", format_of(columns)),
                ", not of ",
                Remedy("format", format),
                "; read this file alone, and leave the format out",
            )
        )
    return columns, named or options.roles is not None


def format_of(columns: dict[str, int]) -> str:
    """The kind of edge list that has these columns."""
    kinds = {"source_layer": "extended", "layer": "layered", "time": "timed"}
    return next((kind for role, kind in kinds.items() if role in columns), "layer")


def _refuse_names_without_header(table: Table, options: Options, format: str | None) -> None:
    for option in ("weight", "layer"):
        if isinstance(name := getattr(options, option), str):
            problem = Message(f"{table.file}: ", Remedy(option, name), " needs a header")
            raise refusal(Message(problem, ", and there is none"), NAME_COLUMNS)
    if format == "timed" or options.window is not None:
        extra = ",skip" * (usual_width([fields for _, fields in table.head] or [[]]) - 3)
        raise refusal(
            f"{table.file}: no header says which column holds the time",
            (Remedy("columns", f"source,target,time{extra}"), " if it is the third"),
            (Remedy("columns", f"time,source,target{extra}"), " if it is the first"),
        )


def _format_by_width(table: Table, n_index: int) -> str:
    width = usual_width([fields for _, fields in table.head])
    if not 2 <= width - n_index <= 5:
        line = next(line for line, fields in table.head if len(fields) == width)
        raise refusal(
            f"{table.file}, line {line}: an edge has 2 to 5 fields, and this row has {width}",
            (Remedy("separator"), " if it is split wrongly"),
            (Remedy("columns"), " to name them in order, as source,target,layer,skip"),
        )
    return {2: "layer", 5: "extended"}.get(width - n_index, "layered")


def _named_roles(
    table: Table,
    names: list[str],
    options: Options,
    format: str | None,
    place: str,
    notes: list[str],
) -> list[str | None]:
    roles = roles_of(names)
    for option in ("weight", "layer"):
        if isinstance(wanted := getattr(options, option), str):
            if wanted.casefold() not in map(str.casefold, names):
                among = f" is not among the columns {', '.join(names)}"
                raise InputError(Message(f"{place}: ", Remedy(option, wanted), among))
            roles = [
                option if name.casefold() == wanted.casefold() else None if role == option else role
                for name, role in zip(names, roles, strict=True)
            ]
    roles = _one_axis_of_layers(roles, options, format)
    unknown = [k for k, role in enumerate(roles) if role is None and names[k]]
    numeric = [names[k] for k in unknown if table.head_is_numeric(k)]
    one_layer = options.format == "layer" or (format == "layer" and table.file.part is not None)
    if unknown and not one_layer and not {"layer", "source_layer", "time"} & set(roles):
        advice: list[Option] = [
            (Remedy("format", "layer"), " if a file is one layer"),
            NAME_COLUMNS,
        ]
        if format is None:
            advice.insert(0, (Remedy("layer", names[unknown[0]]), " if it names the layer"))
        if format is None and len(numeric) == len(unknown) and "weight" not in roles:
            advice.insert(0, (Remedy("format", "wide"), " if each column holds a layer's weights"))
        raise refusal(
            f"{place}: no column is called layer, and {names[unknown[0]]!r} is not a known name",
            *advice,
        )
    if numeric and "weight" not in roles and options.weight is None:
        raise refusal(
            f"{place}: no column is called weight, but {numeric[0]!r} holds numbers",
            (Remedy("weight", numeric[0]), " to use them"),
            (Remedy("weight", False), " for none"),
        )
    if ignored := [names[k] or f"column {k + 1}" for k, role in enumerate(roles) if role is None]:
        notes.append(f"ignored columns: {some(ignored)}")
    return roles


def _one_axis_of_layers(
    roles: list[str | None], options: Options, format: str | None
) -> list[str | None]:
    """Layers go by a column of layers if there is one, unless the caller asks for windows."""
    if "time" not in roles:
        return roles
    windows = format == "timed" or options.window is not None
    if not windows and (format is not None or {"layer", "source_layer"} & set(roles)):
        return [None if role == "time" else role for role in roles]
    first = roles.index("time")
    return [None if r in ("time", "layer") and k != first else r for k, r in enumerate(roles)]


def _check_roles(roles: Sequence[str | None], place: str) -> dict[str, int]:
    given = [role for role in roles if role not in (None, "skip")]
    ids = sorted(str(role) for role in given if role != "weight")
    if given.count("weight") > 1 or not any(
        ids == sorted(known[:-1]) for known in _BY_POSITION.values()
    ):
        raise refusal(
            f"{place}: the columns stand for {', '.join(map(str, given))}, but an edge list needs "
            "one source, one target, at most one weight, and at most one time or layer (or a "
            "layer for each end)",
            NAME_COLUMNS,
        )
    return {role: k for k, role in enumerate(roles) if role is not None and role != "skip"}
