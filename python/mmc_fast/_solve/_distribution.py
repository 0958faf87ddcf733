"""A stationary distribution as a result, and what is said when it falls short."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._frozen import Result, expect_distributions
from .._model._chain import MultiplexChain
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import TransientStatesWarning
from .._support._labels import Labels
from .._support._messages import LARGEST_COMPONENT, TELEPORT, Advice, Message, Remedy
from .._support._warnings import warn

if TYPE_CHECKING:
    import pandas as pd

# No two distributions are further apart than this in the 1-norm.
_UNKNOWN_ERROR = 2.0
# An error above this is too large to accept, so a larger tol is not worth advising.
_USABLE_ERROR = 1e-3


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

        return pd.DataFrame(self._labels.table(pi=self.pi))

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        expect_distributions(self.pi, self._labels.shape)

    def __repr__(self) -> str:
        return (
            f"<Stationary: omega={self.omega:g}, {self._labels.own(self.pi).size:,} states, "
            f"method={self.method!r}, error={self.error:.1e}>"
        )


def shortfall(omega: float, error: float, tol: float, method: str = "auto") -> Message:
    """Why no result is returned, and what to try."""
    known = error < _UNKNOWN_ERROR
    reached = f"an error of about {error:.1e}" if known else "no bound on the error"
    remedies: list[str | Remedy] = [] if method == "auto" else [Remedy("method", "auto")]
    if error < _USABLE_ERROR:
        remedies.append(Message("a larger ", Remedy("tol", in_python="tol")))
    else:
        remedies.append(Message(TELEPORT, ", which joins all nodes"))
    return Message(
        f"method {method!r} reached {reached} at omega={omega!r}, above the tolerance of {tol:g}",
        Advice("; try ", *remedies),
    )


def warn_of_transients(chain: MultiplexChain) -> None:
    """Also raises `ReducibleChainError` if the chain has several closed classes."""
    count = chain._core.n_transient()
    if count:
        message = Message(
            f"{count:,} of {chain.n_states:,} states are transient, so their probability is 0",
            Advice("; ", LARGEST_COMPONENT, TELEPORT, tail=" avoids this"),
        )
        warn(message, TransientStatesWarning)
