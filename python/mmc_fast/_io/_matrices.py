"""From adjacency matrices, or one supra-adjacency matrix, to a network."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from .._model._edges import (
    check_weights,
    counted,
    interlayer_weights,
    orient,
    split_states,
    square_matrix,
)
from .._model._network import Multiplex
from .._support._errors import InputError
from ._options import Options

# Blocks smaller than this are diagonal by chance too often.
_LEAST_BLOCK = 8


class Matrix(NamedTuple):
    """A dense or sparse matrix, and where it came from."""

    values: Any
    place: str
    locate_row: Callable[[int], str] | None = None

    def locate(self, row: int, column: int) -> str:
        where = self.locate_row(row) if self.locate_row else f"{self.place}, row {row + 1}"
        return f"{where}, column {column + 1}"


def from_matrices(
    matrices: Sequence[Matrix],
    place: str,
    options: Options,
    notes: list[str],
    nodes: Sequence[Any] | None = None,
    names: Sequence[str] | None = None,
) -> Multiplex:
    """One matrix a layer; a single matrix is a supra-adjacency if `n_layers` is above 1."""
    entries = _checked_entries(matrices, options, notes)
    size = entries[0].shape[0]
    n_layers = options.n_layers or len(matrices)
    if supra := len(matrices) == 1 and n_layers > 1:
        listed = _split_supra(matrices[0], entries[0], n_layers)
        nodes = names = None
    else:
        listed = [square_matrix(entry.row, entry.col, entry.data, size) for entry in entries]
    for matrix in listed:
        matrix.eliminate_zeros()
    if options.directed is None and _are_triangular(entries):
        raise InputError(
            f"{place}: only one triangle of each matrix is filled; pass directed=False if it "
            "stands for a symmetric matrix, or else directed=True"
        )
    layers, directed = orient(listed, options.directed, place, notes, whole_matrices=True)
    interlayer = interlayer_weights(layers.pop(), n_layers) if supra else None
    if directed and options.directed is None:
        notes.append("taken as directed, from row to column: the matrices are not symmetric")
    return Multiplex(
        layers,
        nodes,
        names,
        interlayer=interlayer,
        notes=tuple(dict.fromkeys(notes)),
        directed=directed,
    )


def layers_if_supra(matrix: Any) -> int | None:
    """The number of layers, if a matrix has the pattern of a coupled supra-adjacency."""
    size = matrix.shape[0]
    rows, columns = matrix.nonzero()
    for n_layers in range(2, size // _LEAST_BLOCK + 1):
        n_nodes, remainder = divmod(size, n_layers)
        if not remainder:
            between = rows // n_nodes != columns // n_nodes
            coupled = between.sum() >= n_nodes * (n_layers - 1)
            if coupled and not ((rows - columns)[between] % n_nodes).any():
                return n_layers
    return None


def _entries(matrix: Matrix, first: Matrix) -> coo_array:
    values = matrix.values
    if values.dtype.kind not in "buif":
        raise InputError(f"{matrix.place}: weights must be real numbers, not {values.dtype}")
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.shape[0]:
        raise InputError(f"{matrix.place}: expected a square matrix, not the shape {values.shape}")
    if values.shape != first.values.shape:
        raise InputError(
            f"{matrix.place}: has {counted(values.shape[0], 'node')}, but {first.place} has "
            f"{first.values.shape[0]}; all layers need the same nodes"
        )
    return coo_array(values.astype(np.float64))


def _checked_entries(
    matrices: Sequence[Matrix], options: Options, notes: list[str]
) -> list[coo_array]:
    entries = [_entries(matrix, matrices[0]) for matrix in matrices]
    starts = np.cumsum([0, *(entry.nnz for entry in entries)])
    weights = np.concatenate([entry.data for entry in entries])
    diagonal = np.concatenate([entry.row == entry.col for entry in entries]) & (weights != 0)

    def locate(position: int) -> str:
        index = int(starts.searchsorted(position, side="right")) - 1
        entry, offset = entries[index], position - starts[index]
        return matrices[index].locate(int(entry.row[offset]), int(entry.col[offset]))

    if loops := int(diagonal.sum()):
        if options.drop_diagonal:
            weights[diagonal] = 0.0
            notes.append(f"dropped {counted(loops, 'diagonal value')}")
        elif (undefined := diagonal & ~np.isfinite(weights)).any():
            position = int(np.argmax(undefined))
            raise InputError(
                f"{locate(position)}: the diagonal holds {weights[position]}; "
                "pass drop_diagonal=True to leave it out"
            )
        else:
            notes.append(
                f"kept {counted(loops, 'diagonal value')} as loops (drop_diagonal=True drops them)"
            )
    weights = check_weights(weights, locate, notes, options.negative)
    for entry, start in zip(entries, starts, strict=False):
        entry.data = weights[start : start + entry.nnz]
    return entries


def _are_triangular(entries: Sequence[coo_array]) -> bool:
    above = any(entry.data[entry.row < entry.col].any() for entry in entries)
    below = any(entry.data[entry.row > entry.col].any() for entry in entries)
    return above != below


def _split_supra(matrix: Matrix, entries: coo_array, n_layers: int) -> list[coo_array]:
    """The layers, then the interlayer weights as a matrix with one diagonal block a node."""
    size = entries.shape[0]
    n_nodes, remainder = divmod(size, n_layers)
    if remainder:
        raise InputError(
            f"{matrix.place}: {size} rows do not divide into n_layers={n_layers} equal blocks"
        )
    source_layer, source = np.divmod(entries.row, n_nodes)
    target_layer, target = np.divmod(entries.col, n_nodes)
    if (
        crossing := (source_layer != target_layer) & (source != target) & (entries.data != 0)
    ).any():
        at = int(np.argmax(crossing))
        raise InputError(
            f"{matrix.locate(int(entries.row[at]), int(entries.col[at]))}: with "
            f"n_layers={n_layers} this entry joins two nodes in two layers, so the network is not "
            "a multiplex; check n_layers, and that the rows go layer by layer"
        )
    return split_states(
        (source_layer, source), (target_layer, target), entries.data, (n_layers, n_nodes)
    )
