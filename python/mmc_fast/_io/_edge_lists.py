"""Edge lists: layered, extended, and one file a layer."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from .._model._edges import (
    Indices,
    Weights,
    check_weights,
    counted,
    interlayer_weights,
    orient,
    roles_of,
    split_layers,
    split_states,
    square_matrix,
)
from .._model._network import Multiplex
from .._support._errors import InputError
from ._fields import is_number, split
from ._header import find_columns, format_of
from ._ids import Numbered, number_ids
from ._labels import LabelTable, read_label_table
from ._options import Options
from ._paths import base_name, table_beside
from ._table import Table

# Fewer layers than this are believable whatever the number of nodes.
_MANY_LAYERS = 10


class EdgeList:
    """A table whose columns have been identified."""

    def __init__(self, table: Table, options: Options, format: str | None, notes: list[str]):
        self.table = table
        self.columns, self.stated = find_columns(table, options, format, notes)
        self.format = format_of(self.columns)
        self._options = options
        self._notes = notes
        if options.comments is None:
            self._refuse_doubtful_comments()
        self._refuse_second_header()

    def ids(self, *roles: str) -> list[tuple[Table, int]]:
        return [(self.table, self.columns[role]) for role in roles]

    def weights(self, loops: NDArray[np.bool_]) -> Weights:
        """The checked weights; `loops` marks the rows that join a state to itself."""
        table, name = self.table, self.table.path.name
        if self.columns.get("weight", table.width) >= table.width:
            weights = np.ones(table.n_rows)
        else:
            weights, missing = table.numbers(self.columns["weight"])
            if missing.any():
                weights = np.where(missing, 1.0, weights)
                self._notes.append(
                    f"weight 1 for {counted(int(missing.sum()), 'row')} of {name} without one"
                )
        if self._options.drop_diagonal and loops.any():
            weights = np.where(loops, 0.0, weights)
        if zeros := len(weights) - int(np.count_nonzero(weights)):
            cause = "a zero weight or a loop" if self._options.drop_diagonal else "a zero weight"
            self._notes.append(f"no edge for {counted(zeros, 'row')} of {name} with {cause}")
        return check_weights(weights, table.locate, self._notes, self._options.negative)

    def _refuse_doubtful_comments(self) -> None:
        """A row that starts with a hashtag must not pass for a comment."""
        table = self.table
        if table.head_is_numeric(0):
            return
        widths = {len(fields) for _, fields in table.head}
        for line, comment in table.comments.items():
            fields = split(comment, table.separator)
            if (
                comment[1:2].isalnum()
                and len(fields) in widths
                and all(is_number(f) for k, f in enumerate(fields) if table.head_is_numeric(k))
            ):
                raise InputError(
                    f"{table.path}, line {line}: this may be a comment, or an edge that starts "
                    f'with the name {fields[0]!r}; pass comments="{comment[0]}" or comments=""'
                )

    def _refuse_second_header(self) -> None:
        """Files that were joined keep their headers, which must not become edges."""
        table, source, target = self.table, self.columns["source"], self.columns["target"]
        if not self.stated or table.integers(source) is not None or self._options.header is False:
            return
        first, second = table.text(source), table.text(target)
        words = ("source", "from", "node", "node1", "nodeid1", "src")
        for code in [k for k, value in enumerate(first.values) if value.casefold() in words]:
            for row in np.flatnonzero(first.codes == code):
                names = [first.values[code], second.values[second.codes[row]]]
                if roles_of(names) == ["source", "target"]:
                    raise InputError(
                        f"{table.locate(int(row))}: a second header; remove it (for nodes with "
                        "these names, pass header=False, skip_lines= and columns=)"
                    )


def read_edge_list(
    table: Table,
    options: Options,
    format: str | None,
    notes: list[str],
    label_files: tuple[Path | None, Path | None] | None = None,
) -> Multiplex:
    """Read one file that holds a whole network. `label_files` are for nodes and layers."""
    path = table.path
    edges = EdgeList(table, options, format, notes) if table.head else None
    if edges is None or not table.n_rows:
        raise InputError(f"{path}: there is no edge in this file")
    node_file, layer_file = label_files or (table_beside(path, "node"), table_beside(path, "layer"))
    if edges.format == "layer":
        return read_layer_files([edges], [base_name(path)], node_file, options, notes)
    nodes = _number_nodes([edges], node_file, options, notes)
    layer_roles = ("layer",) if edges.format == "layered" else ("source_layer", "target_layer")
    layer_table = _label_table(layer_file, options, notes)
    layers = number_ids(edges.ids(*layer_roles), layer_table, "layer", notes, stated=edges.stated)
    if layer_table is not None:
        layers = _without_unused(layers, notes)
    elif format is None and not edges.stated:
        _refuse_look_alike(table, len(layers.labels), len(nodes.labels))

    source, target = nodes.columns
    shape = n_layers, _ = len(layers.labels), len(nodes.labels)
    if edges.format == "layered":
        listed = split_layers(
            layers.columns[0], source, target, edges.weights(source == target), shape
        )
    else:
        listed = _split_extended(edges, nodes, layers)
    matrices, directed = orient(listed, options.directed, str(path), notes)
    interlayer = (
        interlayer_weights(matrices.pop(), n_layers) if edges.format == "extended" else None
    )
    return Multiplex(
        matrices,
        nodes.labels,
        layers.labels,
        interlayer=interlayer,
        coordinates=nodes.coordinates,
        notes=tuple(dict.fromkeys(notes)),
        directed=directed,
    )


def read_layer_files(
    files: Sequence[EdgeList],
    names: Sequence[str],
    node_file: Path | None,
    options: Options,
    notes: list[str],
) -> Multiplex:
    """Join files of ``node node [weight]``, one a layer."""
    place = str(files[0].table.path) + (" and the other layers" if len(files) > 1 else "")
    if not any(edges.table.n_rows for edges in files):
        raise InputError(f"{place}: there is no edge")
    nodes = _number_nodes(files, node_file, options, notes)
    listed = []
    for edges, source, target in zip(files, nodes.columns[::2], nodes.columns[1::2], strict=True):
        if not len(source):
            notes.append(f"{edges.table.path.name} has no edge")
        weights = edges.weights(source == target)
        if options.format is None and not edges.stated:
            _refuse_layered(edges.table, source, target, weights)
        listed.append(square_matrix(source, target, weights, len(nodes.labels)))
    matrices, directed = orient(listed, options.directed, place, notes)
    return Multiplex(
        matrices,
        nodes.labels,
        names,
        coordinates=nodes.coordinates,
        notes=tuple(dict.fromkeys(notes)),
        directed=directed,
    )


def _label_table(path: Path | None, options: Options, notes: list[str]) -> LabelTable | None:
    return read_label_table(path, options.encoding, notes) if path and options.labels else None


def _number_nodes(
    files: Sequence[EdgeList], node_file: Path | None, options: Options, notes: list[str]
) -> Numbered:
    columns = [column for edges in files for column in edges.ids("source", "target")]
    table = _label_table(node_file, options, notes)
    return number_ids(columns, table, "node", notes, stated=all(edges.stated for edges in files))


def _without_unused(layers: Numbered, notes: list[str]) -> Numbered:
    used = np.zeros(len(layers.labels), dtype=bool)
    for column in layers.columns:
        used[column] = True
    if used.all():
        return layers
    unused = layers.labels[~used]
    notes.append(
        f"left out {counted(len(unused), 'listed layer')} with no row, such as {unused[0]}"
    )
    number = np.cumsum(used) - 1
    return Numbered([number[column] for column in layers.columns], layers.labels[used], None)


def _refuse_look_alike(table: Table, n_layers: int, n_nodes: int) -> None:
    """Three columns are also one weighted layer, whose first column is as varied as its second."""
    if (
        n_layers >= _MANY_LAYERS
        and 4 * n_layers > n_nodes
        and all(len(f) == 3 for _, f in table.head)
    ):
        raise InputError(
            f"{table.locate(0)}: as layer node node, these rows give {n_layers:,} layers for "
            f'{n_nodes:,} nodes; pass format="layered" if that is right, format="layer" for rows '
            'of node node weight, or columns="source,target,layer"'
        )


def _refuse_layered(table: Table, source: Indices, target: Indices, weights: Weights) -> None:
    """The converse: a first column with a few values, and a third that is as varied as nodes."""
    if table.integers(2) is None or not len(source):
        return
    few = _MANY_LAYERS * np.count_nonzero(np.bincount(source))
    if np.count_nonzero(np.bincount(target)) > few and len(np.unique(weights)) > few:
        raise InputError(
            f"{table.locate(0)}: these rows look like layer node node, which is a whole network; "
            'read it alone or in a cohort, or pass format="layer" for rows of node node weight'
        )


def _split_extended(edges: EdgeList, nodes: Numbered, layers: Numbered) -> list[coo_array]:
    """The layers, then the interlayer weights as a matrix with one diagonal block a node."""
    (source, target), (source_layer, target_layer) = nodes.columns, layers.columns
    shape = len(layers.labels), len(nodes.labels)
    within = source_layer == target_layer
    weights = edges.weights(within & (source == target))
    if (crossing := ~within & (source != target) & (weights != 0)).any():
        row = int(np.argmax(crossing))
        raise InputError(
            f"{edges.table.locate(row)}: this row joins node {nodes.labels[source[row]]} in layer "
            f"{layers.labels[source_layer[row]]} to another node in another layer, so the network "
            "is not a multiplex; remove such rows, or pass columns= if the order is not "
            "node layer node layer"
        )
    return split_states((source_layer, source), (target_layer, target), weights, shape)
