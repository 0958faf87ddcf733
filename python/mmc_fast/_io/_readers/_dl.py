"""UCINET's DL files. A matrix is a layer."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..._model._edges import counted
from ..._model._listing import require_room
from ..._model._network import Multiplex
from ..._support._errors import InputError
from .._fields import integer_id, typed_labels
from .._file import START_BYTES, File
from .._reading import TWO_MODE_FIX, Reading
from ._collector import Collector
from ._matrices import Matrix, from_matrices, order_of

_START = re.compile(
    r"(?im)^[ \t]*dl[\s,:]+(?=(n|n[rcml][a-z]*)[\s=,]+\d|format\b|(\w+\s+)?labels\b|diagonal\b)"
)
_DATA = re.compile(r'(?im)"[^"\n]*"|(\bdata[ \t]*:|^[ \t]*data[ \t]*$)')
_TOKEN = re.compile(r'"([^"]*)"|([^\s,=]+)')
_LAYOUTS = {
    **dict.fromkeys(("fullmatrix", "fm", "full"), "fullmatrix"),
    **dict.fromkeys(("lowerhalf", "lh"), "lowerhalf"),
    **dict.fromkeys(("upperhalf", "uh"), "upperhalf"),
    **dict.fromkeys(("edgelist1", "edgelist", "el1"), "edgelist1"),
    **dict.fromkeys(("nodelist1", "nodelist", "nl1"), "nodelist1"),
}
_TWO_MODE = ("edgelist2", "nodelist2", "el2", "nl2")
_SIDES = {"row": "row", "col": "column", "column": "column", "level": "layer", "matrix": "layer"}
_COUNTS = {
    "n": "n",
    **dict.fromkeys(("nr", "nrow", "nrows"), "nr"),
    **dict.fromkeys(("nc", "ncol", "ncols"), "nc"),
    **dict.fromkeys(("nm", "nmat", "nl", "nrel"), "nm"),
}
_KEYWORDS = (*_COUNTS, "format", "diagonal", "labels", *_SIDES)
# UCINET writes a missing value as 1E+38.
_MISSING_FROM = 1e37


class _Token(NamedTuple):
    line: int
    text: str


def is_dl(file: File) -> bool:
    cut = len(file.start) == START_BYTES
    return file.opens_with("dl", _START) and (cut or file.opens_with("data", r"(?i)\bdata\b"))


def read_dl(reading: Reading) -> Multiplex:
    text = reading.text()
    start = _START.search(text)
    end = next((m for m in _DATA.finditer(text, start.end()) if m[1]), None) if start else None
    if start is None or end is None:
        raise InputError(
            f"{reading.file}: a UCINET file starts with DL and its size, as in 'DL N=5', and its "
            "header ends with DATA:"
        )
    header = _Header(_tokens(text, start.end(), end.start()), reading.file)
    data = _tokens(text, end.end(), len(text))
    if header.layout in ("edgelist1", "nodelist1"):
        return _read_lists(header, data, reading)
    return _read_matrices(header, data, reading)


def _tokens(text: str, start: int, end: int) -> list[_Token]:
    lines = enumerate(text[start:end].split("\n"), text.count("\n", 0, start) + 1)
    return [
        _Token(number, bare or quoted.strip())
        for number, line in lines
        for quoted, bare in _TOKEN.findall(line)
    ]


def _by_line(tokens: list[_Token]) -> list[tuple[int, list[str]]]:
    return [(n, [t.text for t in row]) for n, row in groupby(tokens, lambda token: token.line)]


class _Header:
    def __init__(self, tokens: list[_Token], file: File) -> None:
        self._tokens = [token for token in tokens if token.text != ":"]
        self._at, self.file = 0, file
        self._counts: dict[str, int] = {}
        self.layout, self.diagonal = "fullmatrix", True
        self.labels: dict[str, list[str]] = {}
        self.embedded: set[str] = set()
        while self._at < len(self._tokens):
            self._read_phrase()
        counts, labels = self._counts, self.labels
        self.n_layers = counts.get("nm") or 1
        self.n_nodes = counts.get("n", counts.get("nr"))
        rectangle = "n" not in counts and ("nr" in counts or "nc" in counts)
        alike = "row" in labels and sorted(labels["row"]) == sorted(labels.get("column", ()))
        if rectangle and not alike:
            raise InputError(f"{file}: NR and NC declare two-mode UCINET data; {TWO_MODE_FIX}")
        require_room((self.n_layers, self.n_nodes or 0), str(file))

    def layer_names(self) -> list[Any]:
        if "layer" in self.labels:
            return typed_labels(self.labels["layer"])
        return [self.file.layer_name] if self.n_layers == 1 else list(range(1, self.n_layers + 1))

    def _peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at].text.lower().rstrip(":") if at < len(self._tokens) else ""

    def _next(self) -> str:
        word = self._peek()
        self._at += 1
        return word

    def _error(self, problem: str) -> InputError:
        line = self._tokens[min(self._at, len(self._tokens)) - 1].line
        return InputError(f"{self.file}, line {line}: {problem}")

    def _read_phrase(self) -> None:
        # A name may follow the colon without a blank.
        line, text = self._tokens[self._at]
        if (glued := re.fullmatch(r"(?i)(labels:)(.+)", text)) is not None:
            self._tokens[self._at : self._at + 1] = [_Token(line, part) for part in glued.groups()]
        word = self._next()
        if word in _COUNTS:
            if not self._peek().isdecimal() or len(self._peek()) > 18:
                raise self._error(f"{word.upper()} needs a count, as in {word.upper()}=5")
            self._counts[_COUNTS[word]] = int(self._next())
        elif word == "format":
            if (layout := self._next()) in _TWO_MODE:
                raise self._error(f"{layout.upper()} is two-mode UCINET data; {TWO_MODE_FIX}")
            if layout not in _LAYOUTS:
                known = ", ".join(dict.fromkeys(_LAYOUTS.values())).upper()
                raise self._error(f"the format {layout.upper()} is not read; save it as {known}")
            self.layout = _LAYOUTS[layout]
        elif word == "diagonal" and self._peek() in ("present", "yes", "absent", "no"):
            self.diagonal = self._next() in ("present", "yes")
        elif word == "labels":
            self._read_labels(("row", "column"))
        elif word in _SIDES and self._peek() == "labels":
            self._next()
            self._read_labels((_SIDES[word],))
        elif word:
            raise self._error(
                f"{self._tokens[self._at - 1].text!r} is no keyword of a DL header; check the "
                "number of labels, and put quotes around those with blanks"
            )

    def _read_labels(self, sides: tuple[str, ...]) -> None:
        if (self._peek(), self._peek(1)) == ("labels", "embedded"):
            self._next()
        if self._peek() == "embedded":
            self._next()
            self.embedded.update(sides)
            # The labels may be listed as well.
            if self._peek() in ("", *_KEYWORDS):
                return
        keys = {"row": ("nr", "n"), "column": ("nc", "n"), "layer": ("nm",)}[sides[0]]
        count = next((self._counts[key] for key in keys if key in self._counts), None)
        if count is None and sides != ("layer",):
            raise self._error("the labels come before their count; put N= above them")
        count, rest = count or 1, self._tokens[self._at :]
        labels, used = [token.text for token in rest[:count]], count
        if self._peek(count) not in ("", *_KEYWORDS):
            # Labels with blanks and no quotes are clear enough when each has its own line.
            lines = [words for _, words in _by_line(rest)[:count]]
            if len(lines) == count:
                labels, used = list(map(" ".join, lines)), sum(map(len, lines))
        if len(labels) < count or any(label.lower() == "labels:" for label in labels):
            raise self._error(f"expected {counted(count, 'label')} after this")
        self._at += used
        self.labels.update(dict.fromkeys(sides, labels))


def _read_matrices(header: _Header, data: list[_Token], reading: Reading) -> Multiplex:
    file, size = reading.file, header.n_nodes
    if not size:
        raise InputError(f"{file}: the DL header does not give the number of nodes, as in N=5")
    data = [token for token in data if token.text != "!"]
    half, top, side = (
        header.layout != "fullmatrix",
        *(s in header.embedded for s in ("column", "row")),
    )
    n_values = size * (size - 1) // (1 + half) + size * header.diagonal
    each = n_values + size * (top + side) + ("layer" in header.embedded)
    if len(data) != each * header.n_layers:
        raise InputError(
            f"{file}: its header calls for {each * header.n_layers:,} fields after DATA:, and "
            f"there are {len(data):,}; check N, NM, the format and the diagonal"
        )
    stored = np.ones((size, size), dtype=bool)
    if half:
        stored = np.tril(stored) if header.layout == "lowerhalf" else np.triu(stored)
    np.fill_diagonal(stored, header.diagonal)
    # A cell is empty only where its number is zero, even if the caller turned the weights off.
    numbers = Collector(replace(reading, options=replace(reading.options, weight=None)))
    stream, matrices, nodes, names = iter(data), [], None, header.layer_names()
    for layer in range(header.n_layers):
        if "layer" in header.embedded:
            names[layer] = next(stream).text
        columns = [next(stream).text for _ in range(size)] if top else header.labels.get("column")
        values, rows = np.zeros((size, size)), []
        for row in range(size):
            rows += [next(stream).text] if side else []
            cells = [next(stream) for _ in range(stored[row].sum())]
            values[row, stored[row]] = [0.0 if t.text == "0" else numbers.weight(*t) for t in cells]
        values[np.abs(values) >= _MISSING_FROM] = np.nan
        if half:
            values = np.where(stored, values, values.T)
        own = rows or header.labels.get("row") or columns
        nodes = nodes or own
        place = f"{file}, matrix {names[layer]}"
        order = np.ix_(_order(own, nodes, size, place), _order(columns or own, nodes, size, place))
        matrices.append(Matrix(values[order], place))
    labels = typed_labels(nodes) if nodes else range(1, size + 1)
    return from_matrices(matrices, str(file), reading, labels, names)


def _order(labels: list[str] | None, nodes: list[str] | None, size: int, place: str) -> list[int]:
    """Where each node is among some labels. UCINET ignores their case."""
    own, wanted = ([label.casefold() for label in side or ()] for side in (labels, nodes))
    if own == wanted:
        return list(range(size))
    if (order := order_of(own, wanted)) is not None:
        return order
    # Columns are often headed by their numbers, or by the first letters of the rows' labels.
    if all(
        a == str(k) or b.startswith(a) for k, (a, b) in enumerate(zip(own, wanted, strict=True), 1)
    ):
        return list(range(size))
    raise InputError(
        f"{place}: its rows and columns have different labels, as in two-mode data; make the "
        "labels agree, or project the data on one mode"
    )


def _read_lists(header: _Header, data: list[_Token], reading: Reading) -> Multiplex:
    edges, layer = Collector(reading), 0
    labels = list(header.labels.get("row") or header.labels.get("column") or ())
    exact = {label: k for k, label in enumerate(labels, 1)}
    folded = {label.casefold(): k for label, k in exact.items()}

    def node(line: int, word: str) -> int:
        if not header.embedded & {"row", "column"}:
            if (number := integer_id(word)) is not None:
                return number
            if word.casefold() not in folded:
                raise InputError(
                    f"{edges.place(line)}: {word!r} is not the number of a node; add LABELS "
                    "EMBEDDED to the header if the rows name the nodes"
                )
        if word not in exact and word.casefold() not in folded:
            labels.append(word)
            folded[word.casefold()] = len(labels)
        return exact.get(word) or folded[word.casefold()]

    for line, words in _by_line(data):
        if words == ["!"] or words == ["|"]:
            layer += 1
            continue
        if layer >= header.n_layers:
            raise InputError(f"{edges.place(line)}: more matrices than NM={header.n_layers}")
        weight = 1.0
        if header.layout == "edgelist1" and len(words) > 2:
            if len(words) > 3:
                raise InputError(f"{edges.place(line)}: expected two nodes and at most a value")
            weight = edges.weight(line, words.pop())
            weight = np.nan if abs(weight) >= _MISSING_FROM else weight
        source, *targets = (node(line, word) for word in words)
        for target in targets:
            edges.add(line, (layer, source), (layer, target), weight)
    if layer < header.n_layers - 1:
        raise InputError(
            f"{reading.file}: has {layer + 1} of NM={header.n_layers} matrices; end each with a "
            "line that holds !"
        )
    size = header.n_nodes or len(labels) or max(edges.nodes(), default=0)
    if len(labels) > size:
        raise InputError(f"{reading.file}: names {len(labels):,} nodes, but N is {size:,}")
    require_room((header.n_layers, size), str(reading.file))
    if 0 < len(labels) < size:
        reading.notes.append(f"N counts {counted(size - len(labels), 'node')} with no name or edge")
    unnamed = range(len(labels) + 1, size + 1)
    listing = edges.listing(
        range(header.n_layers),
        range(1, size + 1),
        own_directions=False,
        nodes=typed_labels([*labels, *(f"unnamed {k}" if labels else str(k) for k in unnamed)]),
        layer_names=header.layer_names(),
    )
    return reading.network(listing)
