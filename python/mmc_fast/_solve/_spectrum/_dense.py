"""All the eigenvalues of a small block."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._blocks import Block
from ._elimination import interruptibly
from ._ranking import EPSILON, Complexes, Unresolved, allowed_error, gap_of, winner

# Where two eigenvalues meet in a Jordan block, rounding moves them by about √ε.
_MEETING_ERROR = 1e-7


def by_dense(block: Block, order: str) -> complex:
    """The winning decay, if it stays put when the matrix is disturbed as rounding would."""
    matrix = block.dense()
    decay = _winning(matrix, order)
    gap, size = gap_of(decay, order), np.abs(matrix).max()
    if EPSILON * size > 1e-5 * allowed_error(gap):
        raise Unresolved("its gap is too small for dense eigenvalues", decay)
    noise = np.random.default_rng(0).uniform(-2.0 * EPSILON, 2.0 * EPSILON, matrix.shape)
    moved = abs(gap_of(_winning(matrix * (1.0 + noise) + size * noise / 8, order), order) - gap)
    if moved > min(_MEETING_ERROR, 1e-5 * gap):
        raise Unresolved(f"rounding alone moves it by {moved:.0e}", decay)
    return decay


def _winning(matrix: Any, order: str) -> complex:
    def eigenvalues() -> Complexes:
        return np.linalg.eigvals(matrix).astype(np.complex128)

    decays = interruptibly(eigenvalues) if len(matrix) > 500 else eigenvalues()
    return complex(decays[winner(decays, order)])
