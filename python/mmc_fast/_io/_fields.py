"""How a line falls into fields, and what a field spells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import product
from typing import Any

from .._model._edges import roles_of
from .._support._errors import InputError

BLANKS = " "
"""As a separator: any run of spaces and tabs."""

MOST_TITLE_LINES = 20

_SEPARATORS = "\t;,|"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?", re.ASCII)
_INTEGER = re.compile(r"[+-]?\d{1,100}", re.ASCII)
_WHOLE_FLOAT = re.compile(r"[+-]?\d{1,100}(\.\d*)?([eE]\+?\d\d?)?", re.ASCII)
# From here on, a spreadsheet rounds a number to a few digits and an exponent.
_ROUNDED_FROM = 10**11


def is_number(field: str) -> bool:
    """Whether a field is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(field) is not None


def is_missing(field: str) -> bool:
    """Whether a field says that a value was not measured."""
    return field.casefold() in ("n/a", "na", "nan", "#n/a", "null", "none", "<na>", ".")


def typed_labels(names: Sequence[str]) -> list[Any]:
    """Labels as integers if they all are, and otherwise as written."""
    integers = list(map(integer_id, names))
    return list(names) if None in integers or len(set(integers)) < len(set(names)) else integers


def may_be_grouped(field: str, mark: str) -> bool:
    """Whether `mark` could separate thousands here, as in 1,234."""
    other = "." if mark == "," else ","
    return re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?", field) is not None


def integer_id(field: str) -> int | None:
    """The integer that ``7``, ``7.0`` or ``7e+00`` spells; None for anything else."""
    if _INTEGER.fullmatch(field):
        return int(field)
    if _WHOLE_FLOAT.fullmatch(field) and ("." in field or "+" in field):
        value = Decimal(field)
        if value == int(value):
            return int(value)
    return None


def is_rounded_id(field: str, value: int) -> bool:
    """Whether an integer was written in a way that may have lost its last digits."""
    if abs(value) < _ROUNDED_FROM or _INTEGER.fullmatch(field):
        return False
    return abs(value) > 2**53 or int(Decimal(field).as_tuple().exponent) > 0


def split_raw(line: str, separator: str) -> list[str]:
    """The fields of a line, trimmed, with the empty ones at its end."""
    if separator == BLANKS:
        line = line.replace("\t", " ").strip(" ")
    if '"' not in line:
        fields = line.split(separator)
        if separator == BLANKS:
            fields = [field for field in fields if field]
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"cannot split the line {line[:40]!r}...: {error}") from None
    return [field.strip() for field in fields]


def split(line: str, separator: str) -> list[str]:
    """The fields of a line, up to the last that is filled."""
    fields = split_raw(line, separator)
    while fields and not fields[-1]:
        fields.pop()
    return fields


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of fields; in a tie, that of the later row, as titles come first."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def is_header(names: Sequence[str]) -> bool:
    """Whether these are the column names of an edge list."""
    if all(map(is_number, names)):  # As most rows are, and this is quicker to see.
        return False
    roles = roles_of(names)
    # Single letters alone may as well be nodes.
    return {"source", "target"} <= set(roles) and any(
        role and len(name) > 1 for role, name in zip(roles, names, strict=True)
    )


def find_separator(lines: Sequence[str]) -> str | None:
    """The separator of a header, or else the one that most lines agree on; None if in doubt."""
    for line, separator in product(lines[:MOST_TITLE_LINES], _SEPARATORS + BLANKS):
        # A header typed by hand may have other separators than the rows below it.
        if separator in line and separator in lines[-1] and is_header(split(line, separator)):
            return separator
    best, most = BLANKS, 0
    for separator in _SEPARATORS:
        holding = [line for line in lines if separator in line and len(split(line, separator)) > 1]
        if 2 * len(holding) < len(lines) + (lines[-1] not in holding):
            continue
        if 2 * sum(_splits_on_blanks(line, separator) for line in holding) > len(holding):
            continue
        agreeing = max(Counter(len(split_raw(line, separator)) for line in holding).values())
        # A later separator must do clearly better, since commas also stand in numbers.
        if agreeing > 2 * most:
            best, most = separator, agreeing
    return None if best in ";,|" and _may_be_within_names(lines, best) else best


def _may_be_within_names(lines: Sequence[str], separator: str) -> bool:
    """Whether the lines are as regular when split at blanks, as ``1 Doe,J Roe,K 5`` is."""
    rows = [line.split() for line in lines]
    return all(len(words) == len(rows[0]) > 2 and separator not in words for words in rows) and any(
        all(
            is_number(words[end]) and separator not in words[end - 1 if end else 0][-1]
            for words in rows
        )
        for end in (0, -1)
    )


def _splits_on_blanks(line: str, separator: str) -> bool:
    """Whether the separator only stands among blanks (a tab) or within a number (a comma)."""
    words = line.split()
    if separator == "\t":
        return (
            " " in line.strip()
            and all(map(is_number, words))
            and len(words) > len(split(line, separator))
        )
    return len(words) > 2 and all(
        _DECIMAL_COMMA.fullmatch(word) for word in words if separator in word
    )
