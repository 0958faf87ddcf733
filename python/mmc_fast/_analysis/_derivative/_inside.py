"""dπ/dω for 0 < ω < 1.

Solves π′ L(ω) = π (L_A − L_B) with Σ π′ = 0, which is the derivative of π L(ω) = 0 (Golub and
Meyer, SIAM J. Alg. Disc. Meth. 7, 1986). π and every correction share one factor, or one probe.
"""

from __future__ import annotations

import numpy as np

from ..._model._chain import MultiplexChain
from ..._support._checks import Floats
from ._refinement import LOOSE, ROUNDING, Expansion, first_tolerance, noise

# π is asked for to at least the default tolerance, and to no more than rounding usually allows.
_PI_TOLERANCES = (1e-13, 1e-9)


class Inside(Expansion):
    def __init__(self, chain: MultiplexChain, omega: float, tol: float) -> None:
        self._core, self._omega = chain._core, omega
        self._solver = chain._core.system().at(omega)
        # An error in π reaches the slope enlarged by about this.
        self._gain = 2 / (omega * (1 - omega))
        pi_tolerance = float(np.clip(tol / self._gain / 5, *_PI_TOLERANCES))
        self.pi, self._pi_error = self._solver.stationary(pi_tolerance)
        self._iterated = self._solver.method == "krylov"
        self.term = self._solver.solve(self._source(self.pi)[None], first_tolerance(tol))[0][0]

    def correct(self) -> float:
        change = 0.0
        # Other methods give each entry of π to a relative accuracy, which a correction would spoil.
        if self._iterated:
            (step,) = self._solve(-self._laplacian(self.pi, self._omega)[None])
            self.pi, change = self.pi + step, np.abs(step).sum()
        residual = self._source(self.pi) - self._laplacian(self.term, self._omega)
        (step,) = self._solve(residual[None])
        self.term = self.term + step
        return float(change + np.abs(step).sum())

    def rounding(self) -> tuple[Floats, float]:
        size = np.abs(self.term)
        relative = ROUNDING if self._iterated else self._pi_error
        of_pi = np.array([self._source(sample) for sample in noise(relative * self.pi, 0)])
        samples = self._solve(of_pi + noise(ROUNDING * (self.pi + size), 1))
        return samples, relative * (self._gain + float(size.sum()))

    def _laplacian(self, x: Floats, omega: float) -> Floats:
        return self._core.multiply(omega, x, keep=0.0, weight=1.0)

    def _source(self, pi: Floats) -> Floats:
        """π (L_A − L_B). Either part gives the other, and the lighter one cancels less."""
        if self._omega < 0.5:
            return -self._laplacian(pi, 1.0) / (1 - self._omega)
        return self._laplacian(pi, 0.0) / self._omega

    def _solve(self, b: Floats) -> Floats:
        x, errors = self._solver.solve(b, LOOSE)
        self.worst = float(np.max([self.worst, *errors]))
        return x
