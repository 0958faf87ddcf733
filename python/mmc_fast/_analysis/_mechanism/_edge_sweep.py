"""The net flow along single edges, over many values of ω."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._frozen import Result, expect_array
from ..._model._chain import MultiplexChain, checked_chain
from ..._solve._stationary import warn_of_transients
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import InputError
from ._pairs import Pairs, States, distributions, end_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class EdgeSweep(Result):
    """The net flow along each chosen edge at each ω.

    Attributes
    ----------
    chain : MultiplexChain
    omega : array
    sources, targets : integer array of shape (edges,)
        The states p and q.
    net : array of shape (len(omegas), edges)
        Δ_pq.
    """

    chain: MultiplexChain
    omega: Floats
    sources: States
    targets: States
    net: Floats
    _tol: float

    @property
    def interlayer(self) -> NDArray[np.bool_]:
        """Whether each edge joins two layers."""
        n_nodes = self.chain.n_nodes
        return np.not_equal(self.sources // n_nodes, self.targets // n_nodes)

    @property
    def best_omega(self) -> Floats:
        """For each edge, the ω at which |Δ_pq| is largest; NaN if Δ_pq is always zero.

        It does not depend on the grid: 0, 1 and all from 10⁻⁶ to 1 − 10⁻⁶ are searched, on first
        use, for the price of about seven sweeps.
        """
        return self._peaks[0]

    @property
    def best_net(self) -> Floats:
        """For each edge, Δ_pq at `best_omega`."""
        return self._peaks[1]

    @cached_property
    def _peaks(self) -> list[Floats]:
        from ._peaks import peaks

        pairs = Pairs.between(self.chain, self.sources, self.targets)
        return [_checks.read_only(array) for array in peaks(self.chain, pairs, self._tol)]

    def to_frame(self) -> pd.DataFrame:
        """A row for each edge: its two ends, interlayer, best_omega and best_net."""
        import pandas as pd

        ends = end_columns(self.chain._labels, self.sources, self.targets)
        values = {name: getattr(self, name) for name in ("interlayer", "best_omega", "best_net")}
        return pd.DataFrame({**ends, **values})

    def _validate(self) -> None:
        edges = _checked_edges(checked_chain(self.chain), np.c_[self.sources, self.targets])
        expect_array(self.net, "net", (len(_checks.omega_grid(self.omega)), len(edges)))

    def __repr__(self) -> str:
        return f"<EdgeSweep: {len(self.sources):,} edges, {len(self.omega):,} points>"


def sweep_edges(
    chain: MultiplexChain,
    omegas: ArrayLike,
    edges: ArrayLike | None = None,
    *,
    top: int | None = None,
    tol: float = 1e-9,
) -> EdgeSweep:
    """Each edge's net flow against ω, and its own best ω, as in the paper's Fig. 9 and 10.

    Parameters
    ----------
    chain : MultiplexChain
    omegas : array
        Values from 0 to 1, in any order.
    edges : integer array of shape (edges, 2), optional
        Pairs (p, q) of states, each ``layer * N + node``. By default every edge, from the largest
        net flow on the grid down, and turned so that its largest net flow is positive.
    top : int, optional
        Instead of `edges`: keep only this many of the default ones.
    tol : float
        A bound on ‖π̂ − π‖₁ at each point.
    """
    chain, grid, tol = checked_chain(chain), _checks.omega_grid(omegas), _checks.tolerance(tol)
    if edges is not None and top is not None:
        raise InputError("edges and top both choose the edges; give only one of them")
    top = None if top is None else _checks.whole_number(top, "top")
    chosen = None if edges is None else _checked_edges(chain, edges)
    warn_of_transients(chain)
    pairs = Pairs.of_edges(chain) if chosen is None else Pairs.between(chain, *chosen.T.copy())
    count = len(pairs.sources[:top])
    remedy = "choose fewer edges, as with top=100"
    _core.require_memory(24.0 * count * len(grid), "this sweep of edges", remedy)
    if count < len(pairs.sources):
        largest = np.zeros(len(pairs.sources))
        for point in distributions(chain, grid, tol):
            largest = np.maximum(largest, np.abs(pairs.flow(*point)[0]))
        pairs = pairs.take(np.argsort(-largest, kind="stable")[:top])
    net = np.empty((len(grid), count))
    for row, point in enumerate(distributions(chain, grid, tol)):
        net[row] = pairs.flow(*point)[0]
    if chosen is not None:
        return EdgeSweep(chain, grid, pairs.sources, pairs.targets, net, tol)
    highest, lowest = net.max(axis=0), net.min(axis=0)
    turned, order = -lowest > highest, np.argsort(np.minimum(-highest, lowest), kind="stable")
    net[:, turned] *= -1
    sources, targets = np.where(turned, pairs[1::-1], pairs[:2])[:, order]
    return EdgeSweep(chain, grid, sources, targets, net[:, order], tol)


def _checked_edges(chain: MultiplexChain, edges: ArrayLike) -> States:
    array = _checks.real_array(edges, "edges")
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind not in "iu":
        raise InputError(
            f"edges is {edges!r:.60}; give a list of pairs of states, each layer * N + node"
        )
    layers, nodes = np.divmod(array.astype(np.int64), chain.n_nodes)
    outside = ((layers < 0) | (layers >= chain.n_layers)).any(axis=1)
    one_step = (layers[:, 0] == layers[:, 1]) != (nodes[:, 0] == nodes[:, 1])
    for wrong, remedy in (
        (outside, f"choose states from 0 to {chain.n_states - 1}"),
        (~one_step, "choose two nodes of one layer, or two layers of one node"),
    ):
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(f"edges[{row}] is {tuple(array[row].tolist())}; {remedy}")
    return array.astype(np.intp)
