"""From the matrices that users hold to the core's layers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .. import _core
from .._support._checks import complex_entry, real_array
from .._support._errors import InputError, TooLargeError


def as_matrices(layers: object) -> list[Any]:
    """Square arrays or sparse matrices of one size, still in the caller's types."""
    shape = getattr(layers, "shape", None)
    if shape is not None and len(shape) == 2:
        raise InputError(
            f"the layers are one matrix of shape {shape}; give a list with a matrix for each "
            "layer (a single layer is [matrix]), or an (I, N, N) array"
        )
    if isinstance(layers, sp.coo_array) and layers.ndim == 3:
        depth, rows, columns = layers.coords
        data, (count, *size) = layers.data, layers.shape
        picks = (depth == layer for layer in range(count))
        layers = [sp.coo_array((data[p], (rows[p], columns[p])), tuple(size)) for p in picks]
    if isinstance(layers, str | bytes) or shape == () or not isinstance(layers, Iterable):
        raise InputError(
            f"the layers are {layers!r:.60}; give a list of matrices, or open a file with read()"
        )
    matrices: list[Any] = [
        layer if sp.issparse(layer) else real_array(layer, f"layer {index}")
        for index, layer in enumerate(layers)
    ]
    if not matrices:
        raise InputError("there are no layers; give at least one matrix")
    for index, matrix in enumerate(matrices):
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
            raise InputError(
                f"layer {index} has shape {matrix.shape}; give a square matrix of at least one "
                "node for each layer, in a list or as an (I, N, N) array"
            )
        if matrix.shape != matrices[0].shape:
            raise InputError(
                f"layer {index} has shape {matrix.shape}, but layer 0 has {matrices[0].shape}; "
                "give every layer the same nodes, with empty rows for those that it lacks"
            )
    return matrices


def build_layers(layers: object) -> list[_core.Layer]:
    """The readers bring layers that are built already."""
    if isinstance(layers, list) and layers and isinstance(layers[0], _core.Layer):
        return layers
    matrices = as_matrices(layers)
    size = matrices[0].shape[0]
    n_states = size * len(matrices)
    if n_states > _core.MAX_STATES:
        raise TooLargeError(
            f"{n_states:,} states pass the limit of {_core.MAX_STATES:,}; use a smaller network"
        )
    copied = sum(m.size for m in matrices if not (m.dtype == np.float64 and _is_ready(m)))
    _core.require_memory(16.0 * copied + 40.0 * n_states, "the network", "use a smaller one")
    return _core.build_layers(
        size,
        [
            np.require(matrix, np.float64, ("C", "A", "E")).ravel()
            if isinstance(matrix, np.ndarray)
            else compressed_rows(matrix, f"layer {index}")
            for index, matrix in enumerate(matrices)
        ],
    )


def to_sparse(layer: _core.Layer) -> sp.csr_array[np.float64]:
    return sp.csr_array(layer.to_csr(), shape=(layer.n_nodes, layer.n_nodes))


def _is_ready(matrix: Any) -> bool:
    ready = matrix.flags.c_contiguous if isinstance(matrix, np.ndarray) else matrix.format == "csr"
    return bool(ready)


def compressed_rows(matrix: Any, place: str) -> tuple[NDArray[np.float64], Any, Any]:
    """Values, columns and row starts. The core checks those of a CSR matrix."""
    if matrix.format != "csr" or matrix.dtype.kind in "bc":
        matrix = checked_csr(matrix, place)
    indices = (matrix.indices, matrix.indptr)
    if not all(array.ndim == 1 and array.dtype.kind in "iu" for array in indices):
        raise _inconsistent(place, "they are not flat arrays of integers")
    kind = np.int32 if all(array.dtype == np.int32 for array in indices) else np.int64
    columns, starts = (np.require(array, kind, ("C", "A")) for array in indices)
    return np.require(matrix.data, np.float64, ("C", "A")).ravel(), columns, starts


def checked_csr(matrix: Any, place: str) -> sp.csr_array[np.float64]:
    """A private copy. SciPy's conversions trust the indices, and crash on bad ones."""
    if matrix.format in ("csr", "csc", "bsr"):
        _check_compressed(matrix, place)
    elif matrix.format == "lil":
        if [len(row) for row in matrix.rows] != [len(row) for row in matrix.data]:
            raise _inconsistent(place, "a row has more or fewer indices than values")
        matrix = matrix.tocsr()
        _check_compressed(matrix, place)
    try:
        entries = matrix.tocoo()
    except ValueError as error:
        raise _inconsistent(place, str(error)) from None
    data, rows, columns = entries.data, entries.row, entries.col
    if not data.shape == rows.shape == columns.shape:
        raise _inconsistent(place, "there are more or fewer indices than values")
    _check_range(rows, matrix.shape[0], "row", place)
    _check_range(columns, matrix.shape[1], "column", place)
    if data.dtype.kind == "c" and data.size:
        first = np.argmax(data.imag != 0)
        raise complex_entry(place, (rows[first], columns[first]), data[first])
    # Repeats add up, which in the matrix's own type could overflow.
    summed = sp.csr_array((data.real.astype(np.float64), (rows, columns)), shape=matrix.shape)
    if data.dtype == bool:
        np.minimum(summed.data, 1.0, out=summed.data)
    return summed


def _check_compressed(matrix: Any, place: str) -> None:
    block = matrix.blocksize if matrix.format == "bsr" else (1, 1)
    counts = (matrix.shape[0] // block[0], matrix.shape[1] // block[1])
    major, minor = counts[::-1] if matrix.format == "csc" else counts
    starts, stored = matrix.indptr, len(matrix.indices)
    if len(starts) != major + 1 or starts[0] != 0 or np.any(starts[1:] < starts[:-1]):
        raise _inconsistent(place, f"indptr must rise from 0 in {major + 1} steps")
    if not starts[-1] == stored == len(matrix.data):
        sizes = f"{stored} indices and {len(matrix.data)} values"
        raise _inconsistent(place, f"indptr ends at {starts[-1]}, with {sizes}")
    _check_range(matrix.indices, minor, "row" if matrix.format == "csc" else "column", place)


def _check_range(indices: NDArray[Any], size: int, axis: str, place: str) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < size:
        wrong = indices[np.argmax((indices < 0) | (indices >= size))]
        raise _inconsistent(place, f"there is a {axis} {wrong} of {size}")


def _inconsistent(place: str, fault: str) -> InputError:
    return InputError(
        f"{place}: the sparse indices are inconsistent: {fault}; rebuild it from its entries"
    )
