"""Formats with a line for each edge: ``.csv``, ``.edges`` and multinet's ``.mpx``."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._support._files import as_spreadsheet_text
from .._contents import Contents
from ._text import Clean, Rows, Save, are_integers, as_texts, edge_rows, joined, number, write_lines

_EXTENDED = ("source", "source_layer", "target", "target_layer", "weight")
# Control characters, line separators, byte-order marks, and what UTF-8 cannot encode.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ud800-\udfff]")
_NEEDS_NO_QUOTES = re.compile(r"-?\w[\w.+/-]*")
_WHOLE_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE]\+?\d+)?", re.ASCII)


def as_csv(contents: Contents, losses: list[str]) -> Save:
    """A plain table, which any program can load. The direction is therefore a column."""
    nodes, layers, rows, direction = _edge_list(contents, losses, _as_cell)
    nodes, layers = ([_quoted(as_spreadsheet_text(x)) for x in names] for names in (nodes, layers))
    columns = _EXTENDED if _joins_layers(rows) else ("source", "target", "layer", "weight")

    def lines() -> Iterator[str]:
        yield ",".join((*columns, "direction"))
        yield from (f"{line},{direction}" for line in _lines(rows, nodes, layers, columns, ","))

    return lambda file: write_lines(file, lines())


def as_edges(contents: Contents, losses: list[str]) -> Save:
    """The columns of muxViz, below two lines of comment."""
    nodes, layers, rows, direction = _edge_list(contents, losses, _on_one_line)
    nodes, layers = (list(map(_quoted, names)) for names in (nodes, layers))
    columns = _EXTENDED if _joins_layers(rows) else ("layer", "source", "target", "weight")

    def lines() -> Iterator[str]:
        yield f"# mmc_fast: {direction}"
        yield f"# {' '.join(columns)}"
        yield from _lines(rows, nodes, layers, columns, " ")

    return lambda file: write_lines(file, lines())


def as_mpx(contents: Contents, losses: list[str]) -> Save:
    """The comments tell `read` what multinet has no words for."""
    labels, places = contents.labels, contents.coordinates
    clean_layer = _not_a_direction if contents.has_interlayer else _on_one_line
    texts = {
        "actors": as_texts(labels.nodes, "node", losses, _on_one_line),
        "layers": as_texts(labels.layer_names, "layer", losses, clean_layer),
    }
    nodes, layers = (list(map(_quoted, names)) for names in texts.values())
    rows, directed = edge_rows(contents, losses)
    rows = rows if len(rows.weights) else _zero_loops(1, 1)
    multilayer, direction = _joins_layers(rows), "DIRECTED" if directed else "UNDIRECTED"

    def lines() -> Iterator[str]:
        yield from ("#TYPE", "multilayer" if multilayer else "multiplex", "-- weights: weight")
        for (kind, names), given in zip(
            texts.items(), (labels.nodes, labels.layer_names), strict=True
        ):
            if are_integers(given) and len(set(given)) == len(names):
                yield f"-- {kind}: integers"
        yield "#LAYERS"
        yield from (f"{layer},{direction},LOOPS" for layer in layers)
        if multilayer:
            pairs = np.unique(np.sort([rows.source_layers, rows.target_layers], axis=0), axis=1)
            yield from (f"{layers[a]},{layers[b]},{direction}" for a, b in pairs.T if a != b)
        if places is None:
            yield from ("#ACTORS", *nodes)
        else:
            yield from ("#ACTOR ATTRIBUTES", "x,numeric", "y,numeric", "#ACTORS")
            for node, place in zip(nodes, places.tolist(), strict=True):
                yield ",".join([node, *(number(x) if math.isfinite(x) else "NA" for x in place)])
        yield from ("#EDGE ATTRIBUTES", "weight,numeric", "#EDGES")
        columns = _EXTENDED if multilayer else ("source", "target", "layer", "weight")
        yield from _lines(rows, nodes, layers, columns, ",")

    return lambda file: write_lines(file, lines())


def _edge_list(
    contents: Contents, losses: list[str], clean: Clean
) -> tuple[list[str], list[str], Rows, str]:
    labels = contents.labels
    nodes, node_order = _ids(labels.nodes, "node", losses, clean)
    layers, layer_order = _ids(labels.layer_names, "layer", losses, clean)
    rows, directed = edge_rows(contents, losses)
    if contents.coordinates is not None:
        losses.append("the nodes' coordinates")
    # A reader sorts the nodes and numbered layers, and knows only those that some row names.
    used = np.zeros(len(nodes), np.bool_)
    used[rows.sources] = used[rows.targets] = True
    # The apostrophe that guards a formula would take part in that sorting.
    guarded = any(as_spreadsheet_text(node) != node for node in nodes)
    nodes_follow = used.all() and node_order == sorted(node_order) and not guarded
    layers_follow = all(layer.n_entries or layer.n_loops for layer in contents.layers) and (
        isinstance(layer_order[0], str) or layer_order == sorted(layer_order)
    )
    if not (nodes_follow and layers_follow):
        counts = 1 if nodes_follow else len(nodes), len(layers)
        rows = joined(_zero_loops(*counts), rows)
    return nodes, layers, rows, "directed" if directed else "undirected"


def _ids(
    labels: Sequence[Any], kind: str, losses: list[str], clean: Clean
) -> tuple[list[str], list[Any]]:
    """The labels as text, and as a reader will see them: integers, if they all look so."""
    given = [clean(str(label)) for label in labels]
    if are_integers(labels) or not all(map(_WHOLE_NUMBER.fullmatch, given)):
        texts = as_texts(labels, kind, losses, clean)
        numbered = are_integers(labels) and len(set(labels)) == len(labels)
        return texts, list(labels) if numbered else texts
    if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", x) for x in given) and len(set(given)) == len(given):
        losses.append(f"{kind} labels that are digits as text ({labels[0]!r} becomes {given[0]})")
        return given, list(map(int, given))
    # As integers, 007 and 7.0 would both be 7.
    texts = as_texts(labels, kind, losses, lambda text: f"{kind} {clean(text)}")
    return texts, texts


def _zero_loops(n_nodes: int, n_layers: int) -> Rows:
    """Rows that are no edges, and name the first so many nodes and layers in order."""
    steps = np.arange(max(n_nodes, n_layers))
    nodes, layers = np.minimum(steps, n_nodes - 1), np.minimum(steps, n_layers - 1)
    return Rows(nodes, layers, nodes, layers, np.zeros(len(steps)))


def _joins_layers(rows: Rows) -> bool:
    return bool(np.any(rows.source_layers != rows.target_layers))


def _lines(
    rows: Rows, nodes: list[str], layers: list[str], columns: Sequence[str], separator: str
) -> Iterator[str]:
    fields = (_EXTENDED.index("source_layer" if name == "layer" else name) for name in columns)
    line = separator.join(f"{{{field}}}" for field in fields).format
    for source, source_layer, target, target_layer, weight in rows.each():
        ends = nodes[source], layers[source_layer], nodes[target], layers[target_layer]
        yield line(*ends, number(weight))


def _on_one_line(text: str) -> str:
    """Readers of these formats take a row from one line, and trim each field."""
    return _UNPRINTABLE.sub(" ", text).strip() or "unnamed"


def _not_a_direction(text: str) -> str:
    """In a line that declares a pair of layers, these words would end the names."""
    text = _on_one_line(text)
    return f"{text} layer" if text.upper() in ("DIRECTED", "UNDIRECTED") else text


def _as_cell(text: str) -> str:
    """`read` removes the apostrophe that guards a formula, even if it was the label's own."""
    text = _on_one_line(text)
    return text[1:].strip() if as_spreadsheet_text(text[1:]) == text else text


def _quoted(text: str) -> str:
    return text if _NEEDS_NO_QUOTES.fullmatch(text) else '"' + text.replace('"', '""') + '"'
