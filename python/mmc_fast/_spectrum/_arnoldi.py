"""Arnoldi's process, open to inspection after any step.

ARPACK hides the projected matrix, from which we read an eigenvalue's condition number and the
places where no eigenvalue can be hiding.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Floats
from ._ranking import EPSILON, Complexes

Vector: TypeAlias = NDArray[Any]
Operator: TypeAlias = Callable[[Vector], Vector]


class Ritz:
    """The eigenvalues of a projected matrix, largest modulus first, and how far to trust them."""

    def __init__(self, hessenberg: Vector) -> None:
        steps = hessenberg.shape[1]
        values, vectors = np.linalg.eig(hessenberg[:steps])
        ranks = np.argsort(-np.abs(values), kind="stable")
        self.values: Complexes = values[ranks].astype(np.complex128)
        self.vectors: Vector = vectors[:, ranks]
        try:
            duals = np.linalg.inv(self.vectors)
        except np.linalg.LinAlgError:
            duals = np.full((steps, steps), 1.0 / EPSILON)
        # The start is the sum of the Ritz vectors, each times its share.
        self.shares: Vector = duals[:, 0]
        self.conditions: Floats = np.abs(duals).max(axis=1).clip(min=1.0)
        self.residuals: Floats = np.abs(hessenberg[steps, steps - 1] * self.vectors[-1])
        self.lengths: Floats = np.abs(np.diagonal(hessenberg, -1))


class Arnoldi:
    """An orthonormal basis of start, operator(start), operator(operator(start)), ..."""

    def __init__(self, operator: Operator, start: Vector, most_steps: int) -> None:
        remedy = "use a smaller network"
        _core.require_memory((most_steps + 8.0) * start.nbytes, "the search for λ₂", remedy)
        self._operator = operator
        self._basis = np.empty((most_steps + 1, len(start)), start.dtype)
        self._hessenberg = np.zeros((most_steps + 1, most_steps), start.dtype)
        self._basis[0] = start / np.linalg.norm(start)
        self.steps = 0
        self.finished = False

    def advance(self, count: int) -> Ritz:
        """Take up to `count` steps; fewer if the basis is full or spans an invariant subspace."""
        for _ in range(count):
            if not self.finished:
                self._step()
        return Ritz(self._hessenberg[: self.steps + 1, : self.steps])

    def _step(self) -> None:
        known = self._basis[: self.steps + 1]
        column = self._hessenberg[:, self.steps]
        image = self._operator(known[-1])
        first = length = _length(image)
        for _ in range(3):
            overlaps = (known @ image.conj()).conj()
            image -= overlaps @ known
            column[: len(known)] += overlaps
            before, length = length, _length(image)
            if length > 0.1 * before:
                break
        self.steps += 1
        column[self.steps] = length
        self.finished = length <= EPSILON * first or self.steps == self._hessenberg.shape[1]
        if not self.finished:
            np.multiply(image, 1.0 / length, out=self._basis[self.steps])

    def combine(self, weights: Vector) -> Vector:
        """A combination of the basis vectors, real if it can be."""
        basis = self._basis[: self.steps]
        combination: Vector = np.ascontiguousarray(weights.real) @ basis
        if weights.imag.any():
            combination = combination + 1j * (np.ascontiguousarray(weights.imag) @ basis)
        return combination


def _length(vector: Vector) -> float:
    return float(np.vdot(vector, vector).real) ** 0.5
