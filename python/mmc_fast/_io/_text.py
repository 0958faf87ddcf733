"""Text files, however they were saved, as UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import io
import os
import unicodedata
from collections.abc import Iterator
from itertools import islice

from .. import _core
from .._support._errors import InputError
from .._support._messages import Advice, Message, Remedy
from .._support._refusals import refusal

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, and no .xlsx workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or an encrypted one; save it as .xlsx or CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
    **{
        bytes([0x80, protocol]): "a pickle, which could run code; save it as .npy or text"
        for protocol in range(2, 6)
    },
}


def first_text(start: bytes) -> str:
    """The start of a file as text, with whatever cannot be decoded replaced."""
    text = start.decode(_marked_encoding(start) or "utf-8", "replace").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def as_text(data: bytes, place: str, encoding: str | None, notes: list[str]) -> bytes:
    """The content of a text file, in UTF-8, each line ended by a line feed."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{place}: this is {kind}")
    encoding = encoding or _marked_encoding(data)
    if encoding or not data.isascii():
        text = _decode(data, place, encoding, notes)
        # Joined files carry a mark each, and macOS spells accents as two characters.
        data = unicodedata.normalize("NFC", text.replace("\ufeff", "")).encode()
    if b"\r" in data:
        data = _core.unify_line_ends(data)
    if (null := data.find(b"\0")) >= 0:
        raise refusal(
            f"{place}, line {line_at(data, null)}: a null byte, so this is not text or is damaged",
            (Remedy("encoding"), " if it is text"),
        )
    data = data.removesuffix(b"\x1a")
    return data if data.endswith(b"\n") else data + b"\n"


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _decode(data: bytes, place: str, encoding: str | None, notes: list[str]) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        position = error.start
    # In a file that is partly UTF-8, a code page would give one name two spellings.
    if encoding is None and data.decode(errors="ignore").isascii():
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError as error:
            position = error.start
        else:
            override = Advice(" (", Remedy("encoding"), tail=" overrides)")
            notes.append(Message(f"read {os.path.basename(place)} as Windows-1252", override))
            return text
    raise refusal(
        f"{place}, line {line_at(data, position)}: the byte {data[position]:#04x} is not valid "
        f"{encoding or 'UTF-8'}",
        Remedy("encoding"),
        fix="save the file as UTF-8",
    )


def line_at(data: bytes, position: int) -> int:
    """The number of the line that holds a byte, from 1."""
    return data.count(b"\n", 0, position) + 1


def numbered_lines(data: bytes, start: int = 0) -> Iterator[tuple[int, str]]:
    """The lines from a position on that are not blank, with their numbers."""
    stream = io.BytesIO(data)
    stream.seek(start)
    for number, line in enumerate(stream, line_at(data, start)):
        if line.strip(b" \t\n"):
            yield number, line.decode().rstrip("\n")


def end_of_line(data: bytes, number: int) -> int:
    """The position just after a line."""
    return sum(map(len, islice(io.BytesIO(data), number)))
