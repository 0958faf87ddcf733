"""The derivative as the user sees it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._frozen import Result, expect_array, expect_distributions
from ..._model._chain import MultiplexChain, checked_chain
from ..._solve._stationary import warn_of_transients
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError
from ..._support._labels import Labels
from ._first_order import first_order
from ._linear import SingularSystem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Derivative(Result):
    """The tangent to π at one ω: π(ω + h) = pi + h · slope + O(h²).

    Attributes
    ----------
    pi : array of shape (I, N)
    slope : array of shape (I, N)
        dπ/dω, which sums to 0.
    omega : float
    error : float
        An estimate of the slope's error in the 1-norm.
    """

    pi: Floats
    slope: Floats
    omega: float
    error: float
    _labels: Labels

    def to_frame(self) -> pd.DataFrame:
        """A row for each state: layer, node, pi and slope."""
        import pandas as pd

        values = {"pi": self.pi.ravel(), "slope": self.slope.ravel()}
        return pd.DataFrame({**self._labels.columns(), **values})

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        expect_distributions(self.pi, self._labels.shape)
        expect_array(self.slope, "slope", self._labels.shape)

    def __repr__(self) -> str:
        return (
            f"<Derivative: omega={self.omega:g}, {self.pi.size:,} states, "
            f"norm={np.abs(self.slope).sum():.6g}, error={self.error:.1e}>"
        )


def derivative(chain: MultiplexChain, omega: float, tol: float = 1e-6) -> Derivative:
    """dπ/dω, from linear systems and not from differences.

    Parameters
    ----------
    chain : MultiplexChain
    omega : float
        At 0 or 1 the derivative is one-sided, and is the first-order term of the paper's App. B.
    tol : float
        A bound on the slope's error in the 1-norm, relative to the slope's norm if that passes 1.

    Raises
    ------
    ReducibleChainError
        If π is not unique, or if ω is 0 or 1 and the effective chain has several closed classes.
    ConvergenceError
        If `tol` was not reached, as happens within about 10⁻⁸ of an end.
    """
    chain, omega = checked_chain(chain), _checks.probability(omega, "omega")
    tol, labels = _checks.tolerance(tol), chain._labels
    warn_of_transients(chain)
    # An overflow shows in the error.
    with np.errstate(all="ignore"):
        if omega in (0.0, 1.0):
            pi, term, error = first_order(chain, omega, min(tol / 1000, 1e-9))
            slope = -term if omega else term
        else:
            pi, slope, error = _inside(chain, omega, tol)
    result = Derivative(pi.reshape(labels.shape), slope.reshape(labels.shape), omega, error, labels)
    if not error <= tol * max(np.abs(slope).sum() - error, 1.0):
        at_end = f"omega={round(omega)}, or " if 0 < min(omega, 1 - omega) < 1e-4 else ""
        raise ConvergenceError(
            f"the derivative at omega={omega!r} has an error of about {error:.1e}, not within "
            f"tol={tol:g}; try {at_end}a larger tol",
            result,
        )
    return result


def _inside(chain: MultiplexChain, omega: float, tol: float) -> tuple[Floats, Floats, float]:
    """Solves π′ L(ω) = π (L_A − L_B), the derivative of π L(ω) = 0."""
    # An error in π reaches the slope enlarged by about the inverse of this.
    nearness = omega * (1 - omega)
    system = SingularSystem(chain, omega, float(np.clip(tol * nearness / 10, 1e-13, 1e-9)))

    def laplacian(x: Floats, at: float) -> Floats:
        return chain._core.multiply(at, x, keep=0.0, weight=1.0)

    # Either part gives the other, and the one with the smaller weight cancels less.
    pi = system.pi
    b = -laplacian(pi, 1.0) / (1 - omega) if omega < 0.5 else laplacian(pi, 0.0) / omega
    slope = system.solve(b)
    error = 10 * np.abs(system.sample_error(b - laplacian(slope, omega), pi + np.abs(slope))).sum()
    return pi, slope, float(error + system.error * (2 / nearness + np.abs(slope).sum()))
