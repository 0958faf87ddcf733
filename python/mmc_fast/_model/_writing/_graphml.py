"""GraphML, as one graph whose edges have the attribute ``layer``.

An interlayer weight is a loop with the attributes ``source_layer`` and ``target_layer``.
"""

from __future__ import annotations

import html
import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from .._contents import Contents
from ._text import Save, are_integers, as_texts, edge_rows, number, write_lines

# XML 1.0 has no way to write these, not even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A parser turns these into blanks or line feeds unless they are escaped.
_WHITE_SPACE = {code: f"&#{code};" for code in b"\t\n\r"}


def as_graphml(contents: Contents, losses: list[str]) -> Save:
    labels, places = contents.labels, contents.coordinates
    node_texts = as_texts(labels.nodes, "node", losses, _allowed)
    layer_texts = as_texts(labels.layer_names, "layer", losses, _allowed)
    nodes, layers = (list(map(_escaped, texts)) for texts in (node_texts, layer_texts))
    layer_type = _type(labels.layer_names)
    names = list(map(int, layer_texts)) if layer_type == "long" else layer_texts
    rows, directed = edge_rows(contents, losses)
    keys = [("graph", "layers", "string"), ("node", "label", _type(labels.nodes))]
    keys += [("edge", "layer", layer_type), ("edge", "weight", "double")]
    if places is not None:
        keys += [("node", "x", "double"), ("node", "y", "double")]
    if contents.has_interlayer:
        keys += [("edge", "source_layer", layer_type), ("edge", "target_layer", layer_type)]

    def lines() -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>'
        yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        for owner, name, kind in keys:
            yield f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'
        yield f'<graph edgedefault="{"directed" if directed else "undirected"}">'
        yield _data("layers", _escaped(json.dumps(names)))
        for position, node in enumerate(nodes):
            place = [] if places is None else zip("xy", places[position].tolist(), strict=True)
            known = "".join(_data(axis, number(x)) for axis, x in place if math.isfinite(x))
            yield f'<node id="{node}">{_data("label", node)}{known}</node>'
        for source, first, target, second, weight in rows.each():
            if first == second:
                layer = _data("layer", layers[first])
            else:
                layer = _data("source_layer", layers[first]) + _data("target_layer", layers[second])
            ends = f'source="{nodes[source]}" target="{nodes[target]}"'
            yield f"<edge {ends}>{layer}{_data('weight', number(weight))}</edge>"
        yield from ("</graph>", "</graphml>")

    return lambda file: write_lines(file, lines())


def _type(labels: Sequence[Any]) -> str:
    return "long" if are_integers(labels) and len(set(labels)) == len(labels) else "string"


def _allowed(text: str) -> str:
    """Text with a line break is trimmed on reading, since programs indent their files."""
    text = _FORBIDDEN.sub(" ", text)
    return (text.strip() if "\n" in text else text) or "unnamed"


def _escaped(text: str) -> str:
    return html.escape(text).translate(_WHITE_SPACE)


def _data(key: str, value: str) -> str:
    return f'<data key="{key}">{value}</data>'
