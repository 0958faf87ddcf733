"""How π changes with ω, also at the two ends (the paper's App. B)."""

from ._result import Derivative, derivative

__all__ = ["Derivative", "derivative"]
