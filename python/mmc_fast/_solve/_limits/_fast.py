"""The fast chain alone: its closed classes, their distributions, and the chain between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ... import _core
from ..._model._chain import MultiplexChain
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError, TooLargeError
from ._classes import ClassSolver
from ._graph import (
    Graph,
    Indices,
    Matrix,
    closed_classes,
    graph_near,
    known_occupancy,
    row_sums,
    totals,
)

_REMEDY = "use .pi and .weights, which do not need it"
# The most transient vertices to eliminate as a dense matrix, which takes about a minute.
_MOST_DENSE = 8000


class FastChain(NamedTuple):
    """Over the vertices of `graph`. `local` sums to 1 over the states of each class."""

    graph: Graph
    rates: Matrix
    classes: Indices
    local: Floats
    error: float


def numbered_classes(chain: MultiplexChain, end: float, rates: Matrix) -> Indices:
    """The fast chain's closed classes, in order of layer near ω = 0 and of node near ω = 1.

    A slow relay has no fast edge, but is no class.
    """
    classes = closed_classes(rates)
    states = classes[: chain.n_states].reshape(chain._labels.shape)
    found, firsts = np.unique(states.T if end else states, return_index=True)
    in_order = found[np.argsort(firsts)]
    in_order = in_order[in_order >= 0]
    numbers = np.full(classes.max() + 2, -1)
    numbers[in_order] = np.arange(len(in_order))
    return numbers[classes]


def fast_chain(chain: MultiplexChain, end: float, tol: float) -> FastChain:
    graph = graph_near(chain, end)
    rates = graph.matrix(0)
    classes, leaving = numbered_classes(chain, end, rates), row_sums(rates)
    solver = ClassSolver(tol, entrywise=True)
    visits, _ = solver.visits(rates, classes, known_occupancy(chain, end, graph) * leaving)
    members = np.flatnonzero(classes[: chain.n_states] >= 0)
    times = visits[members] / np.where(leaving > 0, leaving, 1.0)[members]
    local = np.zeros(graph.size)
    local[members] = times / totals(classes[members], times)[classes[members]]
    return FastChain(graph, rates, classes, local, solver.rounding)


def effective_chain(chain: MultiplexChain, end: float, tol: float) -> Matrix:
    """From a class's own distribution: one slow step, then fast steps until a class is reached."""
    graph, rates, classes, local, error = fast_chain(chain, end, tol)
    if not error <= tol:
        raise ConvergenceError(f"the effective chain has an error of about {error:.1e}; {_REMEDY}")
    members, count = np.flatnonzero(classes >= 0), int(classes.max()) + 1
    ends = (members, classes[members])
    belongs = sp.csr_array((np.ones(len(members)), ends), shape=(graph.size, count))
    starts = sp.csr_array((local[members], ends[::-1]), shape=(count, graph.size))
    slow = graph.matrix(1)
    steps = starts @ slow
    # A step that reaches a slow relay is only half done.
    halfway = (np.arange(graph.size) >= chain.n_states) & (row_sums(slow) > 0)
    onward = sp.diags_array(halfway * 1.0) @ slow + sp.diags_array(~halfway * 1.0)
    transient = np.flatnonzero((classes < 0) & ~halfway & (row_sums(rates) > 0))
    moves = _product(steps, sp.csr_array(onward @ belongs))
    if len(transient):
        entering = _product(steps, sp.csr_array(onward)[:, transient])
        moves = moves + _absorbed(entering, rates[transient], transient, belongs)
    moves = sp.csr_array(moves - sp.diags_array(moves.diagonal()))
    staying = 1.0 - row_sums(moves)
    # What is left of a row that sums to 1 is rounding, not a loop.
    effective = sp.csr_array(moves + sp.diags_array(np.where(staying > 4e-15, staying, 0.0)))
    effective.eliminate_zeros()
    effective.sum_duplicates()
    return effective


def _product(left: Matrix, right: Matrix) -> Matrix:
    terms = float(np.diff(right.indptr)[left.indices].sum(dtype=np.float64))
    entries = min(terms, float(left.shape[0]) * right.shape[1])
    _core.require_memory(48.0 * entries, "the effective chain", _REMEDY)
    return sp.csr_array(left @ right)


def _absorbed(entering: Matrix, rows: Matrix, transient: Indices, belongs: Matrix) -> Matrix:
    """Where the flows `entering` the transient vertices end up.

    Each round eliminates vertices of low degree, no two of them neighbours. As in GTH elimination,
    nothing is subtracted, so a nearly closed set of vertices costs no accuracy.
    """
    within, out = rows[:, transient], sp.csr_array(rows @ belongs)
    arrived = sp.csr_array((entering.shape[0], belongs.shape[1]))
    rng = np.random.default_rng(0)
    while size := within.shape[0]:
        within = sp.csr_array(within - sp.diags_array(within.diagonal()))
        scale = sp.diags_array(1 / (row_sums(within) + row_sums(out)))
        within, out = sp.csr_array(scale @ within), sp.csr_array(scale @ out)
        if size <= _MOST_DENSE and within.nnz > 0.01 * size**2:
            return arrived + _product(entering, _destinations(within, out))
        if within.nnz > 100 * size:
            raise TooLargeError(
                f"the effective chain needs {size:,} well-connected transient states to be "
                f"eliminated, past the limit of {_MOST_DENSE:,}; {_REMEDY}"
            )
        edges = within.tocoo()
        cost = np.diff(within.indptr) * np.bincount(edges.col, minlength=size) + rng.random(size)
        waits = np.zeros(size, dtype=bool)
        waits[np.where(cost[edges.row] > cost[edges.col], edges.row, edges.col)] = True
        gone, kept = np.flatnonzero(~waits), np.flatnonzero(waits)
        onward, leaving, staying = within[gone][:, kept], out[gone], within[kept]
        arrived = arrived + _product(entering[:, gone], leaving)
        entering = entering[:, kept] + _product(entering[:, gone], onward)
        out = out[kept] + _product(staying[:, gone], leaving)
        within = staying[:, kept] + _product(staying[:, gone], onward)
    return arrived


def _destinations(within: Matrix, out: Matrix) -> Matrix:
    """The probability of leaving by each column of `out`, from each vertex."""
    size, used = within.shape[0], np.unique(out.indices)
    _core.require_memory(40.0 * size * (size + len(used)), "the effective chain", _REMEDY)
    found = sp.csr_array(_eliminate(sp.hstack([within, out[:, used]]).toarray()))
    return sp.csr_array((found.data, used[found.indices], found.indptr), shape=out.shape)


def _eliminate(rates: Floats) -> Floats:
    """The same by halves, for dense rates whose first columns are the vertices themselves."""
    half = len(rates) // 2
    if half == 0:
        return rates[:, 1:] / float(rates[:, 1:].sum())
    first = _eliminate(rates[:half])
    second = _eliminate(_rerouted(rates[half:], first))
    return np.vstack([_rerouted(first, second), second])


def _rerouted(rates: Floats, onward: Floats) -> Floats:
    """Passes on the rates in the first columns; a few rows at a time, to let Ctrl-C through."""
    result = rates[:, len(onward) :].copy()
    for row in range(0, len(rates), 128):
        result[row : row + 128] += rates[row : row + 128, : len(onward)] @ onward
    return result
