"""Delimited text to columns, by pandas, in pieces that fit the cache."""

from __future__ import annotations

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model._edges import Coded, map_in_threads, object_array
from ._fields import BLANKS
from ._rows import PIECE_BYTES

# Names are held as bytes of this width, which spares a Python object for every field.
_NAME_TYPE = "S72"
# Masks of this size stay in the cache, and need no fresh memory from the system.
_BLOCK_BYTES = 100_000


class _LongNameError(Exception):
    """A field may not fit `_NAME_TYPE`."""


class Tokens(NamedTuple):
    columns: list[NDArray[Any] | Coded | None]
    padded: bool
    """Whether some field starts with a zero and another digit, which a number does not keep."""


def tokenise(
    pieces: Sequence[Callable[[], bytes]],
    separator: str,
    decimal: str,
    width: int,
    textual: Collection[int],
) -> Tokens:
    """The `width` columns of the text that `pieces` give.

    Those in `textual` come as trimmed strings; the others as numbers, or as None if they hold
    anything else. Raises ValueError for a row that is too wide and for an unclosed quote.
    """
    import pandas as pd

    settings: dict[str, Any] = {
        "sep": r"\s+" if separator == BLANKS else separator,
        "header": None,
        "names": range(width),
        "dtype": dict.fromkeys(textual, _NAME_TYPE) or None,
        "decimal": decimal,
        "na_filter": False,
        # Otherwise the first row of each internal block may lose fields without an error.
        "low_memory": False,
    }
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        # The default of these versions drops all digits after the 17th, leading zeros counted.
        settings["float_precision"] = "round_trip"
    # pandas takes a first row that is too wide for one with an index, so lead with a good one.
    lead = separator.join("0" * width).encode() + b"\n"

    padded = False

    def parse(read: Callable[[], bytes]) -> list[NDArray[Any]]:
        nonlocal padded
        text = read()
        if (
            not padded
            and len(textual) < width
            and any(_has_padding(block, separator) for block in _blocks(text))
        ):
            padded = True
        # Looking for spaces to skip would take nearly as long as all the rest.
        file: Any = _Bytes(lead, text)
        frame = pd.read_csv(file, skipinitialspace=b" " in text, **settings)
        return [_narrowed(frame[k].to_numpy(), k in textual)[1:] for k in range(width)]

    size = (len(pieces) - 1) * PIECE_BYTES

    def gather() -> list[_Column]:
        columns = [_Column(len(pieces)) for _ in range(width)]
        for piece in map_in_threads(parse, pieces, size):
            for column, values in zip(columns, piece, strict=True):
                column.extend(values)
        return columns

    try:
        columns = gather()
    except _LongNameError:
        settings["dtype"] = dict.fromkeys(textual, object)
        columns = gather()

    def finish(k: int) -> NDArray[Any] | Coded | None:
        values = columns[k].values
        if k in textual:
            return _coded(values)
        return values if values.dtype.kind in "if" else None

    return Tokens(list(map_in_threads(finish, range(width), size)), padded)


def field_lengths(
    pieces: Sequence[Callable[[], bytes]], separator: str, width: int
) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """For each column, the length of its shortest field and of its longest that starts with 0.

    None unless each row is `width` runs of characters between blanks and separators.
    """

    def measure(chars: NDArray[np.uint8]) -> tuple[NDArray[Any], NDArray[Any]] | None:
        within = (chars > ord('"')) & (chars != ord(separator))
        before = np.flatnonzero(within[1:] != within[:-1])
        if len(before) % (2 * width):
            return None
        lengths = (before[1::2] - before[::2]).astype(np.int32)
        padded = lengths * (chars[1:].take(before[::2]) <= ord("0"))
        shortest = [lengths[k::width].min(initial=PIECE_BYTES) for k in range(width)]
        return np.array(shortest), np.array([padded[k::width].max(initial=0) for k in range(width)])

    def measure_piece(read: Callable[[], bytes]) -> list[Any]:
        return list(map(measure, _blocks(read())))

    size = (len(pieces) - 1) * PIECE_BYTES
    if None in (found := list(chain.from_iterable(map_in_threads(measure_piece, pieces, size)))):
        return None
    shortest, padded = zip(*found, strict=True)
    return np.min(shortest, axis=0), np.max(padded, axis=0)


def _blocks(text: bytes) -> Iterator[NDArray[np.uint8]]:
    """The text in runs of whole lines, each with the line end that comes before it."""
    end = text.find(b"\n", _BLOCK_BYTES) + 1 or len(text)
    yield np.frombuffer(b"\n" + text[:end], np.uint8)
    while (start := end) < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        yield np.frombuffer(text, np.uint8, end - start + 1, start - 1)


def _has_padding(chars: NDArray[np.uint8], separator: str) -> bool:
    # Line ends, blanks, quotes, signs and the comma all come before the point in ASCII.
    found = chars[:-2] < ord(".")
    if separator > ".":
        found |= chars[:-2] == ord(separator)
    found &= chars[1:-1] == ord("0")
    found &= chars[2:] >= ord("0")
    if not found.any():
        return False
    at = np.flatnonzero(found)
    signed = (chars[at] == ord("-")) | (chars[at] == ord("+"))
    in_exponent = signed & ((chars[at - 1] == ord("e")) | (chars[at - 1] == ord("E")))
    return bool(((chars[at + 2] <= ord("9")) & ~in_exponent).any())


class _Bytes:
    """A file for pandas, which would decode a `BytesIO` and encode it again."""

    def __init__(self, lead: bytes, text: bytes) -> None:
        self._lead, self._text = io.BytesIO(lead), io.BytesIO(text)

    def __iter__(self) -> Iterator[bytes]:
        return chain(self._lead, self._text)

    def read(self, size: int) -> bytes:
        return self._lead.read(size) or self._text.read(size)


class _Column:
    """Joins pieces as they come, so that their memory serves the next ones."""

    def __init__(self, n_pieces: int) -> None:
        self._pieces_left = n_pieces
        self._room: NDArray[Any] = np.empty(0, np.int8)
        self.values = self._room

    def extend(self, piece: NDArray[Any]) -> None:
        used, end = len(self.values), len(self.values) + len(piece)
        self._pieces_left -= 1
        kind = np.promote_types(self._room.dtype, piece.dtype) if used else piece.dtype
        if end > len(self._room) or kind != self._room.dtype:
            self._room = np.empty(end + len(piece) * self._pieces_left * 5 // 4, kind)
            self._room[:used] = self.values
        self._room[used:end] = piece
        self.values = self._room[:end]


def _narrowed(values: NDArray[Any], textual: bool) -> NDArray[Any]:
    """Values in the smallest type that holds them: fresh memory costs as much as parsing."""
    if values.dtype.kind == "i":
        kind = np.min_scalar_type(min(int(values.min()), -1 - int(values.max())))
        return values.astype(kind, copy=False)
    if not textual:
        return values if values.dtype.kind == "f" else values.astype(object)
    if isinstance(values[0], str):
        return values
    names = np.ascontiguousarray(values, dtype=_NAME_TYPE)
    used = np.asarray(_words(names).any(axis=0))
    if used[-1]:
        raise _LongNameError
    return names.astype(f"S{8 * used.sum()}")


def _words(names: NDArray[np.bytes_]) -> NDArray[np.uint64]:
    return names.view(np.uint64).reshape(len(names), names.itemsize // 8)


def _coded(names: NDArray[Any]) -> Coded:
    import pandas as pd

    if names.dtype == object:
        codes, distinct = pd.factorize(names)
        values = distinct.tolist()
    else:
        # Equal names are equal in every eight bytes, and integers are quick to factorise.
        first, *others = _words(names).T
        codes = pd.factorize(first)[0]
        for word in others:
            word_codes, distinct = pd.factorize(word)
            codes = pd.factorize(codes * len(distinct) + word_codes)[0]
        example = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
        example[codes] = np.arange(len(codes))
        values = list(map(bytes.decode, names[example].tolist()))
    if "\n" in "".join(values):
        raise ValueError("a quote is not closed on its line")
    return Coded(codes, object_array(map(str.strip, values)))
