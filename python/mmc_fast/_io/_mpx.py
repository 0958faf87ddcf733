"""The ``.mpx`` format of multinet."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._model._edges import check_weights, counted, interlayer_weights, roles_of, split_states
from .._model._network import Multiplex
from .._support._errors import InputError
from ._fields import is_number, may_be_grouped, split
from ._options import Options
from ._table import Table
from ._text import end_of_line, load_text, numbered_lines

_Rows: TypeAlias = list[tuple[int, list[str]]]
_State: TypeAlias = tuple[int, int]
"""A layer and a node."""

_SECTIONS = (
    "TYPE",
    "VERSION",
    "LAYERS",
    "ACTORS",
    "VERTICES",
    "EDGES",
    "ACTOR ATTRIBUTES",
    "VERTEX ATTRIBUTES",
    "NODE ATTRIBUTES",
    "EDGE ATTRIBUTES",
)


def has_sections(table: Table) -> bool:
    """Whether what passed for comments are headings. "# edges" alone may well be a comment."""
    headings = {_heading(text)[0] for text in table.comments.values()} & set(_SECTIONS)
    return len(headings) > 1 or "#EDGES" in table.comments.values()


def read_mpx(path: Path, options: Options, notes: list[str]) -> Multiplex:
    """Read a multinet file. Each layer is directed or not as the file declares."""
    file = _MpxFile(path, options, notes)
    edges = file.edges()
    if not edges:
        raise InputError(f"{path}: there is no edge in this file")
    shape = len(file.layers), len(file.actors)
    source_layer, source, target_layer, target = np.array([(*a, *b) for a, b in edges]).T
    weights = np.array(list(edges.values()))
    *layers, between = split_states((source_layer, source), (target_layer, target), weights, shape)
    return Multiplex(
        layers,
        list(file.actors),
        list(file.layers),
        interlayer=interlayer_weights(between, len(layers)),
        notes=notes,
        directed=options.directed if options.directed is not None else any(file.directed.values()),
    )


class _MpxFile:
    def __init__(self, path: Path, options: Options, notes: list[str]) -> None:
        self.path, self.options, self.notes = path, options, notes
        self.sections = self._split_sections()
        self.multilayer = self._is_multilayer()
        self.actors: dict[str, int] = {}
        self.layers: dict[str, int] = {}
        self.directed: dict[frozenset[int], bool] = {}
        """Declared direction, for a layer or a pair of layers."""
        self._declare_layers()
        for line, fields in self.sections["ACTORS"]:
            self._require(line, fields, "actor")
            self.actors.setdefault(fields[0], len(self.actors))
        for line, fields in self.sections["VERTICES"]:
            self._require(line, fields, "actor,layer")
            self._state(fields[0], fields[1])
        self.attributes = self._edge_attributes()

    def edges(self) -> dict[tuple[_State, _State], float]:
        """The weight of each edge, in each direction in which it can be walked."""
        rows = self.sections["EDGES"]
        ends = [self._ends(line, fields) for line, fields in rows]
        weights = check_weights(
            np.array([self._weight(line, fields) for line, fields in rows]),
            lambda row: f"{self.path}, line {rows[row][0]}",
            self.notes,
            self.options.negative,
        )
        seen: dict[tuple[_State, _State], tuple[float, int]] = {}
        repeats = loops = 0
        for (line, _), (a, b), weight in zip(rows, ends, weights.tolist(), strict=True):
            if a == b and self.options.drop_diagonal:
                loops += 1
                weight = 0.0
            earlier, earlier_line = seen.setdefault((a, b), (weight, line))
            repeats += earlier_line != line
            if earlier != weight:
                raise InputError(
                    f"{self.path}, line {line}: this edge has the weight {weight:g} here and "
                    f"{earlier:g} on line {earlier_line}; keep one, or declare its layer DIRECTED"
                )
            if not self.directed.get(frozenset((a[0], b[0])), False):
                seen.setdefault((b, a), (weight, line))
        self._note_edges(repeats, loops)
        edges = {pair: weight for pair, (weight, _) in seen.items()}
        if self.options.directed is False:
            for (a, b), weight in list(edges.items()):
                edges[b, a] = max(weight, edges.get((b, a), 0.0))
        return edges

    def _note_edges(self, repeats: int, loops: int) -> None:
        if repeats:
            self.notes.append(f"{counted(repeats, 'row')} repeating an edge counted once")
        if loops:
            self.notes.append(f"dropped {counted(loops, 'loop')}")
        if self.options.weight is None and (names := self._attribute_names()):
            self.notes.append(f"all weights are 1 (weight= can name an attribute: {names})")
        if self.options.directed is False and any(self.directed.values()):
            self.notes.append("layers declared DIRECTED were made undirected")

    def _split_sections(self) -> dict[str, _Rows]:
        data = load_text(self.path, self.options.encoding, self.notes)
        sections: dict[str, _Rows] = defaultdict(list)
        section = "EDGES"
        for number, line in numbered_lines(data, end_of_line(data, self.options.skip_lines or 0)):
            line = line.strip()
            if line.startswith("#"):
                section, value = _heading(line)
                if section not in _SECTIONS:
                    raise InputError(
                        f"{self.path}, line {number}: {line[:40]!r} is not a section heading; "
                        f"those are #{', #'.join(_SECTIONS)}, and a comment starts with --"
                    )
                line = value
            if not line.startswith("--") and (fields := split(line, ",")):
                if line.count('"') % 2:
                    raise InputError(f"{self.path}, line {number}: a quote is not closed")
                sections[section].append((number, fields))
        return sections

    def _is_multilayer(self) -> bool:
        for line, fields in self.sections["TYPE"]:
            if len(fields) > 1 or fields[0].lower() not in ("multiplex", "multilayer"):
                raise InputError(f"{self.path}, line {line}: the type is multiplex or multilayer")
        return any(fields[0].lower() == "multilayer" for _, fields in self.sections["TYPE"])

    def _declare_layers(self) -> None:
        for line, fields in self.sections["LAYERS"]:
            words = [field.upper() for field in fields]
            at = next((k for k in (1, 2) if words[k : k + 1] in (["DIRECTED"], ["UNDIRECTED"])), 0)
            if not at or (at == 2 and not self.multilayer):
                raise InputError(
                    f"{self.path}, line {line}: expected layer,DIRECTED or layer,UNDIRECTED"
                )
            key = frozenset(self.layers.setdefault(name, len(self.layers)) for name in fields[:at])
            if self.directed.setdefault(key, words[at] == "DIRECTED") != (words[at] == "DIRECTED"):
                raise InputError(f"{self.path}, line {line}: declared both DIRECTED and UNDIRECTED")
        for line, fields in self.sections["LAYERS"]:
            if self.options.directed and "UNDIRECTED" in map(str.upper, fields[1:]):
                self.notes.append(f"edges of undirected layers (line {line}) go both ways")
                break

    def _edge_attributes(self) -> dict[str | None, list[str]]:
        """The attribute names of each layer; under None, those of all layers."""
        attributes: dict[str | None, list[str]] = defaultdict(list)
        for line, fields in self.sections["EDGE ATTRIBUTES"]:
            if len(fields) not in (2, 3):
                raise InputError(f"{self.path}, line {line}: expected name,type or layer,name,type")
            attributes[fields[0] if len(fields) == 3 else None].append(fields[-2])
        weight = self.options.weight
        if weight and not any(weight in names for names in attributes.values()):
            declared = ", ".join(name for names in attributes.values() for name in names)
            raise InputError(
                f"{self.path}: weight={weight!r} is not among the edge attributes "
                f"({declared or 'there are none'})"
            )
        return attributes

    def _attribute_names(self) -> str:
        return ", ".join(dict.fromkeys(n for names in self.attributes.values() for n in names))

    def _require(self, line: int, fields: list[str], form: str) -> None:
        needed = form.count(",") + 1
        if len(fields) < needed or not all(fields[:needed]):
            raise InputError(f"{self.path}, line {line}: expected {form}, separated by commas")

    def _state(self, actor: str, layer: str) -> _State:
        return (
            self.layers.setdefault(layer, len(self.layers)),
            self.actors.setdefault(actor, len(self.actors)),
        )

    def _ends(self, line: int, fields: list[str]) -> tuple[_State, _State]:
        if not self.multilayer:
            self._require(line, fields, "actor,actor,layer")
            if fields[2].lower() == "layer" and roles_of(fields[:2]) == ["source", "target"]:
                raise InputError(f"{self.path}, line {line}: .mpx files have no header; remove it")
            ends = self._state(fields[0], fields[2]), self._state(fields[1], fields[2])
        else:
            self._require(line, fields, "actor,layer,actor,layer")
            ends = self._state(fields[0], fields[1]), self._state(fields[2], fields[3])
            if fields[0] != fields[2] and fields[1] != fields[3]:
                raise InputError(
                    f"{self.path}, line {line}: this row joins two actors in two layers, so the "
                    "network is not a multiplex; remove such rows"
                )
        if self.options.directed:
            self.directed.setdefault(frozenset((ends[0][0], ends[1][0])), True)
        return ends

    def _weight(self, line: int, fields: list[str]) -> float:
        if self.multilayer:
            layer, values = fields[1] if fields[1] == fields[3] else "", fields[4:]
        else:
            layer, values = fields[2], fields[3:]
        names = self.attributes[layer] + self.attributes[None]
        if len(values) > len(names):
            raise InputError(
                f"{self.path}, line {line}: {counted(len(values), 'value')} for "
                f"{counted(len(names), 'attribute')}; declare each under #EDGE ATTRIBUTES"
            )
        wanted = self.options.weight
        if not wanted:
            return 1.0
        if wanted not in names:
            if (note := f"weight 1 where {wanted} is not an attribute") not in self.notes:
                self.notes.append(note)
            return 1.0
        value = dict(zip(names, values, strict=False)).get(str(wanted), "")
        if not is_number(value) or may_be_grouped(value, ","):
            raise InputError(
                f"{self.path}, line {line}: the value {value!r} of {wanted} is not a plain number"
            )
        return float(value.replace(",", "."))


def _heading(line: str) -> tuple[str, str]:
    """A section's name, and the value that may follow #TYPE or #VERSION on the same line."""
    text = " ".join(line[1:].rstrip(", \t").split())
    if inline := re.fullmatch(r"(?i)(TYPE|VERSION) (.+)", text):
        return inline[1].upper(), inline[2]
    return text.upper(), ""
