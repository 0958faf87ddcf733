"""A stationary distribution as a result, and what is said when it falls short."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._frozen import Result, expect_distributions
from .._model._chain import MultiplexChain
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import TransientStatesWarning
from .._support._labels import Labels
from .._support._messages import LARGEST_COMPONENT, TELEPORT, Message, Remedy

if TYPE_CHECKING:
    import pandas as pd

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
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

        return pd.DataFrame({**self._labels.columns(), "pi": self.pi.ravel()})

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        expect_distributions(self.pi, self._labels.shape)

    def __repr__(self) -> str:
        return (
            f"<Stationary: omega={self.omega:g}, {self.pi.size:,} states, "
            f"method={self.method!r}, error={self.error:.1e}>"
        )


def shortfall(omega: float, error: float, tol: float, method: str = "auto") -> Message:
    """Why no result is returned, and what to try."""
    known = error < _UNKNOWN_ERROR
    reached = f"an error of about {error:.1e}" if known else "no bound on the error"
    other_method = Message(Remedy("method", "auto"), " or ") if method != "auto" else ""
    if error < _USABLE_ERROR:
        advice = Message("a larger ", Remedy("tol", in_python="tol"))
    else:
        advice = Message(TELEPORT, ", which joins all nodes")
    return Message(
        f"method {method!r} reached {reached} at omega={omega!r}, above the tolerance of {tol:g}; ",
        "try ",
        other_method,
        advice,
    )


def warn_of_transients(chain: MultiplexChain) -> None:
    """Also raises `ReducibleChainError` if the chain has several closed classes."""
    count = chain._core.n_transient()
    if count:
        message = Message(
            f"{count:,} of {chain.n_states:,} states are transient, so their probability is 0; ",
            LARGEST_COMPONENT,
            " or ",
            TELEPORT,
            " avoids this",
        )
        warnings.warn(TransientStatesWarning(message), stacklevel=_callers_level())


def _callers_level() -> int:
    """The stack level, as seen from this function's caller, of the first frame outside us."""
    import inspect

    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
