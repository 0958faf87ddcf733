"""A multiplex Markov chain, for every value of ω."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._frozen import Frozen
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import InputError
from .._support._labels import Labels
from ._coupling import Coupling, all_to_all, path
from ._layers import as_matrices
from ._network import Multiplex


class MultiplexChain(Frozen):
    """The chain P(ω) = (1 − ω) A + ω B, on states ``layer * N + node``.

    To start from adjacency matrices, use `Multiplex.chain`.

    Parameters
    ----------
    intra : sequence of (N, N) matrices, or array of shape (I, N, N)
        Each layer's row-stochastic transition matrix, dense or SciPy sparse.
    inter : "all", "path", Coupling, or row-stochastic array (I, I) or (N, I, I)

    Attributes
    ----------
    network : Multiplex
        For a chain made from transition matrices, they are its adjacency matrices.
    coupling : Coupling
    dangling : str
    teleport : float
    absent : {"keep", "skip"}
    """

    network: Multiplex
    coupling: Coupling
    dangling: str
    teleport: float
    absent: str
    _labels: Labels
    _core: _core.Chain

    def __init__(self, intra: Iterable[Any], inter: str | Coupling | ArrayLike = "all") -> None:
        matrices = as_matrices(intra)
        network = Multiplex(matrices)
        for index, (matrix, sums) in enumerate(zip(matrices, network.degrees, strict=True)):
            slack = _checks.row_sum_slack(matrix.dtype)
            if np.abs(sums - 1.0).max() > slack:
                columns: Floats = network.adjacency(index).sum(axis=0)
                _checks.check_stochastic(f"layer {index}", sums, columns, slack)
        vars(self).update(vars(self._on(network, inter, "stay", 0.0)))

    @classmethod
    def _on(cls, network: Multiplex, coupling: Any, dangling: str, teleport: float) -> Self:
        _checks.choice(dangling, "dangling", ("stay", "uniform", "error"))
        teleport = _checks.probability(teleport, "teleport")
        if dangling == "error" and not network.degrees.all():
            layers, nodes = np.nonzero(network.degrees == 0)
            raise InputError(
                f"node {network.nodes[nodes[0]]!r} (row {nodes[0]}) has no outgoing edge in layer "
                f"{network.layer_names[layers[0]]!r}, one of {len(nodes):,} such node-layer pairs; "
                'choose dangling="stay" or dangling="uniform"'
            )
        coupling = _resolve(coupling, network)
        arrays = coupling._for_core(network.n_nodes, network.n_layers)
        core = _core.Chain(network._layers, arrays, dangling == "uniform", teleport)
        chain = cls.__new__(cls)
        vars(chain).update(
            network=network,
            coupling=coupling,
            dangling=dangling,
            teleport=teleport,
            absent="keep",
            _labels=network._labels,
            _core=core,
        )
        return chain

    def _own(self, full: NDArray[Any]) -> NDArray[Any]:
        """From shape (..., I, N) to (..., n_states). It may be a view."""
        return self._labels.own(full)

    def _spread(self, own: NDArray[Any], fill: float = 0.0) -> NDArray[Any]:
        """From shape (..., n_states) to (..., I, N), with `fill` on the states that are skipped."""
        return self._labels.spread(own, fill)

    @property
    def _coupling_name(self) -> str:
        """The coupling in a few words, for the settings that are stored with a result."""
        return self.coupling._name

    @property
    def n_nodes(self) -> int:
        """N."""
        return self.network.n_nodes

    @property
    def n_layers(self) -> int:
        """I."""
        return self.network.n_layers

    @property
    def n_states(self) -> int:
        """N·I, or the number of present states if the absent ones are skipped."""
        states = self._labels.states
        return self.n_nodes * self.n_layers if states is None else len(states)

    def transition_matrix(self, omega: float) -> sp.csr_array[np.float64]:
        """P(ω), the paper's Eq. 1. Jumps make their rows dense within the layer."""
        return self._assemble(_checks.probability(omega, "omega"), "transition")

    def laplacian(self, omega: float) -> sp.csr_array[np.float64]:
        """The normalised supraLaplacian I − P(ω), the paper's Eq. 3.

        Each diagonal entry is the sum of its row's rates, so it is accurate even when tiny.
        """
        return self._assemble(_checks.probability(omega, "omega"), "laplacian")

    def _assemble(
        self,
        omega: float,
        kind: Literal["transition", "laplacian", "gross", "net"],
        pi: Floats | None = None,
    ) -> sp.csr_array[np.float64]:
        arrays = self._core.assemble(omega, kind, pi)
        matrix = sp.csr_array(arrays, shape=(self.n_nodes * self.n_layers,) * 2, copy=False)
        matrix.has_canonical_format = True
        return matrix

    def _state(self) -> dict[str, Any]:
        return {
            "network": self.network,
            "coupling": self.coupling,
            "dangling": self.dangling,
            "teleport": self.teleport,
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls._on(**state)

    def __repr__(self) -> str:
        teleport = f", teleport={self.teleport:g}" if self.teleport else ""
        sizes = f"{self.n_nodes:,} nodes, {self.n_layers:,} layers"
        return f"<MultiplexChain: {sizes}, dangling={self.dangling!r}{teleport}>"


def _resolve(coupling: Any, network: Multiplex) -> Coupling:
    weights = network._interlayer
    if coupling is None and weights is not None and weights.nnz:
        return Coupling._normalised(weights, network.n_nodes)
    if coupling is None or isinstance(coupling, str):
        name = _checks.choice("all" if coupling is None else coupling, "coupling", ("all", "path"))
        return all_to_all(network.n_layers) if name == "all" else path(network.n_layers)
    if isinstance(coupling, Coupling):
        return coupling
    return Coupling(coupling.toarray() if hasattr(coupling, "toarray") else coupling)


def checked_chain(chain: object) -> MultiplexChain:
    if isinstance(chain, MultiplexChain):
        return chain
    remedy = "call .chain() on the network" if isinstance(chain, Multiplex) else "make one first"
    raise InputError(f"this needs a MultiplexChain, not a {type(chain).__name__}; {remedy}")
