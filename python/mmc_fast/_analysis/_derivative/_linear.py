"""Linear systems in a chain's Laplacian, each with a sample of its error."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..._model._chain import MultiplexChain
from ..._model._network import Multiplex
from ..._solve._limits._graph import Mask, Matrix, row_sums
from ..._solve._stationary import solve
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError

ROUNDING = 4e-16


def jitter(sizes: Floats, seed: int = 0) -> Floats:
    """A sample of independent errors of these sizes."""
    return np.random.default_rng(seed).standard_normal(len(sizes)) * sizes


def outflow(x: Floats, rates: Matrix) -> Floats:
    """x L, for the Laplacian L of `rates`."""
    balance: Floats = x * row_sums(rates) - rates.T @ x
    return balance


class SingularSystem:
    """x L(ω) = b with sum 0, by the method that found π."""

    def __init__(self, chain: MultiplexChain, omega: float, tol: float) -> None:
        found = solve(chain, omega, "auto", tol)
        self.core, self.omega = chain._core, omega
        self.pi, self.error = found.pi.ravel(), found.error
        self.factor = self.core.factor(omega, False) if found.method == "direct" else None

    def solve(self, b: Floats, rtols: tuple[float, ...] = (1e-12, 1e-9)) -> Floats:
        b = b - float(b.sum()) * self.pi
        if not b.any():
            return b
        if self.factor is None:
            for rtol in rtols:
                if (x := self.core.iterate(self.omega, b, rtol)) is not None:
                    return x - float(x.sum()) * self.pi
            self.factor = self.core.factor(self.omega, True)
        if self.factor is None:
            raise ConvergenceError(
                "the chain is too stiff for its derivative: iteration stalls, and no factor can "
                "be had; take a difference of two calls of stationary, or use teleport > 0"
            )
        return self.factor.solve(b)

    def sample_error(self, residual: Floats, terms: Floats) -> Floats:
        """The effect of `residual`, and of rounding in `terms` of these sizes.

        One sample can happen to miss a slow mode, so this is the largest of three.
        """
        sides = (residual + jitter(ROUNDING * terms, seed) for seed in range(3))
        return max((self.solve(side, (1e-6,)) for side in sides), key=lambda x: np.abs(x).sum())


def solve_grounded(
    rates: Matrix, ground: Mask, b: Floats, doubt: Floats, tol: float
) -> tuple[Floats, Floats]:
    """The x that is 0 on the `ground`, and has x L = b elsewhere; and a sample of its error.

    Every vertex must lead to the ground, which becomes one vertex that restarts anywhere. That
    makes an irreducible chain for the core to solve. `doubt` is a sample of the error in b.
    """
    free, x, error = np.flatnonzero(~ground), np.zeros(len(b)), np.zeros(len(b))
    if len(free) == 0:
        return x, error
    rows, restart = rates[free], sp.csr_array(np.r_[np.ones(len(free)), 0.0][None])
    into_ground = sp.csr_array((rows @ ground.astype(np.float64))[:, None])
    closed = sp.vstack([sp.hstack([rows[:, free], into_ground], format="csr"), restart], "csr")
    system, leaving = SingularSystem(Multiplex([closed]).chain(), 0.5, tol), row_sums(rows)

    def balanced(side: Floats) -> Floats:
        return np.append(side[free], -side[free].sum())

    def grounded(jumps: Floats) -> Floats:
        # With one layer, L(½) is half of the jump chain's Laplacian.
        return (jumps - float(jumps[-1] / system.pi[-1]) * system.pi)[:-1] / (2 * leaving)

    x[free] = grounded(system.solve(balanced(b)))
    terms = np.append(np.abs(x[free]) * leaving + np.abs(b[free]), 0.0)
    error[free] = grounded(system.sample_error(balanced(b - outflow(x, rates) + doubt), terms))
    return x, error
