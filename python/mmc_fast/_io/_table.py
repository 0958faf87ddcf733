"""A delimited text file as columns, tokenised by pandas, with a line number for every row."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .._model._edges import Coded, Indices, Weights, object_array
from .._support._errors import InputError
from .._support._messages import Remedy
from .._support._refusals import refusal
from ._fields import find_separator, is_missing, is_number, may_be_grouped, split, split_raw
from ._file import File
from ._options import Options
from ._rows import Rows
from ._tokens import field_lengths, tokenise

WIDEST_EDGE_LIST = 5
_SAMPLE_ROWS = 60
_SPARE_COLUMNS = 8
_WIDEST_IDS = WIDEST_EDGE_LIST + _SPARE_COLUMNS
_QUOTE_REMEDY = "a quote opens here and is not closed on this line; close or remove it"


class Table:
    """The rows of a file. Look at `head`, drop what precedes the data, then ask for columns."""

    def __init__(self, source: File | Path, options: Options, notes: list[str]) -> None:
        self.file = source if isinstance(source, File) else File(source)
        self._notes = notes
        self._decimal = options.decimal
        self._rows = Rows(self.file, options, notes)
        self.comments = self._rows.comments
        filled = (row for row in self._rows.lines() if row[1].strip(' \t,;|"'))
        lines = list(islice(filled, _SAMPLE_ROWS))
        separator = options.separator
        self._dropped = 0
        if lines and (declared := re.fullmatch(r"sep=([\t,;|])", lines[0][1])):
            separator = separator or declared[1]
            self._dropped = lines.pop(0)[0]
        separator = separator or find_separator([line for _, line in lines] or [""])
        if separator is None:
            marks = [mark for mark in " ,;|" if mark in lines[0][1]]
            raise refusal(
                f"{self.file}, line {lines[0][0]}: {lines[0][1][:60]!r} can be split at blanks or "
                "at punctuation",
                *(Remedy("separator", mark) for mark in marks),
            )
        self.separator = separator
        self.head = [(number, split(line, self.separator)) for number, line in lines]
        """The first rows: line number and fields."""
        self._texts: dict[int, Coded] = {}
        self._padded = False

    def drop_through(self, line: int) -> None:
        """Leave out the lines up to this one: titles and a header."""
        self._dropped = line
        self.head = [row for row in self.head if row[0] > line]
        self._texts.clear()
        for cached in ("_columns", "_head_decimal"):
            self.__dict__.pop(cached, None)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Every row, slowly: for messages and for small files."""
        return ((number, split(line, self.separator)) for number, line in self._lines())

    def locate(self, row: int) -> str:
        """The file and line of a row."""
        return f"{self.file}, line {next(islice(self._lines(), row, None))[0]}"

    def head_is_numeric(self, column: int, start: int = 0) -> bool:
        """Whether the first rows, from `start`, hold numbers and nothing else in a column."""
        fields = [row[column] for _, row in self.head[start:] if column < len(row) and row[column]]
        return bool(fields) and all(map(is_number, fields))

    @property
    def n_rows(self) -> int:
        first = self._columns[0]
        return len(first.codes if isinstance(first, Coded) else first)

    @property
    def width(self) -> int:
        """The largest number of fields in a row, empty ones included."""
        return len(self._columns)

    def integers(self, column: int) -> Indices | None:
        """A column that is written as plain integers throughout; otherwise None."""
        values = self._columns[column] if column < self.width else None
        return values if isinstance(values, np.ndarray) and values.dtype.kind == "i" else None

    @property
    def is_padded(self) -> bool:
        """Whether some field has a leading zero, which a column of numbers does not keep."""
        return bool(self._columns) and self._padded

    @cached_property
    def lengths(self) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """What `field_lengths` says of the columns."""
        return field_lengths(self._rows.pieces(self._dropped), self.separator, self.width)

    def fill_gaps(self, column: int, other: int, rows: NDArray[np.bool_]) -> None:
        """In these rows, give a column the fields of another."""
        own, given = self.text(column), self.text(other)
        codes = np.where(rows, given.codes + len(own.values), own.codes)
        used, codes = np.unique(codes, return_inverse=True)
        self._columns.extend(self.text(k) for k in range(self.width, column + 1))
        self._columns[column] = Coded(codes, np.concatenate([own.values, given.values])[used])

    def sample(self, column: int, size: int) -> list[Any]:
        """About `size` fields at even steps: as numbers if all are, and otherwise as text."""
        values, step = self._columns[column], max(1, self.n_rows // size)
        chosen = (
            values.values[values.codes[::step]] if isinstance(values, Coded) else values[::step]
        )
        return list(chosen.tolist())

    def text(self, column: int) -> Coded:
        """A column as trimmed strings; a missing field is empty."""
        if column >= self.width:
            return Coded(np.zeros(self.n_rows, dtype=np.int8), object_array([""]))
        if isinstance(values := self._columns[column], Coded):
            return values
        if column not in self._texts:
            # Columns of integers are ids, whose text is wanted together or not at all.
            integers = {k for k in range(self.width) if self.integers(k) is not None}
            wanted = integers if column in integers and self.width <= _WIDEST_IDS else {column}
            columns = self._tokenise(self.width, wanted)
            self._texts.update({k: cast(Coded, columns[k]) for k in wanted})
        return self._texts[column]

    def numbers(self, column: int) -> tuple[Weights, NDArray[np.bool_]]:
        """A column as numbers, and which rows leave it empty. Those hold NaN, as n/a does."""
        values = self._columns[column] if column < self.width else None
        if isinstance(values, np.ndarray) and (values.dtype.kind == "i" or self._head_decimal):
            return values.astype(np.float64, copy=False), np.zeros(len(values), dtype=bool)
        text = self.text(column)
        fields = text.values.tolist()
        decimal = self._decimal or self._head_decimal or self._settle_decimal(text)
        parsed = [_parse_number(field, decimal, self._decimal is not None) for field in fields]
        if None in parsed:
            row = text.first_row([number is None for number in parsed])
            raise refusal(
                f"{self.locate(row)}: {fields[text.codes[row]]!r} in column {column + 1} is not a "
                f"number with the decimal mark {decimal!r}",
                *map(Remedy, ("decimal", "separator", "columns")),
                fix="correct it",
            )
        return np.array(parsed, dtype=np.float64)[text.codes], (text.values == "")[text.codes]

    def refuse_beyond(self, width: int) -> None:
        """Refuse rows with more than `width` fields."""
        for column in range(width, self.width):
            text = self.text(column)
            if (filled := text.values != "").any():
                raise _too_wide(self.locate(text.first_row(filled)), width)

    @cached_property
    def _head_decimal(self) -> str | None:
        """The decimal mark, if the options or the first rows leave no doubt about it."""
        if self._decimal:
            return self._decimal
        numbers = [field for _, row in self.head for field in row if is_number(field)]
        for mark in ".,":
            if any(mark in field and not may_be_grouped(field, mark) for field in numbers):
                if mark == ",":
                    self._notes.append("read commas in numbers as decimal marks")
                return mark
        return None if self.separator == ";" or any("," in field for field in numbers) else "."

    def _settle_decimal(self, text: Coded) -> str:
        fields = text.values.tolist()
        for mark in ",.":
            marked = [mark in field and is_number(field) for field in fields]
            if not any(marked):
                continue
            # Semicolons are chosen as separators where the comma is the decimal mark.
            customary = mark == ("," if self.separator == ";" else ".")
            if customary or not all(may_be_grouped(f, mark) for f in text.values[marked]):
                if mark == ",":
                    self._notes.append("read commas in numbers as decimal marks")
                return mark
            row = text.first_row(marked)
            raise refusal(
                f"{self.locate(row)}: in {fields[text.codes[row]]!r} the {mark!r} may mark "
                "decimals or thousands",
                Remedy("decimal", ","),
                Remedy("decimal", "."),
            )
        return "."

    def _lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are rows. Spreadsheets save an empty row as a run of separators."""
        lines = self._rows.lines(self._dropped)
        return (row for row in lines if row[1].strip(' \t"' + self.separator))

    @cached_property
    def _columns(self) -> list[NDArray[Any] | Coded]:
        first = islice(self._lines(), _SAMPLE_ROWS)
        width = max((len(split_raw(line, self.separator)) for _, line in first), default=0)
        if not width:
            return [np.zeros(0, dtype=np.int64)] * WIDEST_EDGE_LIST
        with suppress(ValueError):
            return self._parse(width)
        width = self._true_width(width)
        try:
            return self._parse(width)
        except ValueError as error:
            raise InputError(f"{self.file}: cannot be split into fields: {error}") from None

    def _parse(self, width: int) -> list[NDArray[Any] | Coded]:
        textual = {k for k in range(width) if not self.head_is_numeric(k)}
        columns = self._tokenise(width, textual)
        first = columns[0]
        if first is None or (isinstance(first, Coded) and (first.values == "").any()):
            self._rows.empty_lines_of(' \t"' + self.separator, self._dropped)
            columns = self._tokenise(width, textual)
        if mixed := {k for k, column in enumerate(columns) if column is None}:
            columns = self._tokenise(width, textual | mixed)
        return [column for column in columns if column is not None]

    def _tokenise(self, width: int, textual: set[int]) -> list[NDArray[Any] | Coded | None]:
        decimal = self._head_decimal or "."
        tokens = tokenise(self._rows.pieces(self._dropped), self.separator, decimal, width, textual)
        self._padded |= tokens.padded
        return tokens.columns

    def _true_width(self, expected: int) -> int:
        """Scan for the widest row, and refuse one that cannot belong to this table."""
        width = expected
        for number, line in self._rows.lines(self._dropped):
            fields = len(split_raw(line, self.separator))
            if '"' in line and len(split_raw(f"{line}{self.separator}x", self.separator)) == fields:
                raise InputError(f"{self.file}, line {number}: {_QUOTE_REMEDY}")
            width = max(width, fields)
            if width > expected + _SPARE_COLUMNS:
                raise _too_wide(f"{self.file}, line {number}", expected)
        return width


def _parse_number(field: str, decimal: str, allow_grouping: bool) -> float | None:
    if is_missing(field):
        return np.nan
    grouping = "." if decimal == "," else ","
    if grouping in field:
        if not (allow_grouping and may_be_grouped(field, grouping)):
            return None
        field = field.replace(grouping, "")
    if "_" in field:
        return None
    try:
        return float(field.replace(",", ".").replace("−", "-") or "nan")
    except ValueError:
        return None


def _too_wide(place: str, width: int) -> InputError:
    return refusal(
        f"{place}: this row has more than {width} fields",
        Remedy("separator"),
        (Remedy("columns"), " with a word for each field, and skip for those that are not used"),
        fix="put quotes around a name that holds the separator",
    )
