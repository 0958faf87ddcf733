"""The slowest eigenvalues at any ω, from one small space of eigenvectors found at a few.

With left vectors as the rows of V and right ones as the rows of W, it solves
V L(ω) Wᵀ x = μ V Wᵀ x, for which L_A and L_B are projected once. Such a two-sided value has the
product of the two residuals as its error (Stewart and Sun, Matrix Perturbation Theory, §V.2).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support._checks import Floats
from ._graph import Graph
from ._ranking import EPSILON, TINY, Complexes, Goal, Vector
from ._threads import side_by_side

# A new unit vector adds nothing if it is this near to the space: the vectors are no more accurate.
_DEPENDENT = 1e-8


@dataclass(frozen=True)
class Pairs:
    """Approximate eigenpairs at one ω, best first.

    `weights` has a column for each, which combines the right basis into its unit eigenvector.
    """

    decays: Complexes
    left_residuals: Floats
    right_residuals: Floats
    conditions: Floats
    weights: Vector


class _Side:
    """Orthonormal vectors, their images under L_A and L_B, and all the inner products of those."""

    def __init__(self, room: int, n_states: int) -> None:
        # Pages cost no memory until they are written to.
        self.stored = np.empty((room, 3, n_states))
        self.gram = np.zeros((room, 3, room, 3))
        self.count = 0

    @property
    def basis(self) -> Floats:
        return self.stored[: self.count, 0]

    def new_directions(self, vectors: Floats, earlier: Floats) -> Floats:
        """Orthonormal rows for what `vectors` add to the space and to the rows of `earlier`."""
        for least in (_DEPENDENT, 0.5):
            for known in (self.basis, earlier):
                vectors = vectors - (vectors @ known.T) @ known
            kept: list[Floats] = []
            for vector in vectors:
                for other in kept:
                    vector -= (vector @ other) * other
                if (length := np.linalg.norm(vector)) > least:
                    kept.append(vector / length)
            vectors = np.array(kept).reshape(len(kept), earlier.shape[1])
        return vectors

    def append(self, vectors: Floats, images: list[Floats]) -> None:
        old, self.count = self.count, self.count + len(vectors)
        new, n_states = slice(old, self.count), vectors.shape[1]
        for index, rows in enumerate([vectors, *images]):
            self.stored[new, index] = rows
        products = self.stored[: self.count].reshape(-1, n_states) @ (
            self.stored[new].reshape(-1, n_states).T
        )
        self.gram[: self.count, :, new] = products.reshape(self.count, 3, -1, 3)
        self.gram[new, :, : self.count] = products.T.reshape(-1, 3, self.count, 3)

    def residuals(self, omega: float, decays: Complexes, weights: Vector) -> Floats:
        """‖L x − μ x‖ for each column of weights, with what rounding may hide of it."""
        size = 3 * self.count
        gram = self.gram[: self.count, :, : self.count].reshape(size, size)
        terms = np.stack([-decays * weights, (1.0 - omega) * weights, omega * weights], axis=1)
        terms = terms.reshape(size, -1)
        squares = np.sum(terms.conj() * (gram @ terms), axis=0).real
        hidden = EPSILON * (np.sqrt(gram.diagonal()) @ np.abs(terms)) ** 2
        return np.asarray(np.sqrt(np.abs(squares) + hidden))


class SharedSpace:
    """Its vectors are scaled like `graph`, and orthogonal to the rows of `null`."""

    def __init__(self, graph: Graph, null: Floats, room: int) -> None:
        self._ends, self._null, self.room = (graph.end(0), graph.end(1)), null, room
        self._sides = _Side(room, graph.n_states), _Side(room, graph.n_states)
        # V Wᵀ, V L_A Wᵀ and V L_B Wᵀ; and the last two with the first divided out.
        self._projected = np.zeros((3, room, room))
        self._pencil: Vector = np.zeros((2, 0, 0))
        self._inverse_overlap: Vector = np.zeros((0, 0))

    @property
    def size(self) -> int:
        return self._sides[0].count

    @property
    def right_basis(self) -> Floats:
        return self._sides[1].basis

    def extend(self, left: Floats, right: Floats) -> None:
        """Add what is new in these unit rows, as far as there is room."""
        old, given, n_states = self.size, (left, right), left.shape[1]
        new = side_by_side(
            lambda side: self._sides[side].new_directions(given[side], self._null), (0, 1), n_states
        )
        # The two bases must stay equal in size, so the shorter one borrows from the other.
        short = int(len(new[1]) < len(new[0]))
        if len(new[0]) != len(new[1]):
            borrowed = self._sides[short].new_directions(
                new[1 - short][::-1], np.vstack([self._null, new[short]])
            )
            new[short] = np.vstack([new[short], borrowed])
        count = min(len(new[0]), len(new[1]), self.room - old)
        if not count:
            return

        def append(side: int) -> None:
            vectors = new[side][:count]
            images = [end.multiply(vectors, right=bool(side)) for end in self._ends]
            self._sides[side].append(vectors, [x - (x @ self._null.T) @ self._null for x in images])

        def project(side: int) -> Floats:
            rows = self._sides[side].stored[old : old + count].reshape(-1, n_states)
            return (self._sides[1 - side].basis @ rows.T).reshape(-1, count, 3)

        side_by_side(append, (0, 1), n_states)
        from_left, from_right = side_by_side(project, (0, 1), n_states)
        size = self.size
        self._projected[:, old:size, :size] = from_left.transpose(2, 1, 0)
        self._projected[:, :size, old:size] = from_right.transpose(2, 0, 1)
        self._inverse_overlap = np.linalg.pinv(self._projected[0, :size, :size], EPSILON)
        self._pencil = self._inverse_overlap @ self._projected[1:, :size, :size]

    def pairs(self, omega: float, goal: Goal, count: int) -> Pairs:
        """The best `count`. Those with large residuals may stand for no eigenvalue at all."""
        values, right = np.linalg.eig((1.0 - omega) * self._pencil[0] + omega * self._pencil[1])
        best = np.argsort(goal.gap(values), kind="stable")[:count]
        decays = values[best].astype(np.complex128)
        try:
            left = self._inverse_overlap.T @ np.linalg.solve(right.T, np.eye(len(values))[:, best])
        except np.linalg.LinAlgError:
            left = np.full((len(values), len(best)), 1.0 / EPSILON)
        # Each left vector has product 1 with its unit right vector.
        conditions, right = np.linalg.norm(left, axis=0).clip(min=TINY), right[:, best]
        left_residuals = self._sides[0].residuals(omega, decays, left / conditions)
        right_residuals = self._sides[1].residuals(omega, decays, right)
        return Pairs(decays, left_residuals, right_residuals, conditions, right)
