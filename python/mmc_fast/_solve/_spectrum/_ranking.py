"""How eigenvalues are ranked, and how well the winner must be known.

An eigenvalue λ of P is held as its *decay* μ = 1 − λ, an eigenvalue of L, so that one close to 1
keeps its digits.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Complexes: TypeAlias = NDArray[np.complex128]

ORDERS = ("modulus", "real")
EPSILON = float(np.finfo(np.float64).eps)


class Unresolved(Exception):
    """A method gave up. Holds its best guess at the decay, if it has one."""

    def __init__(self, reason: str, guess: complex | None = None) -> None:
        super().__init__(reason)
        self.guess = guess


def gap_of(decay: Any, order: str) -> Any:
    """1 − |λ| or 1 − Re λ, without cancellation near λ = 1."""
    if order == "real":
        return decay.real
    return (decay.real * (2.0 - decay.real) - decay.imag**2) / (1.0 + abs(1.0 - decay))


def allowed_error(gap: Any) -> Any:
    """The promise: 1e-8, and four digits of a small gap."""
    return np.minimum(1e-8, 5e-5 * np.maximum(gap, 0.0))


def winner(decays: Complexes, order: str) -> int:
    """The index of the least gap. A tie goes to the larger real part."""
    gaps = gap_of(decays, order)
    least = gaps.min()
    (tied,) = (gaps <= least + 1e-6 * allowed_error(least)).nonzero()
    return int(tied[decays.real[tied].argmin()])
