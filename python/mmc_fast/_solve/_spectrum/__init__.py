"""The second eigenvalue of P(ω), which sets the rate of convergence."""

from ._lambda2 import Lambda2, lambda2
from ._lambda2 import rates as rates

__all__ = ["Lambda2", "lambda2"]
