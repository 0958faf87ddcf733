"""A chain near an end of ω's range, as a graph whose rates are powers of a small ε.

Its vertices are the chain's own states, and then relays: extra vertices through which jumps and
all-to-all switches pass, so that the graph stays sparse. Time spent at a relay does not count.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ... import _core
from ..._model._chain import MultiplexChain
from ..._support._checks import Floats
from ..._support._sparse import Matrix

Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]


class Graph(NamedTuple):
    """Edge e has the rate ``rates[e] · ε ** orders[e]``. Edges may repeat; there are no loops."""

    size: int
    sources: Indices
    targets: Indices
    rates: Floats
    orders: Indices

    def matrix(self, order: int) -> Matrix:
        chosen = self.orders == order
        ends = (self.sources[chosen], self.targets[chosen])
        return sp.csr_array((self.rates[chosen], ends), shape=(self.size, self.size))

    def renamed(self, names: Indices) -> Graph:
        """Merges the vertices that share a name, and drops those named −1."""
        names = names.astype(np.int32)
        sources, targets = names[self.sources], names[self.targets]
        kept = (sources != targets) & (sources >= 0) & (targets >= 0)
        size = int(names.max()) + 1
        return Graph(size, sources[kept], targets[kept], self.rates[kept], self.orders[kept])


def graph_near(chain: MultiplexChain, end: float) -> Graph:
    """The states, then the relays. ε is ω / (1 − ω) near 0, and its inverse near 1."""
    size, ends, rates, interlayer = chain._core.graph()
    sources, targets = (ends[side::2].astype(np.int32) for side in (0, 1))
    return Graph(size, sources, targets, rates, (interlayer ^ bool(end)).astype(np.int32))


def recurrent_names(chain: MultiplexChain, graph: Graph) -> Indices:
    """Numbers the vertices of the chain's closed class in order, and gives −1 to the others."""
    kept = np.zeros(graph.size, dtype=bool)
    kept[: chain.n_states] = chain._core.recurrent()
    if graph.size > chain.n_states:
        kept[graph.targets[kept[graph.sources]]] = True
    return np.where(kept, np.cumsum(kept) - 1, -1)


def core_rates(rates: Matrix, among: Indices | None = None) -> _core.Rates:
    """The graph for the core's solver; or only the vertices `among`, which no edge may leave."""
    if among is not None and np.array_equal(among, np.arange(rates.shape[0])):
        among = None
    rows = rates if among is None else rates[among]
    size, targets = rows.shape[0], rows.indices
    if among is not None:
        places = np.empty(rates.shape[0], targets.dtype)
        places[among] = np.arange(size)
        targets = places[targets]
    sources = np.repeat(np.arange(size, dtype=np.uint32), np.diff(rows.indptr))
    return _core.Rates(size, size, sources, targets.astype(np.uint32), rows.data)


def closed_classes(rates: Matrix) -> Indices:
    """The number of each vertex's closed class, or −1 for a transient vertex."""
    return core_rates(rates).closed_classes(0.0)


def merged_names(classes: Indices) -> Indices:
    """Each closed class keeps its number, and the transient vertices follow."""
    transient = classes < 0
    return np.where(transient, classes.max() + np.cumsum(transient), classes)


def totals(groups: Indices, values: Floats, size: int = 0) -> Floats:
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


def known_occupancy(chain: MultiplexChain, end: float, graph: Graph) -> Floats:
    """A multiple of the fast chain's stationary vector where symmetry gives it; elsewhere NaN."""
    known, n_states = np.full(graph.size, np.nan), chain.n_states
    fast = graph.orders == 0
    moving = np.zeros(graph.size, dtype=bool)
    moving[graph.sources[fast]] = True
    if end == 0.0 and chain.teleport == 0.0:
        symmetric = np.array([layer.symmetric for layer in chain.network._layers])
        degrees, states = chain._own(chain.network.degrees), chain._labels.states
        layers = (np.arange(n_states) if states is None else states) // chain.n_nodes
        known[:n_states] = np.where(symmetric[layers] & (degrees > 0), degrees, np.nan)
    elif end == 1.0 and chain.coupling._is_all_to_all:
        arriving = totals(graph.targets[fast], graph.rates[fast], graph.size)
        known[:n_states], known[n_states:] = 1.0, arriving[n_states:]
    known[~moving] = np.nan
    return known
