"""What a chain's graph says about its spectrum, for every ω."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._model._chain import MultiplexChain
from ..._support._checks import Floats


class Structure:
    """Vertices are the states and then the relays, through which jumps pass in no time."""

    def __init__(self, chain: MultiplexChain) -> None:
        self.chain = chain
        self.recurrent = chain._core.recurrent()
        self.n_recurrent = int(self.recurrent.sum())

    @cached_property
    def _graph(self) -> tuple[int, NDArray[np.int32], Floats, NDArray[np.bool_]]:
        size, ends, rates, interlayer = self.chain._core.graph()
        return size, ends.view(np.int32).reshape(-1, 2).T, rates, interlayer

    @cached_property
    def _pattern(self) -> sp.csr_array[np.float64]:
        size, (sources, targets), rates, _ = self._graph
        return sp.csr_array((np.ones(len(rates)), (sources, targets)), shape=(size, size))

    @cached_property
    def rough_pi(self) -> Floats:
        """A few steps from the uniform distribution, which is enough to tell hubs from leaves."""
        start = self.recurrent / self.n_recurrent
        return self.chain._core.multiply(0.3, start, weight=-0.8, steps=4)

    def rates(self, omega: float) -> sp.csr_array[np.float64]:
        """The probability of each move between two vertices."""
        size, (sources, targets), rates, interlayer = self._graph
        weights = np.where(interlayer, omega, 1.0 - omega)
        weights[sources >= self.chain.n_states] = 1.0
        return sp.csr_array((rates * weights, (sources, targets)), shape=(size, size))

    @cached_property
    def components(self) -> NDArray[Any]:
        """The strong component of each vertex."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self._pattern, connection="strong")[1]

    def period(self, omega: float) -> int:
        """The period of the closed class, which must be the same at this ω as at any other."""
        if self._returns_at_coprime_times and 0.0 < omega < 1.0:
            return 1
        if (omega < 1.0 and self._holds_within) or (omega > 0.0 and self._holds_between):
            return 1
        return self._period_of_moves

    @cached_property
    def _returns_at_coprime_times(self) -> bool:
        """Settles the usual case with a few products, and without building the graph."""
        root, divisor = int(np.argmax(self.recurrent)), 0
        x = np.zeros(self.chain.n_states)
        x[root] = 1.0
        for time in range(1, 6):
            x = self.chain._core.multiply(0.5, x)
            # Rounding may leave a trace of a hold that is not there.
            divisor = math.gcd(divisor, time if x[root] > 1e-12 else 0)
            if divisor == 1:
                return True
        return False

    @cached_property
    def _holds_within(self) -> bool:
        network = self.chain.network
        holds = network.degrees == 0
        for index, layer in enumerate(network._layers):
            if layer.n_loops:
                holds[index] |= network.adjacency(index).diagonal() > 0
        return bool(holds.ravel()[self.recurrent].any())

    @cached_property
    def _holds_between(self) -> bool:
        coupling = self.chain.coupling
        if coupling._moves is None:
            holds = (coupling._profiles < 1.0) | (coupling.n_layers == 1)
        else:
            holds = coupling._stay > 0.0
        return bool((holds & self.recurrent.reshape(self.chain._labels.shape)).any())

    @cached_property
    def _period_of_moves(self) -> int:
        from scipy.sparse.csgraph import dijkstra

        root = int(np.argmax(self.recurrent))
        depths = dijkstra(self._pattern, indices=[root], min_only=True, unweighted=True)
        # A jump can land where it began, and a relayed switch has cycles of two and of three.
        if np.isfinite(depths[self.chain.n_states :]).any():
            return 1
        sources, targets = self._graph[1]
        inside = np.isfinite(depths[sources])
        slips = depths[sources[inside]] + 1 - depths[targets[inside]]
        return max(int(np.gcd.reduce(slips.astype(np.int64))), 1)
