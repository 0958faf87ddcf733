"""How a walker changes layer: the interlayer Markov chain P̃⁽ⁿ⁾ of each node."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._frozen import Frozen, expect_array
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import InputError
from ._interlayer import stacked


class Coupling(Frozen):
    """The interlayer chains of all nodes, in as little room as their form allows.

    Parameters
    ----------
    matrices : array of shape (I, I) or (N, I, I)
        Row-stochastic: one matrix for all nodes, or one for each.

    Attributes
    ----------
    n_layers : int
    n_nodes : int or None
        None if the coupling is the same for any number of nodes.
    """

    n_layers: int
    n_nodes: int | None
    # A move (from, to) has probability weight · profile[node]. There is one profile for all moves,
    # or one each; without moves, every other layer is alike. An axis of length 1 covers all nodes.
    _moves: NDArray[np.intp] | None
    _weights: Floats
    _profiles: Floats
    _stay: Floats

    def __init__(self, matrices: ArrayLike) -> None:
        array = _checks.real_array(matrices, "the coupling")
        if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2] or array.size == 0:
            raise InputError(
                f"the coupling has shape {array.shape}; give an (I, I) or an (N, I, I) array"
            )
        n_nodes, n_layers = len(array) if array.ndim == 3 else None, array.shape[-1]
        stack = array.reshape(-1, n_layers, n_layers)
        weights = stacked(stack, len(stack), n_layers, "the coupling")
        sums = stack.sum(axis=2, dtype=np.float64)
        node = int(np.argmax(np.abs(sums - 1.0).max(axis=1)))
        _checks.check_stochastic(
            f"the coupling of node {node}" if n_nodes else "the coupling",
            sums[node],
            stack[node].sum(axis=0, dtype=np.float64),
            _checks.row_sum_slack(array.dtype),
        )
        vars(self).update(vars(self._normalised(weights, n_nodes)))

    @classmethod
    def _of(cls, **parts: Any) -> Self:
        coupling = cls.__new__(cls)
        vars(coupling).update(parts)
        return coupling

    @classmethod
    def _normalised(cls, weights: sp.csr_array[np.float64], n_nodes: int | None) -> Self:
        """From stacked weights. A layer with none at some node keeps the walker."""
        n_layers, width = weights.shape[1], n_nodes or 1
        entries = weights.tocoo()
        totals: Floats = weights.sum(axis=1)
        if not np.isfinite(totals).all():
            raise InputError("the interlayer weights overflow when summed; rescale them")
        nodes, sources = np.divmod(entries.row.astype(np.intp), n_layers)
        chances, moving = entries.data / totals[entries.row], sources != entries.col
        stay = (totals == 0).reshape(width, n_layers).T.astype(np.float64)
        stay[sources[~moving], nodes[~moving]] = chances[~moving]
        pairs, move = np.unique((sources * n_layers + entries.col)[moving], return_inverse=True)
        remedy = "couple fewer pairs of layers, or use all_to_all or path with a switch per node"
        _core.require_memory(24.0 * len(pairs) * width, "this node-specific coupling", remedy)
        profiles = np.zeros((len(pairs), width))
        profiles[move, nodes[moving]] = chances[moving]
        if len(pairs) == n_layers * (n_layers - 1) > 0 and np.all(profiles == profiles[0]):
            switch = np.minimum(profiles[0] * (n_layers - 1), 1.0)
            # Rounding must not turn a walker that always switches into one that may stay.
            switch[stay[0] == 0] = 1.0
            return cls._all_to_all(n_layers, switch if n_nodes else switch[0, ...])
        shared = bool(np.all(profiles == profiles[:, :1]))
        return cls._of(
            n_layers=n_layers,
            n_nodes=n_nodes,
            _moves=np.column_stack(np.divmod(pairs, n_layers)),
            _weights=profiles[:, 0] if shared else np.ones(len(pairs)),
            _profiles=np.ones((1, 1)) if shared else profiles,
            _stay=stay,
        )

    @classmethod
    def _all_to_all(cls, n_layers: int, switch: Floats) -> Self:
        return cls._of(
            n_layers=n_layers,
            n_nodes=len(switch) if switch.ndim else None,
            _moves=None,
            _weights=np.empty(0),
            _profiles=switch.reshape(1, -1),
            _stay=np.empty((0, 1)),
        )

    def matrix(self, node: int = 0) -> Floats:
        """One node's interlayer transition matrix, of shape (I, I)."""
        node = _checks.whole_number(node, "node", least=0)
        if self.n_nodes is not None and node >= self.n_nodes:
            raise InputError(f"node is {node}; choose it below {self.n_nodes}")
        factors = self._profiles[:, min(node, self._profiles.shape[1] - 1)]
        if self._moves is None:
            others = self.n_layers - 1
            matrix = np.full((self.n_layers, self.n_layers), factors[0] / max(others, 1))
            np.fill_diagonal(matrix, 1.0 - factors[0] if others else 1.0)
            return matrix
        matrix = np.diag(self._stay[:, min(node, self._stay.shape[1] - 1)])
        matrix[self._moves[:, 0], self._moves[:, 1]] = self._weights * factors
        return matrix

    @property
    def _name(self) -> str:
        if self._moves is not None:
            return "matrix" if self.n_nodes is None else "a matrix for each node"
        switch = self._profiles[0]
        if np.any(switch != switch[0]):
            return "all, a switch for each node"
        return "all" if switch[0] == 1.0 else f"all, switch={float(switch[0])!r}"

    def _for_core(
        self, n_nodes: int, n_layers: int
    ) -> Floats | tuple[list[tuple[int, int, float]], Floats, Floats]:
        if self.n_layers != n_layers or self.n_nodes not in (None, n_nodes):
            nodes = "" if self.n_nodes is None else f" and {self.n_nodes} nodes"
            raise InputError(
                f"the coupling is for {self.n_layers} layers{nodes}, but the network has "
                f"{n_layers} layers and {n_nodes} nodes; make the coupling for this network"
            )

        def for_all_nodes(rows: Floats) -> Floats:
            return (rows if rows.shape[1] == n_nodes else rows.repeat(n_nodes, axis=1)).ravel()

        if self._moves is None:
            return for_all_nodes(self._profiles)
        moves = list(zip(*self._moves.T.tolist(), self._weights.tolist(), strict=True))
        return moves, for_all_nodes(self._profiles), for_all_nodes(self._stay)

    def _state(self) -> dict[str, Any]:
        return {
            "n_layers": self.n_layers,
            "n_nodes": self.n_nodes,
            "moves": self._moves,
            "weights": self._weights,
            "profiles": self._profiles,
            "stay": self._stay,
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        n_layers, n_nodes = _checks.whole_number(state["n_layers"], "n_layers"), state["n_nodes"]
        moves, weights = state["moves"], state["weights"]
        profiles, stay = state["profiles"], state["stay"]
        for name in ("weights", "profiles", "stay"):
            _checks.probabilities(state[name].ravel(), name)
        if not {profiles.shape[1], stay.shape[1]} <= {1, n_nodes}:
            raise ValueError("the coupling's arrays differ in their number of nodes")
        if moves is not None:
            expect_array(moves, "moves", (len(weights), 2), least=0)
            totals = np.broadcast_to(stay, (n_layers, n_nodes or 1)).copy()
            np.add.at(totals, moves[:, 0], weights[:, None] * profiles)
            if not np.all(np.abs(totals - 1.0) <= 1e-9):
                raise ValueError("the coupling's rows do not sum to 1")
        arrays = {"_moves": moves, "_weights": weights, "_profiles": profiles, "_stay": stay}
        return cls._of(n_layers=n_layers, n_nodes=n_nodes, **arrays)

    def __repr__(self) -> str:
        form = "all to all" if self._moves is None else f"{len(self._moves)} moves"
        nodes = "" if self.n_nodes is None else f", {self.n_nodes:,} nodes"
        return f"<Coupling: {self.n_layers} layers{nodes}, {form}>"


def all_to_all(n_layers: int, switch: ArrayLike = 1.0) -> Coupling:
    """An interlayer step leads to any other layer alike.

    Parameters
    ----------
    n_layers : int
    switch : float or array of shape (N,)
        aₙ, the probability that an interlayer step at node n does change the layer.
    """
    return Coupling._all_to_all(_checks.whole_number(n_layers, "n_layers"), _switch(switch))


def path(n_layers: int, switch: ArrayLike = 1.0, ends: str = "reflect") -> Coupling:
    """An interlayer step leads to the layer before or after, as with ordered frequency bands.

    Parameters
    ----------
    n_layers : int
    switch : float or array of shape (N,)
        aₙ, the probability that an interlayer step at node n does change the layer.
    ends : {"reflect", "hold"}
        The first and last layers pass on all of aₙ, or keep half of it. With two layers both
        give the swap.
    """
    hold = _checks.choice(ends, "ends", ("reflect", "hold")) == "hold"
    if _checks.whole_number(n_layers, "n_layers") <= 2:
        return all_to_all(n_layers, switch)
    rates, lower = _switch(switch), np.arange(n_layers - 1)
    moves = np.column_stack([np.r_[lower, lower + 1], np.r_[lower + 1, lower]])
    weights, leaving = np.full(len(moves), 0.5), np.ones((n_layers, 1))
    if hold:
        leaving[[0, -1]] = 0.5
    else:
        weights[[0, -1]] = 1.0
    return Coupling._of(
        n_layers=int(n_layers),
        n_nodes=len(rates) if rates.ndim else None,
        _moves=moves,
        _weights=weights,
        _profiles=rates.reshape(1, -1),
        _stay=1.0 - leaving * rates,
    )


def switch_rates(
    n_nodes: int, a: float, strategy: str, rng: int | np.random.Generator | None = None
) -> Floats:
    """The paper's four ways to give each node a switching probability aₙ from `a` to 1.

    Parameters
    ----------
    n_nodes : int
    a : float
    strategy : {"identical", "increasing", "decreasing", "random"}
        All equal to `a`; evenly from `a` up to 1; from 1 down to `a`; or uniform in between.
    rng : int or numpy.random.Generator, optional
        The seed for "random".

    Returns
    -------
    array of shape (N,)
    """
    n_nodes, a = _checks.whole_number(n_nodes, "n_nodes"), _checks.probability(a, "a")
    _checks.choice(strategy, "strategy", ("identical", "increasing", "decreasing", "random"))
    if strategy == "random":
        return _checks.generator(rng).uniform(a, 1.0, n_nodes)
    first, last = (1.0 if strategy == name else a for name in ("decreasing", "increasing"))
    return np.linspace(first, last, n_nodes)


def _switch(switch: ArrayLike) -> Floats:
    rates = _checks.probabilities(switch, "switch")
    if rates.size == 0:
        raise InputError("switch is empty; give one number, or one for each node")
    return rates
