"""The text of a table, without its comments. Most of a large, plain file stays on the disk."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from .. import _core
from .._model._edges import counted, map_in_threads
from .._support._errors import InputError
from .._support._refusals import Aside
from ._file import File
from ._options import Options
from ._text import as_text, end_of_line, numbered_lines

PIECE_BYTES = 1 << 21


class Rows:
    """Lines in UTF-8, of which skipped ones and comments are emptied."""

    def __init__(self, file: File, options: Options, notes: list[str]) -> None:
        marks = ("#%" if options.comments is None else options.comments).encode()
        skipped = options.skip_lines or 0
        in_pieces = file.on_disk and not options.encoding
        parts = _head_and_tail(file.path, marks, skipped) if in_pieces else None
        head, self._tail = parts or (file.read(), [])
        data = as_text(head, str(file), options.encoding, notes)
        if start := end_of_line(data, skipped):
            data = b"\n" * data.count(b"\n", 0, start) + memoryview(data)[start:]
        self._held, self.comments = _without_comments(data, marks)
        """The comments are by line number."""
        if self.comments:
            count = counted(len(self.comments), "comment line")
            notes.append(Aside(f"skipped {count} in {file.name}"))

    def lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """The lines past the first `after` that are not blank, with their numbers."""
        text, before = self._held, 0
        yield from numbered_lines(text, end_of_line(text, after))
        for read in self._tail:
            text, before = read(), before + text.count(b"\n")
            lines = ((before + number, line) for number, line in numbered_lines(text))
            yield from (line for line in lines if line[0] > after)

    def pieces(self, after: int) -> list[Callable[[], bytes]]:
        """Calls that each give some whole lines: together, all past the first `after`."""
        if self._tail and after >= self._held.count(b"\n"):
            self._hold_all()
        held, start = self._held, end_of_line(self._held, after)
        ends = (held.index(b"\n", at) + 1 for at in range(start, len(held), PIECE_BYTES)[1:])

        def read(start: int, end: int) -> bytes:
            return held[start:end]

        return [
            *(partial(read, *span) for span in pairwise([start, *ends, len(held)])),
            *self._tail,
        ]

    def empty_lines_of(self, filling: str, after: int) -> None:
        """Past the first `after` lines, empty those that hold nothing but these characters."""
        self._hold_all()
        start = end_of_line(self._held, after)
        pattern = rb"\n[" + re.escape(filling.encode()) + rb"]+(?=\n)"
        rest = re.sub(pattern, b"\n", b"\n" + memoryview(self._held)[start:])
        self._held = self._held[:start] + memoryview(rest)[1:]

    def _hold_all(self) -> None:
        if self._tail:
            self._held = b"".join([self._held, *(read() for read in self._tail)])
            self._tail = []


def _head_and_tail(
    path: Path, marks: bytes, skipped: int
) -> tuple[bytes, list[Callable[[], bytes]]] | None:
    """A large file's first piece, and calls that read the others, if they need no decoding."""
    try:
        version = size, _ = _version(path.stat())
    except OSError:
        return None
    if size < 4 * PIECE_BYTES:
        return None
    with _unchanged(path, version) as file:
        head = file.read(PIECE_BYTES) + file.readline(PIECE_BYTES)
        # Null bytes betray UTF-16 and UTF-32.
        if b"\0" in head or not head.endswith(b"\n") or head.count(b"\n") <= skipped:
            return None
        ends = [len(head)]
        while ends[-1] < size:
            file.seek(ends[-1] + PIECE_BYTES)
            file.readline()
            ends.append(min(file.tell(), size))

    def is_plain(span: tuple[int, int]) -> bool:
        piece = _read(path, version, *span)
        return piece.isascii() and not any(byte in piece for byte in b"\0\x1a" + marks)

    spans = list(pairwise(ends))
    if not all(map_in_threads(is_plain, spans, size)):
        return None
    return head, [partial(_read_lines, path, version, *span) for span in spans]


def _version(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


@contextmanager
def _unchanged(path: Path, version: tuple[int, int]) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
            if _version(os.fstat(file.fileno())) != version:
                raise InputError(f"{path}: changed while it was being read; read it again")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened: {error.strerror}") from None


def _read(path: Path, version: tuple[int, int], start: int, end: int) -> bytes:
    with _unchanged(path, version) as file:
        file.seek(start)
        return file.read(end - start)


def _read_lines(path: Path, version: tuple[int, int], start: int, end: int) -> bytes:
    data = _read(path, version, start, end)
    data = _core.unify_line_ends(data) if b"\r" in data else data
    return data if data.endswith(b"\n") else data + b"\n"


def _without_comments(data: bytes, marks: bytes) -> tuple[bytes, dict[int, str]]:
    last = max((data.rfind(mark) for mark in marks), default=-1)
    if last < 0:
        return data, {}
    end = data.index(b"\n", last)
    head = b"\n" + data[:end]
    pattern = re.compile(rb"\n[ \t]*([" + re.escape(marks) + rb"][^\n]*)")
    comments, number, position = {}, 0, 0
    for match in pattern.finditer(head):
        number += head.count(b"\n", position, match.end())
        position = match.end()
        comments[number] = match[1].decode()
    if comments:
        data = pattern.sub(b"\n", head)[1:] + memoryview(data)[end:]
    return data, comments
