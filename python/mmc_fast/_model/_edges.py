"""From columns of ids and weights to the adjacency matrices of a multiplex.

Files, data frames and graphs all pass through here, so one set of rules holds for them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from .. import _core
from .._support._errors import InputError, TooLargeError
from ._layers import to_sparse

Indices: TypeAlias = NDArray[np.integer[Any]]
Weights: TypeAlias = NDArray[np.float64]
Locate: TypeAlias = Callable[[int], str]
"""Names the place that a row came from, for an error message."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_THREADED_FROM = 500_000

_NODE = "(node|actor|vertex)"
_FIRST = "(source|src|from|origin|start)"
_SECOND = "(target|tgt|dst|dest|destination|to|end)"
_PATTERNS = {
    "source": rf"{_NODE}?{_FIRST}{_NODE}?(id)?|({_NODE}(id)?|id)[1ai](id)?|u|i",
    "target": rf"{_NODE}?{_SECOND}{_NODE}?(id)?|({_NODE}(id)?|id)[2bj](id)?|v|j",
    "source_layer": rf"(layer{_FIRST}|{_FIRST}layer|layer(id)?[1a])(id)?",
    "target_layer": rf"(layer{_SECOND}|{_SECOND}layer|layer(id)?[2b])(id)?",
    "layer": r"layers?(id|name|label)?",
    "weight": r"(edge)?weights?|w",
    "node": rf"{_NODE}(id)?",
}


class Coded(NamedTuple):
    """A column whose row `k` holds ``values[codes[k]]``."""

    codes: Indices
    values: NDArray[Any]

    def first_row(self, chosen: Sequence[bool] | NDArray[np.bool_]) -> int:
        """The first row whose value is among those chosen."""
        return int(np.argmax(np.asarray(chosen)[self.codes]))


def counted(number: int, noun: str) -> str:
    """A number with its noun: ``1 row``, ``2,000 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plain_name(name: str) -> str:
    """A column name without its case and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def roles_of(names: Sequence[str]) -> list[str | None]:
    """The role that each name stands for; None where it is not known."""
    roles = [
        next((role for role, rule in _PATTERNS.items() if re.fullmatch(rule, plain)), None)
        for plain in map(plain_name, names)
    ]
    for twice, pair in (
        ("node", ["source", "target"]),
        ("layer", ["source_layer", "target_layer"]),
    ):
        if roles.count(twice) == 2:
            roles = [pair.pop(0) if role == twice else role for role in roles]
    return [None if role == "node" else role for role in roles]


def object_array(items: Iterable[Any]) -> NDArray[np.object_]:
    """One element an item, even where the items are tuples."""
    return np.fromiter(items, dtype=object)


def map_in_threads(
    work: Callable[[_Item], _Result], items: Sequence[_Item], size: int
) -> Iterator[_Result]:
    """Apply `work`, which releases the GIL, on several cores if `size` entries repay it."""
    threads = min(len(items), _core.num_threads()) if size >= _THREADED_FROM else 1
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)


def number_integers(columns: Sequence[Indices]) -> tuple[list[Indices], NDArray[Any]]:
    """Number the ids of all columns together by value; return the numbers and the ids."""
    size = max((column.itemsize for column in columns if len(column)), default=1)
    kind = {1: np.int8, 8: np.int64}.get(size, np.int32)
    numbers, ids = _core.rank_ids([np.require(column, kind, ("C", "A")) for column in columns])
    return list(numbers), ids


def number_labels(columns: Sequence[Coded], *, sort: bool) -> tuple[list[Indices], NDArray[Any]]:
    """Number the labels of all columns together: sorted if possible, or as they first appear."""
    import pandas as pd

    used = [values if sort else values[pd.unique(codes)] for codes, values in columns]
    labels = list(dict.fromkeys(chain.from_iterable(values.tolist() for values in used)))
    if sort:
        labels = sorted_if_possible(labels)
    number = {label: position for position, label in enumerate(labels)}
    numbers: list[Indices] = [
        np.fromiter(map(number.__getitem__, values.tolist()), np.int32)[codes]
        for codes, values in columns
    ]
    return numbers, object_array(labels)


def sorted_if_possible(labels: list[Any]) -> list[Any]:
    """The labels in order, or as they are if they cannot be compared."""
    try:
        return sorted(labels)
    except TypeError:
        return labels


def check_weights(
    weights: Weights, locate: Locate, notes: list[str], negative: str | None = None
) -> Weights:
    """Refuse non-finite weights, and treat negative ones as `negative` says (None: no choice)."""
    if not weights.size or (weights.min() >= 0 and weights.max() < np.inf):
        return weights
    finite = np.isfinite(weights)
    if not finite.all():
        row = int(np.argmin(finite))
        raise InputError(
            f"{locate(row)}: the weight is {weights[row]}; weights must be finite (0 is no edge)"
        )
    below = weights < 0
    found = counted(int(below.sum()), "negative weight")
    if negative == "clip":
        notes.append(f"set {found} to zero")
        return np.maximum(weights, 0.0)
    if negative == "abs":
        notes.append(f"took the absolute value of {found}")
        return np.abs(weights)
    row = int(np.argmax(below))
    remedy = (
        'pass negative="clip" to set them to zero or negative="abs" for absolute values'
        if negative
        else "set them to zero or take absolute values first"
    )
    raise InputError(
        f"{locate(row)}: the weight {weights[row]:g} is negative ({found} in all); {remedy}"
    )


def square_matrix(rows: Indices, columns: Indices, weights: Weights, size: int) -> coo_array:
    """The matrix in which repeated entries add up. Zeros stay stored, as pairs that were listed."""
    return coo_array((weights, (rows, columns)), shape=(size, size))


def split_layers(
    layer: Indices, source: Indices, target: Indices, weights: Weights, shape: tuple[int, int]
) -> list[coo_array]:
    """One matrix a layer, for a network of `shape` (layers, nodes)."""
    n_layers, n_nodes = shape
    if n_layers * n_nodes > _core.MAX_STATES:
        raise TooLargeError(
            f"{n_layers:,} layers of {n_nodes:,} nodes are more than {_core.MAX_STATES:,} states; "
            "check that the right column is taken for the layer"
        )
    # NumPy sorts keys of up to 16 bits in linear time.
    keys = layer.astype(np.min_scalar_type(n_layers))
    order = None if (keys[1:] >= keys[:-1]).all() else np.argsort(keys, kind="stable")
    ends = (keys if order is None else keys[order]).searchsorted(
        np.arange(n_layers + 1, dtype=keys.dtype)
    )

    def build(index: int) -> coo_array:
        span = slice(ends[index], ends[index + 1])
        rows = span if order is None else order[span]
        return square_matrix(source[rows], target[rows], weights[rows], n_nodes)

    return list(map_in_threads(build, range(n_layers), len(layer)))


def split_states(
    sources: tuple[Indices, Indices],
    targets: tuple[Indices, Indices],
    weights: Weights,
    shape: tuple[int, int],
) -> list[coo_array]:
    """Split edges whose ends are (layer, node), and which change at most one of the two.

    Returns the layers, then the interlayer weights as a matrix with one diagonal block a node.
    """
    (source_layer, source), (target_layer, target) = sources, targets
    n_layers, n_nodes = shape
    within = source_layer == target_layer
    layers = split_layers(
        source_layer[within], source[within], target[within], weights[within], shape
    )
    between = ~within & (source == target)
    block = source[between].astype(np.int64) * n_layers
    rows, columns = block + source_layer[between], block + target_layer[between]
    return [*layers, square_matrix(rows, columns, weights[between], n_nodes * n_layers)]


def interlayer_weights(matrix: coo_array | _core.Layer, n_layers: int) -> csr_array | None:
    """Fold a matrix with one (I, I) diagonal block a node into the shape (N * I, I)."""
    blocks = to_sparse(matrix) if isinstance(matrix, _core.Layer) else matrix.tocsr()
    if not blocks.data.any():
        return None
    parts = (blocks.data, blocks.indices % n_layers, blocks.indptr)
    return csr_array(parts, shape=(blocks.shape[0], n_layers))


def orient(
    listed: list[coo_array],
    directed: bool | None,
    place: str,
    notes: list[str],
    *,
    whole_matrices: bool = False,
) -> tuple[list[_core.Layer], bool]:
    """Settle the direction: each matrix W stays, or becomes max(W, Wᵀ).

    A list may give an undirected edge once, so asymmetry proves nothing there. It does in
    `whole_matrices`, which state both directions of every pair.
    """
    lists = [
        (
            matrix.shape[0],
            np.ascontiguousarray(matrix.row, np.int32),
            np.ascontiguousarray(matrix.col, np.int32),
            np.ascontiguousarray(matrix.data, np.float64),
        )
        for matrix in listed
    ]
    layers, pairs, both_ways, unequal = _core.layers_from_lists(lists, not directed)
    if directed:
        return layers, True
    if not unequal:
        if directed is None and not whole_matrices:
            notes.append("taken as undirected: every pair is listed both ways with one weight")
    elif directed is not None:
        if both_ways:
            notes.append(f"{counted(both_ways, 'pair')} given both ways kept the larger weight")
    elif whole_matrices:
        return _core.layers_from_lists(lists, False)[0], True
    elif both_ways:
        weights = ", not all with equal weights" if both_ways == pairs else ""
        raise InputError(
            f"{place}: cannot tell whether the edges are directed: {100 * both_ways / pairs:.3g}% "
            f"of the pairs ({both_ways:,} of {pairs:,}) are listed both ways{weights}; "
            "pass directed=True or directed=False"
        )
    else:
        notes.append("taken as undirected: no pair is listed both ways (directed=True overrides)")
    return layers, False
