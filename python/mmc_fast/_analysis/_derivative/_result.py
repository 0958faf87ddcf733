"""The derivative as the user sees it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._frozen import Result, expect_array, expect_distributions
from ..._model._chain import MultiplexChain, checked_chain
from ..._solve._distribution import warn_of_transients
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError
from ..._support._labels import Labels
from ..._support._messages import Advice, Message, Remedy
from ..._support._progress import progress_bar
from ._ends import AtEnd
from ._inside import Inside
from ._refinement import Expansion

if TYPE_CHECKING:
    import pandas as pd

# This near to an end, the derivative at the end itself is worth advising.
_NEAR_END = 1e-4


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

        return pd.DataFrame(self._labels.table(pi=self.pi, slope=self.slope))

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        expect_distributions(self.pi, self._labels.shape)
        expect_array(self.slope, "slope", self._labels.shape)

    def __repr__(self) -> str:
        return (
            f"<Derivative: omega={self.omega:g}, {self._labels.own(self.pi).size:,} states, "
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
        If `tol` was not reached, as across a very narrow bottleneck or within about 10⁻⁸ of an end.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> tangent = mmc.derivative(mmc.gallery.chain_star().chain(), 0.0)
    >>> tangent.slope[:, 0].round(3).tolist()  # the hub, in the chain and in the star
    [1.432, -0.102]
    """
    chain, omega = checked_chain(chain), _checks.probability(omega, "omega")
    tol = _checks.tolerance(tol)
    warn_of_transients(chain)
    # An overflow shows in the error.
    with progress_bar("differentiating"), np.errstate(all="ignore"):
        found, error = _expand(chain, omega, tol)
        pi, slope = found.pi.clip(0.0), -found.term if omega == 1.0 else found.term
        pi = pi / pi.sum()
    result = Derivative(chain._spread(pi), chain._spread(slope), omega, error, chain._labels)
    if not found.accepts(error, tol):
        reached = (
            f"an error of about {error:.1e}" if np.isfinite(error) else "no bound on its error"
        )
        remedies = [Remedy("omega", round(omega))] if 0 < min(omega, 1 - omega) < _NEAR_END else []
        advice = Advice("; try ", *remedies, Message("a larger ", Remedy("tol", in_python="tol")))
        shortfall = (
            f"the derivative at omega={omega!r} has {reached}, above the tolerance of {tol:g}"
        )
        raise ConvergenceError(Message(shortfall, advice), result)
    return result


def _expand(chain: MultiplexChain, omega: float, tol: float) -> tuple[Expansion, float]:
    if omega not in (0.0, 1.0):
        inside = Inside(chain, omega, tol)
        return inside, inside.refine(tol)
    found = AtEnd(chain, omega, tol, entrywise=False)
    error = found.refine(tol)
    if found.iterated and not found.accepts(error, tol):
        second = AtEnd(chain, omega, tol, entrywise=True)
        if (second_error := second.refine(tol)) <= error:
            return second, second_error
    return found, error
