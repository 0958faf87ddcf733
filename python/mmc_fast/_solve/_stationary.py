"""The stationary distribution at one ω."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._frozen import Result, expect_distributions
from .._model._chain import MultiplexChain, checked_chain
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import ConvergenceError, TransientStatesWarning
from .._support._labels import Labels

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("auto", "power", "krylov", "multilevel", "direct")
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


@dataclass(frozen=True, eq=False, repr=False)
class Stationary(Result):
    """A stationary distribution.

    Attributes
    ----------
    pi : array of shape (I, N)
        Never negative, and sums to 1.
    omega : float
    error : float
        An estimate of ‖π̂ − π‖₁.
    residual : float
        ‖π̂ P − π̂‖₁, which can be far smaller than the error.
    method : str
        The method that gave it; "limit" at ω = 0 or 1.
    matvecs : int
        The products with the chain that it took.
    """

    pi: Floats
    omega: float
    error: float
    residual: float
    method: str
    matvecs: int
    _labels: Labels

    def to_frame(self) -> pd.DataFrame:
        """A row for each state: layer, node and pi."""
        import pandas as pd

        return pd.DataFrame({**self._labels.columns(), "pi": self.pi.ravel()})

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        expect_distributions(self.pi, self._labels.shape)

    def __repr__(self) -> str:
        return (
            f"<Stationary: omega={self.omega:g}, {self.pi.size:,} states, "
            f"method={self.method!r}, error={self.error:.1e}>"
        )


def stationary(
    chain: MultiplexChain, omega: float, method: str = "auto", tol: float = 1e-9
) -> Stationary:
    """The distribution π with π P(ω) = π.

    Parameters
    ----------
    chain : MultiplexChain
    omega : float
        The probability of an interlayer step. At 0 or 1, the result is the one-sided limit.
    method : {"auto", "power", "krylov", "multilevel", "direct"}
        "auto" chooses from the chain's structure and from how iteration converges.
    tol : float
        A bound on ‖π̂ − π‖₁, not on the residual.

    Raises
    ------
    ReducibleChainError
        If π is not unique.
    ConvergenceError
        If `tol` was not reached.
    """
    chain, omega = checked_chain(chain), _checks.probability(omega, "omega")
    method, tol = _checks.choice(method, "method", METHODS), _checks.tolerance(tol)
    warn_of_transients(chain)
    result = solve(chain, omega, method, tol)
    if not result.error <= tol:
        raise ConvergenceError(shortfall(omega, result.error, tol, method), result)
    return result


def solve(chain: MultiplexChain, omega: float, method: str, tol: float) -> Stationary:
    """The best result, without a warning; its error may be above `tol`."""
    if omega in (0.0, 1.0):
        # The limits are themselves found by solving chains.
        from ._limits import limit_distribution

        return limit_distribution(chain, omega, tol)
    pi, error, residual, used, matvecs = chain._core.stationary(omega, method, tol)
    labels = chain._labels
    return Stationary(pi.reshape(labels.shape), omega, error, residual, used, matvecs, labels)


def shortfall(omega: float, error: float, tol: float, method: str = "auto") -> str:
    """Why no result is returned, and what to try."""
    reached = f"an error of about {error:.1e}" if error < 2 else "no bound on the error"
    remedies = ['method="auto"'] if method != "auto" else []
    remedies.append("a larger tol" if error < 1e-3 else "teleport > 0, which joins all nodes")
    return (
        f"method {method!r} reached {reached} at omega={omega!r}, not tol={tol:g}; "
        f"try {' or '.join(remedies)}"
    )


def warn_of_transients(chain: MultiplexChain) -> None:
    """Also raises `ReducibleChainError` if the chain has several closed classes."""
    count = chain._core.n_transient()
    if count:
        warnings.warn(
            f"{count:,} of {chain.n_states:,} states are transient, so their probability is 0; "
            "largest_component() or teleport > 0 avoids this",
            TransientStatesWarning,
            stacklevel=_callers_level(),
        )


def _callers_level() -> int:
    """The stack level, as seen from this function's caller, of the first frame outside us."""
    import inspect

    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
