"""Places for nodes."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._checks import Floats

# The layout works on all pairs of nodes.
MOST_NODES = 1000
_ROUNDS = 150


def in_unit_square(places: Floats) -> Floats:
    """Each axis is stretched on its own, so the units of the two need not agree."""
    low, span = places.min(axis=0), np.ptp(places, axis=0)
    return np.divide(places - low, span, out=np.full(places.shape, 0.5), where=span > 0)


def by_stress(size: int, edges: list[NDArray[np.intp]]) -> Floats:
    """Places whose distances follow the number of hops over all `edges`, by stress majorisation.

    The start is a circle in node order, so there is no randomness. The long axis is horizontal.
    """
    from scipy.sparse.csgraph import shortest_path

    ends = np.concatenate(edges).astype(np.int32)
    graph = sp.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(size, size))
    hops = shortest_path(graph, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    weights = np.divide(1.0, hops**2, out=np.zeros_like(hops), where=hops > 0)
    spread = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size)
    places = np.exp(2j * np.pi * np.arange(size) / size)
    for _ in range(_ROUNDS):
        offsets = places[:, None] - places
        pull = (weights * hops / np.maximum(np.abs(offsets), 1e-9) * offsets).sum(axis=1)
        places = spread @ pull.real + 1j * (spread @ pull.imag)
    places *= np.exp(-0.5j * np.angle(np.sum(places**2)))
    places *= -1 if places[0].real > places[-1].real else 1
    # Rounding keeps a straight line from being stretched into a zigzag.
    return np.column_stack([places.real, places.imag]).round(3)
