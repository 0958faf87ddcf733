"""The stationary distribution at one ω."""

from __future__ import annotations

from .._model._chain import MultiplexChain, checked_chain
from .._support import _checks
from .._support._errors import ConvergenceError
from ._distribution import Stationary as Stationary
from ._distribution import shortfall as shortfall
from ._distribution import warn_of_transients as warn_of_transients

METHODS = ("auto", "power", "krylov", "multilevel", "direct")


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
