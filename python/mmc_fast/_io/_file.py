"""A source of bytes: a file, or a pipe or gzip stream, which is read once and held."""

from __future__ import annotations

import gzip
import io
import re
import stat
import sys
import zipfile
import zlib
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from .. import _core
from .._support._errors import InputError
from ._paths import base_name
from ._text import as_text, first_text

STANDARD_INPUT = Path("-")
START_BYTES = 1 << 16

_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 24
# After this much, the share of a gzip stream that has been used predicts its whole size.
_PREDICT_FROM = 1 << 27
# Reading needs the bytes, their cleaned text and the columns made of them.
_COPIES = 3.0
_TOO_LARGE = "use a smaller file, or a machine with more memory"


def is_stream(path: Path) -> bool:
    """Whether a path may give its bytes only once, as a pipe does."""
    if path == STANDARD_INPUT or path.as_posix().startswith(("/dev/stdin", "/dev/fd/")):
        return True
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


class File:
    """What is read. Its text is its place in messages.

    A `part`, such as a sheet of a workbook, comes with its name and its `content`.
    """

    def __init__(self, path: Path, part: str | None = None, content: bytes | None = None) -> None:
        self.path, self.part, self._content = path, part, content
        piped = path == STANDARD_INPUT
        suffix = "" if part is None else f", sheet {part}"
        self._place = ("standard input" if piped else str(path)) + suffix
        self.name = ("standard input" if piped else path.name) + suffix
        self.layer_name = part or ("stdin" if piped else base_name(path))
        """The name of its layer, if it holds one."""

    def __str__(self) -> str:
        return self._place

    @property
    def on_disk(self) -> bool:
        """Whether `path` gives these very bytes, as often as it is opened."""
        return self._held is None

    def open(self) -> BinaryIO:
        return self._open_path() if self._held is None else io.BytesIO(self._held)

    def read(self, size: int = -1) -> bytes:
        """The first `size` bytes, or all of them."""
        if self._held is None:
            return self._read_path(size)
        return self._held if size < 0 else self._held[:size]

    @cached_property
    def start(self) -> bytes:
        """The first bytes, by which a format is recognised."""
        return self.read(START_BYTES)

    @cached_property
    def opening(self) -> str:
        """`start` as text, right at least in its ASCII characters."""
        return first_text(self.start)

    def opens_with(self, word: str, pattern: str | re.Pattern[str]) -> bool:
        """Whether `opening` holds a pattern. Its `word`, in lower case, rules most files out."""
        return word in self._lower_opening and re.search(pattern, self.opening) is not None

    @cached_property
    def _lower_opening(self) -> str:
        return self.opening.lower()

    def text(self, encoding: str | None, notes: list[str]) -> bytes:
        """All the text, in UTF-8, each line ended by a line feed."""
        return as_text(self.read(), str(self), encoding, notes)

    def archive(self, copies: float = _COPIES) -> zipfile.ZipFile:
        """The zip archive that this is, if memory can hold so many `copies` of its content."""
        try:
            archive = zipfile.ZipFile(self.path if self.on_disk else self.open())
        except (zipfile.BadZipFile, OSError, ValueError) as error:
            raise InputError(
                f"{self}: starts as a zip archive or a workbook, but is damaged or cut short "
                f"({error}); save it again, or save it as CSV"
            ) from None
        try:
            size = sum(member.file_size for member in archive.infolist())
            _core.require_memory(copies * size, f"{self}: unpacking it", _TOO_LARGE)
        except InputError:
            archive.close()
            raise
        return archive

    @cached_property
    def _held(self) -> bytes | None:
        data = self._content
        if data is None and (is_stream(self.path) or self._read_path(2) == _GZIP):
            data = self._read_path(-1)
        return self._unpacked(data) if data and data.startswith(_GZIP) else data

    def _open_path(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self}: cannot be opened: {error.strerror}") from None

    def _read_path(self, size: int) -> bytes:
        if self.path == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.closed:
                raise InputError("standard input is closed; name a file")
            data = getattr(sys.stdin, "buffer", sys.stdin).read()
            return data.encode() if isinstance(data, str) else bytes(data)
        with self._open_path() as file:
            try:
                return file.read(size)
            except OSError as error:
                raise InputError(f"{self}: cannot be read: {error.strerror}") from None

    def _unpacked(self, data: bytes) -> bytes:
        packed, unpacked = io.BytesIO(data), io.BytesIO()
        try:
            with gzip.GzipFile(fileobj=packed) as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    size = unpacked.tell() + len(chunk)
                    whole = size * len(data) / packed.tell() if size >= _PREDICT_FROM else size
                    _core.require_memory(_COPIES * whole, f"{self}: unpacking it", _TOO_LARGE)
                    unpacked.write(chunk)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self}: the gzip data are damaged or cut short ({error})") from None
        return unpacked.getvalue()


def layer_names(files: list[File]) -> list[str]:
    """A name for each file: its own, or its folder's too where those repeat."""
    names = [file.layer_name for file in files]
    if len(set(names)) == len(names):
        return names
    return [f"{file.path.parent.name}/{file.layer_name}" for file in files]
