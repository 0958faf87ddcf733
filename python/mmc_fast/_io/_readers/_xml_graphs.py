"""GraphML and GEXF, parsed by ElementTree.

NetworkX reads both, but refuses graphs that mix directed and undirected edges, passes over
default weights and Gephi's edge kinds, and keeps only one of two parallel edges with the same id.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._model._network import Multiplex
from ..._support._errors import InputError
from .._file import File
from .._joining import one_or_joined
from .._reading import Reading
from ._graphs import Edge, Graph, from_graph

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_TIMES = frozenset(("start", "end", "timestamp", "timestamps", "intervals"))
_DECLARATION = re.compile(r"\s*(<\?xml[^>]*>)")


def _has_root(file: File, name: str) -> bool:
    return file.opening.lstrip().startswith("<") and bool(
        re.search(rf"<(\w+:)?{name}[\s>]", file.opening)
    )


def is_graphml(file: File) -> bool:
    return _has_root(file, "graphml")


def is_gexf(file: File) -> bool:
    return _has_root(file, "gexf")


class _PrologEndedError(Exception):
    """Stops the parser at the first entity or the first element."""


def refuse_entities(content: bytes | str, place: str) -> None:
    """A few nested entities can expand to gigabytes, and no network file needs any."""
    from xml.parsers import expat

    entities: list[str] = []

    def stop(*_: Any) -> None:
        raise _PrologEndedError

    def declare(name: str, *_: Any) -> None:
        entities.append(name)
        stop()

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = declare, stop
    # Whatever else is wrong is for the parser proper to report.
    with suppress(_PrologEndedError, expat.ExpatError, ValueError, LookupError):
        parser.Parse(content, True)
    if entities:
        raise InputError(
            f"{place}: this XML declares entities, which can expand without limit; remove its "
            "DOCTYPE, and write the entities out"
        )


def _root(reading: Reading, name: str) -> Element:
    """The document, with no namespace on its tags."""
    from xml.etree import ElementTree

    file, encoding = reading.file, reading.options.encoding
    said = re.match(rb"\s*<\?xml[^>]*encoding=.((?:iso|windows|cp|latin)[-\w]*)", file.start, re.I)
    with suppress(LookupError):
        if said and not encoding and "a".encode(said[1].decode()):
            encoding = said[1].decode()
    text = file.text(encoding, reading.notes).decode()
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    refuse_entities(text, str(file))
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{file}: this XML is damaged or cut short: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != name or root.find("graph") is None:
        raise InputError(f"{file}: expected a <graph> within <{name}>, and there is none")
    return root


def _required(element: Element, name: str, file: File) -> str:
    if (value := element.get(name)) is None:
        raise InputError(f"{file}: a <{element.tag}> has no {name}; give every one its {name}")
    return value


def _ends(edge: Element, file: File) -> tuple[str, str]:
    return _required(edge, "source", file), _required(edge, "target", file)


def read_graphml(reading: Reading) -> Multiplex:
    """Several graphs in one file are layers."""
    root, file = _root(reading, "graphml"), reading.file
    if next(root.iter("hyperedge"), None) is not None:
        raise InputError(f"{file}: this GraphML has hyperedges; replace each by edges of two nodes")
    elements = root.findall("graph")
    ids = [element.get("id") or "" for element in elements]
    if len(set(ids)) < len(ids) or "" in ids:
        ids = [str(number) for number in range(1, len(ids) + 1)]
    parts = {id_: partial(_graphml, root, part) for id_, part in zip(ids, elements, strict=True)}
    return one_or_joined(parts, "graphs", reading)


def _graphml(root: Element, element: Element, reading: Reading) -> Multiplex:
    file = reading.file
    keys = {key.get("id"): key for key in root.findall("key")}
    defaults = {
        kind: dict(
            _graphml_value(key, default)
            for key in keys.values()
            if key.get("for", "all") in (kind, "all")
            and (default := key.find("default")) is not None
        )
        for kind in ("graph", "node", "edge")
    }

    def attributes(owner: Element) -> dict[str, Any]:
        values = dict(defaults[owner.tag])
        for data in owner.findall("data"):
            if not len(data):
                name, values[name] = _graphml_value(keys.get(data.get("key")), data)
            elif (label := data.find(".//NodeLabel")) is not None:  # As yEd stores a name.
                values.setdefault("label", (label.text or "").strip())
        return values

    graph = Graph(element.get("edgedefault") == "directed", attributes=attributes(element))
    for part in element.iter("graph"):
        arcs = part.get("edgedefault", element.get("edgedefault")) == "directed"
        for node in part.findall("node"):
            graph.nodes[_required(node, "id", file)] = attributes(node)
        for edge in part.findall("edge"):
            directed = edge.get("directed", str(arcs)).lower() in ("true", "1")
            graph.edges.append(Edge(*_ends(edge, file), directed, attributes(edge)))
    return from_graph(graph, reading)


def _graphml_value(key: Element | None, data: Element) -> tuple[str, Any]:
    text = data.text or ""
    if key is None:
        return data.get("key", ""), text
    name = key.get("attr.name") or key.get("id", "")
    with suppress(ValueError):
        if key.get("attr.type") in ("int", "long"):
            return name, int(text)
    return name, text.strip() if "\n" in text else text


def read_gexf(reading: Reading) -> Multiplex:
    root, file = _root(reading, "gexf"), reading.file
    element = root.findall("graph")[0]
    titles: dict[tuple[str | None, str | None], str] = {}
    defaults: dict[str | None, dict[str, Any]] = {"node": {}, "edge": {}}
    for group in element.findall("attributes"):
        kind = group.get("class")
        for attribute in group.findall("attribute"):
            title = titles[kind, attribute.get("id")] = attribute.get("title") or attribute.get(
                "id", ""
            )
            if (default := attribute.findtext("default")) is not None:
                defaults.setdefault(kind, {})[title] = default.strip()

    def attributes(owner: Element, *own: str) -> dict[str, Any]:
        values = defaults[owner.tag] | {name: owner.get(name) for name in own if owner.get(name)}
        timed: dict[str, Any] = {}
        for value in owner.findall("attvalues/attvalue"):
            key = value.get("for", value.get("id", ""))
            name, text = titles.get((owner.tag, key), key), value.get("value", "")
            used = ("weight", "layer", reading.options.weight, reading.options.layer)
            if timed.setdefault(name, text) != text and name in used and owner.tag == "edge":
                raise InputError(
                    f"{file}: the {name} of the edge from {owner.get('source')!r} to "
                    f"{owner.get('target')!r} changes over time; export a graph for each period"
                )
        return values | timed

    default_type = element.get("defaultedgetype", "undirected")
    graph = Graph(default_type == "directed")
    for node in element.iter("node"):
        values = graph.nodes[_required(node, "id", file)] = attributes(node, "label")
        if (position := node.find("position")) is not None:
            values.update(x=position.get("x"), y=position.get("y"))
    for edge in element.iter("edge"):
        directed = edge.get("type", default_type).lower() == "directed"
        values = attributes(edge, "weight", "kind", "label")
        graph.edges.append(Edge(*_ends(edge, file), directed, values))
    if any(e.attrib.keys() & _TIMES or e.find("spells") is not None for e in element.iter("edge")):
        reading.notes.append("ignored the times of this dynamic graph")
    return from_graph(graph, reading)
