"""dπ/dω for 0 < ω < 1.

Solves π′ L(ω) = π (L_A − L_B) with Σ π′ = 0, which is the derivative of π L(ω) = 0 (Golub and
Meyer, SIAM J. Alg. Disc. Meth. 7, 1986). π and every correction share one factor, or one probe.
"""

from __future__ import annotations

import numpy as np

from ..._model._chain import MultiplexChain
from ..._solve._limits._classes import solve_if_finite
from ..._support._checks import Floats
from ._refinement import LOOSE, ROUNDING, Expansion, first_tolerance, noise

# π is asked for to at least the default tolerance, and to no more than rounding usually allows.
_LOOSEST, _TIGHTEST = 1e-9, 1e-13
# The core meets a tighter request than aggregation's least error, 2.4e-13, by eliminating at any
# cost. Past this many states, that can take many minutes.
_TIGHTEST_AGGREGATED, _ELIMINABLE_STATES = 3e-13, 15_000


class Inside(Expansion):
    def __init__(self, chain: MultiplexChain, omega: float, tol: float) -> None:
        self._core, self._omega = chain._core, omega
        self._solver = chain._core.system().at(omega)
        # An error in π reaches the slope enlarged by about this.
        self._gain = 2 / (omega * (1 - omega))
        tightest = _TIGHTEST if chain.n_states <= _ELIMINABLE_STATES else _TIGHTEST_AGGREGATED
        pi_tolerance = float(np.clip(tol / self._gain / 5, tightest, _LOOSEST))
        self.pi, self._pi_error = self._solver.stationary(pi_tolerance)
        self.iterated = self._solver.method == "krylov"
        if self.iterated:
            self._polish_pi()
        slopes, errors = solve_if_finite(
            self._solver, self._source(self.pi)[None], first_tolerance(tol)
        )
        self.term, self._term_error = slopes[0], 0.0 if self.iterated else float(errors[0])

    def _polish_pi(self) -> None:
        """Iteration leaves its error in the slowest modes, to which the slope is most sensitive."""
        (step,) = self._solve(-self._laplacian(self.pi, self._omega)[None])
        # A larger step is rounding: the solver has gone on to a method that is more accurate.
        if np.abs(step).sum() <= self._pi_error:
            self.pi = self.pi + step

    def correct(self) -> float:
        residual = self._source(self.pi) - self._laplacian(self.term, self._omega)
        (step,) = self._solve(residual[None])
        self.term = self.term + step
        return float(np.abs(step).sum())

    def unseen_error(self) -> tuple[Floats, float]:
        size = np.abs(self.term)
        of_pi = np.array([self._source(row) for row in noise(self._pi_error * self.pi, 0)])
        # The source is a difference between π and its image under the lighter kind of step.
        terms = self.pi + np.abs(self._source(self.pi)) + self.iterated * size
        samples = self._solve(of_pi + noise(ROUNDING * terms, 1))
        known = self._pi_error * self._gain + (self._pi_error + self._term_error) * size.sum()
        return samples, float(known)

    def _laplacian(self, x: Floats, omega: float) -> Floats:
        return self._core.multiply(omega, x, keep=0.0, weight=1.0)

    def _source(self, pi: Floats) -> Floats:
        """π (L_A − L_B). Either part gives the other, and the lighter one cancels less."""
        if self._omega < 0.5:
            return -self._laplacian(pi, 1.0) / (1 - self._omega)
        return self._laplacian(pi, 0.0) / self._omega

    def _solve(self, b: Floats) -> Floats:
        x, errors = solve_if_finite(self._solver, b, LOOSE)
        self.worst = float(np.max([self.worst, *errors]))
        return x
