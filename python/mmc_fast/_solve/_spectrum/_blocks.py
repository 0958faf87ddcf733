"""The diagonal blocks of L(ω): the closed class, and the transient states.

A block acts on row vectors divided by `scale`. For the closed class that is √π, in which measure
P is a contraction and a reversible P is symmetric, so eigenvalues are far better conditioned.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import scipy.sparse as sp

from ... import _core
from ..._support._checks import Floats
from ._arnoldi import Operator, Vector
from ._elimination import Generator
from ._ranking import EPSILON
from ._structure import Structure
from ._together import cached


class Block(ABC):
    """Attributes: `size`, its number of eigenvalues other than 1, and `scale`."""

    size: int
    scale: Floats
    generator: Generator

    def __init__(self) -> None:
        self._rng = np.random.default_rng(2020)

    @abstractmethod
    def multiply(self, x: Floats, keep: float = 0.0, weight: float = 1.0) -> Floats:
        """x (keep + weight · L), for an x that is not scaled."""

    @abstractmethod
    def polynomial(self, runs: list[list[float]], weight: float) -> Operator:
        """The product of (keep + weight · L) over all runs, deflated after each."""

    @abstractmethod
    def balance(self) -> None:
        """Replace the first, rough `scale` by the best one, at some cost."""

    def swirl(self) -> float:
        """A number c with (Im λ)² ≤ c (1 − |Re λ|) for every eigenvalue."""
        return 2.0

    def deflate(self, x: Vector) -> Vector:
        """Remove the eigenvalue 1 from a vector that is not scaled, in place."""
        return x

    @abstractmethod
    def eliminates_cheaply(self) -> bool: ...

    def dense(self) -> Floats:
        """L on scaled vectors, as a square matrix of side `size`."""
        return self.scale[:, None] * self.generator.dense() / self.scale

    def random(self) -> Floats:
        """A scaled vector whose part along any unit vector is standard normal."""
        x = self._rng.standard_normal(len(self.scale)) * self.scale
        return self.deflate(x) / self.scale

    def apply(self, y: Vector) -> Vector:
        """y L, for a scaled vector."""
        if np.iscomplexobj(y):
            return self.apply(y.real) + 1j * self.apply(y.imag)
        return self.multiply(y * self.scale) / self.scale

    def inverse(self, shift: complex) -> tuple[Operator, float]:
        """y ↦ y (L − shift)⁻¹, and by how much its rounding may move an eigenvalue of L."""
        solve, _ = self.generator.solvers(shift)
        return lambda y: self.deflate(solve(y * self.scale)) / self.scale, 2.0 * EPSILON

    def first_shift(self) -> complex:
        """Where to look for the eigenvalues nearest to 1."""
        return 0.0


class ClosedClass(Block):
    """Row vectors that sum to zero stay so under P, and hold every eigenvalue but the 1."""

    def __init__(self, structure: Structure, omega: float) -> None:
        super().__init__()
        self._structure, self._omega, self._core = structure, omega, structure.chain._core
        self._states = None if structure.recurrent.all() else structure.recurrent
        self.size = structure.n_recurrent - 1
        # An end of ω gets here only with one layer or one node, where L(½) is half of L.
        self._inside = omega if 0.0 < omega < 1.0 else 0.5
        self._scale_by(structure.rough_pi)

    def _scale_by(self, pi: Floats) -> None:
        pi = self._picked(pi)
        # An iteration may leave a zero where π is only small.
        pi = np.maximum(pi, max(pi[pi > 0].min(), 1e-290))
        self._pi = pi / pi.sum()
        self.scale = np.sqrt(self._pi)

    def balance(self) -> None:
        factor = self._factor
        self._scale_by(
            factor.pi if factor else self._core.stationary(self._inside, "auto", 1e-3)[0]
        )

    def _spread(self, x: Floats) -> Floats:
        if self._states is None:
            return x
        spread = np.zeros(len(self._states))
        spread[self._states] = x
        return spread

    def _picked(self, x: Floats) -> Floats:
        return x if self._states is None else x[self._states]

    def multiply(self, x: Floats, keep: float = 0.0, weight: float = 1.0) -> Floats:
        product = self._core.multiply(self._omega, self._spread(x), keep=keep, weight=weight)
        return self._picked(product)

    def polynomial(self, runs: list[list[float]], weight: float) -> Operator:
        return _core.Operator.polynomial(self._core, self.scale, self._omega, runs, weight)

    def swirl(self) -> float:
        """The largest Σⱼ Δᵢⱼ² / (Fᵢⱼ + Fⱼᵢ) / πᵢ, which is small for a nearly reversible chain.

        For a right eigenvector v, Im λ is a sum of Δᵢⱼ Im (v̄ᵢ vⱼ), and 1 ∓ Re λ one of
        Fᵢⱼ |vᵢ ∓ vⱼ|²; the Cauchy–Schwarz inequality bounds the first by the second.
        """
        chain = self._structure.chain
        jumps = chain.teleport > 0.0 or chain.dangling == "uniform"
        if jumps or self._factor is None or chain.n_layers > 30:
            return super().swirl()
        pi = self._factor.pi
        gross, net = (chain._assemble(self._omega, kind, pi) for kind in ("gross", "net"))
        both_ways = 2.0 * gross - net
        both_ways.data = 1.0 / both_ways.data.clip(min=1e-300)
        shares: Floats = both_ways.multiply(net).multiply(net).sum(axis=1)
        return min(1.001 * float((self._picked(shares) / self._picked(pi)).max()) + 1e-28, 2.0)

    def deflate(self, x: Vector) -> Vector:
        x -= x.sum() * self._pi
        return x

    @cached
    def generator(self) -> Generator:
        structure = self._structure
        inside = structure.components == structure.components[np.argmax(structure.recurrent)]
        rates = structure.rates(self._omega)
        rates = rates if inside.all() else rates[inside][:, inside]
        return Generator(rates, np.zeros(rates.shape[0]), len(self.scale))

    def dense(self) -> Floats:
        # This reflection takes the first axis to √π, and so the others to the zero-sum vectors.
        normal = self.scale.copy()
        normal[0] += 1.0
        normal /= np.sqrt(normal[0])
        units = np.diag(self.scale)
        matrix = np.array([self.multiply(unit) for unit in units]) / self.scale
        matrix -= np.outer(normal, normal @ matrix)
        matrix -= np.outer(matrix @ normal, normal)
        return matrix[1:, 1:]

    @cached
    def _factor(self) -> _core.Factor | None:
        return self._core.factor(self._inside, True)

    def eliminates_cheaply(self) -> bool:
        return self._factor is not None or self.size <= 2000

    @cached
    def _exact_inverse(self) -> Operator | None:
        """By elimination without subtraction, so that a tiny gap keeps its digits."""
        factor, share = self._factor, 1.0 if self._inside == self._omega else 0.5
        if factor is None:
            return None
        inverse = _core.Operator.inverse(self._core, self.scale, factor, share)
        return inverse if is_linear(inverse, self.random(), self.random()) else None

    def inverse(self, shift: complex) -> tuple[Operator, float]:
        if shift == 0.0 and self._exact_inverse is not None:
            return self._exact_inverse, 0.0
        return super().inverse(shift)

    def first_shift(self) -> complex:
        return 0.0 if self._exact_inverse is not None else -1e-7


class Transient(Block):
    """The transient states, with each move between two strong components turned into a loss.

    That leaves the eigenvalues as they are, but takes apart the Jordan blocks that a row of like
    components would form. The winner is the Perron root, which is real, in either order.
    """

    def __init__(self, structure: Structure, omega: float) -> None:
        super().__init__()
        labels = structure.components
        inside = labels != labels[np.argmax(structure.recurrent)]
        moves = structure.rates(omega)[inside].tocoo()
        kept = labels[inside][moves.row] == labels[moves.col]
        count, renamed = int(inside.sum()), np.cumsum(inside) - 1
        ends = (moves.row[kept], renamed[moves.col[kept]])
        rates = sp.csr_array((moves.data[kept], ends), shape=(count, count))
        losses = np.bincount(moves.row[~kept], moves.data[~kept], count).astype(np.float64)
        self.size = structure.chain.n_states - structure.n_recurrent
        self._components = labels[inside][: self.size]
        self.generator, self.scale = Generator(rates, losses, self.size), np.ones(self.size)

    def multiply(self, x: Floats, keep: float = 0.0, weight: float = 1.0) -> Floats:
        return keep * x + weight * self.generator.multiply(x)

    def polynomial(self, runs: list[list[float]], weight: float) -> Operator:
        def apply(y: Floats) -> Floats:
            x = y * self.scale
            for keep in (keep for run in runs for keep in run):
                x = self.multiply(x, keep, weight)
            return x / self.scale

        return apply

    def balance(self) -> None:
        """Scales by the root of the left Perron vector over the right one, by Noda's iteration."""
        if self._exact_inverse is None:
            return
        vectors, bound = [np.ones(self.size)] * 2, 0.0
        for _ in range(40):
            shift = bound - 1e-13
            for side, solve in enumerate(self.generator.solvers(shift)):
                for _ in range(8):
                    image = np.abs(solve(vectors[side])).clip(min=1e-280)
                    # Collatz and Wielandt's lower bound keeps the next shift short of the root.
                    bound = max(bound, shift + float((vectors[side] / image).min()))
                    totals = np.bincount(self._components, image)
                    vectors[side] = (image / totals[self._components]).clip(min=1e-280)
            before, self.scale = self.scale, np.sqrt(vectors[0]) / np.sqrt(vectors[1])
            if np.abs(np.log(self.scale / before)).max() < 0.3:
                return

    def eliminates_cheaply(self) -> bool:
        return self._exact_inverse is not None

    @cached
    def _exact_inverse(self) -> Operator | None:
        return self.generator.exact_solver()

    def inverse(self, shift: complex) -> tuple[Operator, float]:
        if shift == 0.0 and (solve := self._exact_inverse) is not None:

            def inverse(y: Floats) -> Floats:
                return solve(y * self.scale) / self.scale

            if is_linear(inverse, self.random(), self.random()):
                return inverse, 0.0
        return super().inverse(shift)


def is_linear(operator: Operator, first: Floats, second: Floats) -> bool:
    """False if rounding spoils the operator, as when a factor is anchored on a very rare state."""
    images = operator(first), operator(second)
    slip = np.linalg.norm(operator(first + second) - images[0] - images[1])
    return bool(slip <= 1e-11 * (np.linalg.norm(images[0]) + np.linalg.norm(images[1])))
