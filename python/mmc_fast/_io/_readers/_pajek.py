"""Pajek's ``.net`` and ``.paj`` files, and Infomap's, which add sections for layers to them."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..._model._edges import counted
from ..._model._listing import Listing, require_room
from ..._model._network import Multiplex
from ..._support._errors import InputError
from ..._support._refusals import Aside, some
from .._fields import integer_id, is_missing, is_number, typed_labels
from .._file import File
from .._joining import one_or_joined
from .._reading import TWO_MODE_FIX, Reading
from ._collector import Collector, coordinates_of

_PAJEK_EDGES = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_INFOMAP_EDGES = {
    "links": "node node",
    "intra": "layer node node",
    "inter": "layer node layer",
    "multilayer": "layer node layer node",
    "multiplex": "layer node layer node",
}
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
_NOT_READ = {
    "bipartite": f"a two-mode (bipartite) Infomap network; {TWO_MODE_FIX}",
    "states": "an Infomap state network, which has no layers; write it as *Multilayer or *Intra",
    "events": "a Pajek file of time events; let Pajek generate a network for each time",
}
_HEADING = re.compile(r"\*[ \t]*([a-z0-9]+)(.*)", re.IGNORECASE)
_RELATION = re.compile(r"(\d+)\s*:(.*)")
# A name in quotes may hold a quoted word, or a lone quote.
_WORD = re.compile(r'"((?:[^"]|"[^"\s][^"]*")*|.*?)"(?!\S)|(\S+)')
# The drawing options that may stand where a line has no weight.
_DRAWING = re.compile(r"[wcpsal]|[hak][12]|ap|l[prca]|lphi|fos|font|\[.*", re.IGNORECASE)


def _has_heading(file: File, *keywords: str) -> bool:
    return file.opens_with("*", rf"(?im)^[ \t]*\*[ \t]*({'|'.join(keywords)})\b")


def is_infomap(file: File) -> bool:
    return _has_heading(file, *_INFOMAP_EDGES, "states", "bipartite")


def is_pajek(file: File) -> bool:
    return _has_heading(file, "vertices", "network", *_PAJEK_EDGES)


@dataclass
class _Section:
    keyword: str
    rest: str
    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)


def read_pajek(reading: Reading) -> Multiplex:
    """A relation, or one of Infomap's layers, is a layer. So is each network of a project."""
    parts = {name: partial(_network, sections) for name, sections in _graphs(reading).items()}
    return one_or_joined(parts, "networks", reading, same_nodes=True)


def _network(sections: list[_Section], reading: Reading) -> Multiplex:
    return _Graph(sections, reading).network()


def _sections(reading: Reading) -> Iterator[_Section]:
    section = None
    for number, line in enumerate(reading.text().split("\n"), 1):
        if not (line := line.strip()) or line[0] in "%#":
            continue
        if line[0] == "*" and (heading := _HEADING.fullmatch(line)):
            if section:
                yield section
            section = _Section(heading[1].lower(), heading[2].strip(), number)
        elif section:
            section.rows.append((number, line))
        elif not all(map(is_number, line.split())) or number <= (reading.options.skip_lines or 0):
            reading.notes.append(
                Aside(f"skipped the lines above the first * of {reading.file.name}")
            )
        else:
            raise InputError(
                f"{reading.file}, line {number}: this row stands above the first heading; put one "
                "such as *Edges or *Multilayer above it"
            )
    if section:
        yield section


def _graphs(reading: Reading) -> dict[str, list[_Section]]:
    """The sections of each network, by its name."""
    found: list[tuple[str, list[_Section]]] = []
    in_network, title = True, ""
    for section in _sections(reading):
        keyword, place = section.keyword, f"{reading.file}, line {section.line}"
        if keyword in _NOT_READ:
            raise InputError(f"{place}: this is {_NOT_READ[keyword]}")
        if keyword == "network":
            in_network, title = True, section.rest.strip('"')
            found.append((title, []))
        elif keyword == "description":
            continue
        elif keyword in _OTHER_OBJECTS:
            in_network = False
        elif keyword not in ("vertices", *_PAJEK_EDGES, *_INFOMAP_EDGES):
            raise InputError(
                f"{place}: *{keyword} is no section of a Pajek or Infomap network; correct it, or "
                "remove it with its rows"
            )
        elif in_network:
            again = keyword == "vertices" and found and _has(found[-1][1], "vertices")
            if again or not found:
                found.append(("", []))
            found[-1][1].append(section)
        elif keyword != "vertices":
            raise InputError(f"{place}: these edges belong to no network; put *Network above them")
    if not (found := [(name, sections) for name, sections in found if sections]):
        raise InputError(f"{reading.file}: there is no Pajek or Infomap network in this file")
    names = [name for name, _ in found]
    return {
        name if name and names.count(name) == 1 else str(number): sections
        for number, (name, sections) in enumerate(found, 1)
    }


def _has(sections: list[_Section], *keywords: str) -> bool:
    return any(section.keyword in keywords for section in sections)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or _unescaped(quoted.strip()) for quoted, bare in _WORD.findall(line)]


def _unescaped(name: str) -> str:
    """Pajek and igraph write a quote or a letter beyond ASCII by its number, as &#269;."""
    if "&#" in name:
        name = re.sub(r"&#\d{1,7};", lambda code: html.unescape(code[0]), name)
    return name.replace('\\"', '"')


class _Graph:
    """One network of a file."""

    def __init__(self, sections: list[_Section], reading: Reading) -> None:
        self.reading, self.edges = reading, Collector(reading)
        self.infomap = reading.options.format == "infomap" or _has(sections, *_INFOMAP_EDGES)
        self.count: int | None = None
        self.vertices: dict[int, list[str]] = {}
        self.relations: dict[int | None, str] = {}
        self.has_arcs = False
        self.ignored: set[str] = set()
        for section in sections:
            if section.keyword == "vertices":
                self._read_vertices(section)
            elif section.keyword in _INFOMAP_EDGES:
                self._read_links(section)
            else:
                self._read_lines(section)
        if self.infomap and None in self.edges.layers() and len(self.edges.layers()) > 1:
            raise InputError(
                f"{reading.file}: some links have a layer and some have none; move them all to "
                "*Intra or *Multilayer"
            )

    def network(self) -> Multiplex:
        notes = self.reading.notes
        notes.extend(f"ignored the lines' {what}" for what in sorted(self.ignored))
        used = self.edges.layers()
        layers = sorted(
            {*used, *self.relations} or {None}, key=lambda k: -np.inf if k is None else k
        )
        names = [self._layer_name(layer, len(layers)) for layer in layers]
        if empty := [name for layer, name in zip(layers, names, strict=True) if layer not in used]:
            notes.append(f"kept {counted(len(empty), 'layer')} with no edge: {some(empty)}")
        if self.infomap and len(layers) > 1:
            notes.append(
                "Infomap moves and switches layer in one step, so its flows differ from these"
            )
        nodes = self._nodes(len(layers))
        rows = [self.vertices.get(node, ()) for node in nodes]
        listing: Listing = self.edges.listing(
            layers,
            nodes,
            own_directions=not self.infomap,
            nodes=typed_labels([(r and r[0]) or str(n) for n, r in zip(nodes, rows, strict=True)]),
            layer_names=typed_labels(names),
            coordinates=None if self.infomap else coordinates_of([row[1:3] for row in rows]),
            declared=None if self.infomap else self.has_arcs,
            interlayer_arcs=True,
        )
        return self.reading.network(listing)

    def _layer_name(self, layer: int | None, n_layers: int) -> str:
        if layer is None:
            return self.reading.file.layer_name if n_layers == 1 else "unnamed"
        return self.relations.get(layer) or str(layer)

    def _nodes(self, n_layers: int) -> list[int]:
        """Pajek's are 1 to n, listed or not. Infomap's ids may be any integers."""
        if self.count is None or (self.infomap and not self.vertices and 0 in self.edges.nodes()):
            return sorted({*self.vertices, *self.edges.nodes()})
        require_room((n_layers, self.count), str(self.reading.file))
        if self.infomap:
            seen = {*self.vertices, *self.edges.nodes()}
            if not all(1 <= node <= self.count for node in seen):
                return sorted(seen)
        elif len(self.vertices) >= self.count > 0:
            return sorted(self.vertices)
        elif outside := [node for node in self.vertices if not 1 <= node <= self.count]:
            raise InputError(
                f"{self.reading.file}: the vertex {outside[0]} is not from 1 to {self.count}; "
                "correct it, or the count after *Vertices"
            )
        return list(range(1, self.count + 1))

    def _ids(self, line: int, words: list[str], form: str) -> list[int]:
        count = form.count(" ") + 1
        ids = [int(w) if w.isdecimal() and len(w) < 19 else integer_id(w) for w in words[:count]]
        if len(ids) < count or None in ids:
            raise InputError(
                f"{self.edges.place(line)}: expected the numbers of {form}, separated by blanks"
            )
        return ids  # type: ignore[return-value]

    def _read_vertices(self, section: _Section) -> None:
        counts = re.findall(r"\d+", re.split("[%#]", section.rest)[0])
        if len(counts) > 1 and 0 < int(counts[1]) < int(counts[0]):
            raise InputError(
                f"{self.edges.place(section.line)}: this is a two-mode Pajek network; to take both "
                "modes as nodes of one network, remove the second count after *Vertices"
            )
        self.count = int(counts[0]) if counts else None
        for line, text in section.rows:
            words = _words(text)
            (node,) = self._ids(line, words, "vertex")
            if text.count('"') == 1 and words[1].startswith('"'):
                raise InputError(f"{self.edges.place(line)}: a quote is not closed")
            if node in self.vertices:
                raise InputError(f"{self.edges.place(line)}: vertex {node} is listed twice")
            self.vertices[node] = words[1:]

    def _read_links(self, section: _Section) -> None:
        form = _INFOMAP_EDGES[section.keyword]
        for line, text in section.rows:
            words = text.partition("#")[0].split()
            ids: list[Any] = self._ids(line, words, form)
            if len(words) > len(ids) + 1:
                raise InputError(f"{self.edges.place(line)}: expected {form} [weight], and no more")
            weight = self.edges.weight(line, words[-1]) if len(words) > len(ids) else 1.0
            if section.keyword == "inter":
                if ids[0] == ids[2]:
                    raise InputError(f"{self.edges.place(line)}: a row of *Inter needs two layers")
                ids.append(ids[1])
            elif len(ids) < 4:
                layer = ids[0] if section.keyword == "intra" else None
                ids = [layer, ids[-2], layer, ids[-1]]
            self.edges.add(line, (ids[0], ids[1]), (ids[2], ids[3]), weight)

    def _read_lines(self, section: _Section) -> None:
        relation = None
        if named := re.search(r"(?::\s*|^(?=\d+:))(\d+):?(.*)", section.rest):
            relation, name = int(named[1]), named[2].strip()
            name = _words(name)[0] if name.startswith('"') else name
            self.relations[relation] = self.relations.get(relation) or name
        if section.keyword == "matrix":
            self._read_matrix(section, relation)
            return
        two_way = section.keyword.startswith("edges")
        self.has_arcs |= bool(section.rows) and not two_way
        for line, text in section.rows:
            layer = relation
            if ":" in text and (own := _RELATION.fullmatch(text)):
                layer, text = int(own[1]), own[2]
            words = (
                re.split(r"\s[%#]", text)[0].split() if "%" in text or "#" in text else text.split()
            )
            if section.keyword.endswith("list"):
                source, *targets = self._ids(line, words, " ".join(["vertex"] * len(words)))
                weight = 1.0
            else:
                source, *targets = self._ids(line, words, "vertex vertex")
                weight = self._weight(line, words[2:])
            for target in targets:
                self.edges.add(line, (layer, source), (layer, target), weight, two_way)

    def _weight(self, line: int, rest: list[str]) -> float:
        if not rest:
            return 1.0
        if rest[-1].endswith("]"):
            self.ignored.add("time intervals")
        if "layer" in rest:  # As NetworkX writes an edge attribute.
            self.ignored.add("attribute layer; in Pajek, a layer is a relation such as *Edges :1")
        return 1.0 if _DRAWING.fullmatch(rest[0]) else self.edges.weight(line, rest[0])

    def _read_matrix(self, section: _Section, layer: int | None) -> None:
        cells = [(line, word) for line, text in section.rows for word in text.split()]
        if self.count is None or len(cells) != self.count**2:
            raise InputError(
                f"{self.edges.place(section.line)}: *Matrix needs n rows of n values, where n "
                f"follows *Vertices, and this has {counted(len(cells), 'value')}"
            )
        self.relations.setdefault(layer, "")
        for position, (line, word) in enumerate(cells):
            if word != "0" and (is_missing(word) or not is_number(word) or word.strip("0.,")):
                source, target = divmod(position, self.count)
                weight = self.edges.weight(line, word)
                self.edges.add(line, (layer, source + 1), (layer, target + 1), weight)
