"""A block of L as an explicit graph, and solves with it at any shift."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._model._network import Multiplex
from ..._support._checks import Floats
from ._arnoldi import Operator, Vector
from ._ranking import Unresolved
from ._together import cached

_Value = TypeVar("_Value")


class Generator:
    """`rates` between vertices, and `losses` from each. Vertices past `n_states` are relays."""

    def __init__(self, rates: sp.csr_array[np.float64], losses: Floats, n_states: int) -> None:
        self._rates, self._losses, self._n_states = rates, losses, n_states
        self._leaving = rates.sum(axis=1) + losses

    @cached
    def _parts(self) -> tuple[Any, Any, Any]:
        """The moves from state to state, into relays, and out of them."""
        count, rates = self._n_states, self._rates
        return rates[:count, :count], rates[:count, count:], rates[count:, :count]

    def multiply(self, x: Floats) -> Floats:
        """x L."""
        direct, inward, outward = self._parts
        product: Floats = x * self._leaving[: len(x)] - x @ direct - (x @ inward) @ outward
        return product

    def dense(self) -> Floats:
        direct, inward, outward = self._parts
        moves: Floats = (direct + inward @ outward).toarray()
        return np.diag(self._leaving[: self._n_states]) - moves

    def _on_states(self, value: complex) -> Vector:
        return np.where(np.arange(len(self._leaving)) < self._n_states, value, 0.0)

    def exact_solver(self) -> Operator | None:
        """b ↦ b L⁻¹ by the core's elimination, or None if that is not cheap.

        The losses lead to one more vertex, which starts the walker afresh, so that this is a chain.
        """
        count = len(self._leaving)
        losses, restart = self._losses, np.ones((1, count))
        parts: Any = [[self._rates, sp.csr_array(losses[:, None])], [sp.csr_array(restart), None]]
        weights = sp.block_array(parts)
        factor = Multiplex([weights]).chain()._core.factor(0.5, True)
        if factor is None:
            return None
        # The chain's L(½) is our matrix with each row divided by twice its diagonal.
        divisors = 2.0 * self._leaving[: self._n_states]
        restarted = factor.pi[: self._n_states] / factor.pi[-1]

        def solve(b: Floats) -> Floats:
            x = factor.solve(np.r_[b, np.zeros(count - len(b)), -b.sum()])
            solution: Floats = (x[: len(b)] - x[-1] * restarted) / divisors
            return solution

        return solve

    def _transposed(self, shift: complex) -> sp.csc_array[Any]:
        diagonal = sp.diags_array(self._leaving - self._on_states(shift))
        return sp.csc_array((diagonal - self._rates).T)

    @cached
    def _hubs_last(self) -> NDArray[np.intp] | None:
        """An order of elimination, if there are hubs: they slow SuperLU's own search to a crawl."""
        size = len(self._leaving)
        degrees = np.diff(self._rates.indptr) + np.bincount(self._rates.indices, minlength=size)
        hubs = degrees > 2000
        if not hubs.any() or hubs.all():
            return None
        others = np.flatnonzero(~hubs)
        factor = _factorise(self._transposed(-1.0)[others][:, others], "MMD_AT_PLUS_A")
        return np.concatenate([others[np.argsort(factor.perm_c)], np.flatnonzero(hubs)])

    def solvers(self, shift: complex) -> tuple[Operator, Operator]:
        """b ↦ b (L − shift)⁻¹ and b ↦ (L − shift)⁻¹ b.

        With |1 − shift| ≥ 1 the diagonal dominates, so no pivots are sought.
        """
        matrix, order = self._transposed(shift), self._hubs_last
        if order is None:
            factor, order = _factorise(matrix, "MMD_AT_PLUS_A"), np.arange(len(self._leaving))
        else:
            factor = _factorise(matrix[order][:, order], "NATURAL")
        places = np.argsort(order)[: self._n_states]

        def solve(b: Vector, side: str = "N") -> Vector:
            padded = np.zeros(len(order), matrix.dtype)
            padded[places] = b
            solution: Vector = factor.solve(padded, side)[places]
            return solution

        return solve, lambda b: solve(b, "T")


def _factorise(matrix: sp.csc_array[Any], ordering: Any) -> Any:
    from scipy.sparse.linalg import splu

    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    options: Any = {"SymmetricMode": True}
    try:
        return interruptibly(lambda: splu(matrix, ordering, 0.0, options=options))
    except RuntimeError as error:
        raise Unresolved(f"a factorisation failed ({error})") from None


def interruptibly(work: Callable[[], _Value]) -> _Value:
    """Run a long call into compiled code on a thread, so that Ctrl-C is still heard."""
    from concurrent.futures import Future, wait

    future: Future[_Value] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()
