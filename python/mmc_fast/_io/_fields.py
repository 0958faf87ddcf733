"""How a line falls into fields, and what a field spells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from .._errors import InputError

BLANKS = " "
"""As a separator: any run of spaces and tabs."""

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?", re.ASCII)
_INTEGER = re.compile(r"[+-]?\d{1,100}", re.ASCII)
_WHOLE_FLOAT = re.compile(r"[+-]?\d{1,100}(\.\d*)?([eE]\+?\d\d?)?", re.ASCII)
# From here on, a spreadsheet rounds a number to a few digits and an exponent.
_ROUNDED_FROM = 10**11


def is_number(field: str) -> bool:
    """Whether a field is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(field) is not None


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


def find_separator(lines: Sequence[str]) -> str:
    """The separator that most of the lines use."""
    for separator in "\t;,|":
        holding = [line for line in lines if separator in line and len(split(line, separator)) > 1]
        if 2 * len(holding) > len(lines) or (
            2 * len(holding) == len(lines) and lines[-1] in holding
        ):
            by_blanks = sum(_splits_on_blanks(line, separator) for line in holding)
            if 2 * by_blanks <= len(holding):
                return separator
    return BLANKS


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
