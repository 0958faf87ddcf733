"""The term v₁ of π = v₀ + ε v₁ + …, the paper's Eq. B10, for layers that may be reducible.

With F and S the Laplacians of the fast and slow steps, v₁ F = −v₀ S fixes v₁ up to a multiple of
each closed class's distribution. The next order, v₂ F = −v₁ S, has a solution for only one choice
of these multiples, provided that the effective chain has a single closed class.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..._model._chain import MultiplexChain
from ..._solve._limits._fast import fast_chain
from ..._solve._limits._graph import (
    Indices,
    Mask,
    closed_classes,
    merged_names,
    recurrent_names,
    row_sums,
    totals,
)
from ..._solve._limits._hierarchy import limiting_pi
from ..._support._checks import Floats
from ..._support._errors import ReducibleChainError
from ._linear import ROUNDING, jitter, outflow, solve_grounded


def first_order(chain: MultiplexChain, end: float, tol: float) -> tuple[Floats, Floats, float]:
    """v₀ and v₁ over the states, and an estimate of the error in v₁."""
    graph, _, classes, local, local_error = fast_chain(chain, end, tol)
    pi, pi_error, _ = limiting_pi(chain, end, tol)
    recurrent = recurrent_names(chain, graph)
    kept = np.flatnonzero(recurrent >= 0)
    states = kept[kept < chain.n_states]
    # Relays take no time, so all of them may count as fast.
    orders = np.where(graph.sources < chain.n_states, graph.orders, 0)
    graph = graph._replace(orders=orders).renamed(recurrent)
    fast, slow = graph.matrix(0), graph.matrix(1)
    classes, local, v0 = closed_classes(fast), local[kept], np.zeros(graph.size)
    v0[: len(states)] = pi[states]

    # The effective chain, with the transient vertices left in so that it stays sparse.
    names = merged_names(classes)
    share = np.where(classes >= 0, local, 1.0)[graph.sources] * graph.rates
    leading = graph.orders == (classes >= 0)[graph.sources]
    merged = graph._replace(rates=share, orders=1 - leading.astype(np.int32)).renamed(names)
    effective = merged.matrix(0)
    slow_classes = closed_classes(effective)
    if slow_classes.max() > 0:
        sizes = np.bincount(slow_classes[names[: len(states)]] + 1)[1:]
        raise ReducibleChainError(
            f"the effective chain at omega={end:g} has {len(sizes):,} closed classes, so the "
            "derivative there needs higher orders; take it at an omega close by, or use "
            "teleport > 0",
            tuple(sorted(sizes.tolist(), reverse=True)),
        )

    relative = pi_error + local_error + ROUNDING
    ground, doubt = _busiest(classes, local, fast), outflow(jitter(relative * v0), slow)
    within, within_error = solve_grounded(fast, ground, -outflow(v0, slow), doubt, tol)
    b, doubt = (totals(names, -outflow(x, slow)) for x in (within, within_error))
    doubt += totals(names, outflow(jitter(relative * np.abs(within)), slow))
    ground = _busiest(slow_classes, totals(names, v0), effective)
    multiples, multiples_error = solve_grounded(effective, ground, b, doubt, tol)

    def on_states(inside: Floats, multiple: Floats) -> Floats:
        vector = np.zeros(chain.n_states)
        vector[states] = (inside + multiple[names] * local)[: len(states)]
        return vector - float(vector.sum()) * pi

    error = np.abs(on_states(within_error, multiples_error)).sum()
    size = 1 + np.abs(within).sum() + np.abs(multiples).sum()
    return pi, on_states(within, multiples), float(10 * error + 2 * relative * size)


def _busiest(classes: Indices, mass: Floats, rates: sp.csr_array[np.float64]) -> Mask:
    """The most visited vertex of each class, which the walk reaches soonest."""
    order = np.lexsort((-mass * row_sums(rates), classes))
    found, firsts = np.unique(classes[order], return_index=True)
    chosen = np.zeros(len(classes), dtype=bool)
    chosen[order[firsts[found >= 0]]] = True
    return chosen
