"""Iterative refinement of π and its first-order term, which also measures their error.

The correction that the residuals call for is the error, up to the accuracy with which it is solved
for (Higham, Accuracy and Stability of Numerical Algorithms, ch. 12). It cannot see what is lost in
rounding the residuals themselves, so that is sampled with random right-hand sides of its size.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..._support._checks import Floats

# The relative error of a short sum of products.
ROUNDING = 4e-16
# The relative accuracy asked of a correction or a sample, and the worst that still shows its size.
LOOSE, _USELESS = 1e-3, 0.3
# One sample can happen to miss a slow mode. The largest of three, times this, seldom does.
_N_SAMPLES, _SAMPLE_MARGIN = 3, 10.0
# A correction is known only to `_USELESS`, and the next could add to it.
_CORRECTION_MARGIN = 2.0
# Each round gains three digits, so this many reach the limit of rounding.
_MOST_ROUNDS = 4


class Expansion(ABC):
    """π and the first-order `term`, over the chain's own states."""

    pi: Floats
    term: Floats
    # The largest relative error of any solve for a correction or a sample.
    worst: float = 0.0

    @abstractmethod
    def correct(self) -> float:
        """Takes a step of refinement, and returns its size in the 1-norm."""

    @abstractmethod
    def rounding(self) -> tuple[Floats, float]:
        """Samples of the error that refinement cannot see, and a part that is known outright."""

    def refine(self, tol: float) -> float:
        """Refines until within `tol` or no longer improving, and estimates the error."""
        change = self.correct()
        samples, known = self.rounding()
        floor = known + _SAMPLE_MARGIN * float(np.abs(samples).sum(axis=1).max())
        for _ in range(_MOST_ROUNDS - 1):
            if self.accepts(floor + _CORRECTION_MARGIN * change, tol) or not change > floor:
                break
            change = self.correct()
        error = floor + _CORRECTION_MARGIN * change
        return error if self.worst <= _USELESS and np.isfinite(error) else np.inf

    def accepts(self, error: float, tol: float) -> bool:
        return bool(error <= tol * max(np.abs(self.term).sum() - error, 1.0))


def noise(sizes: Floats, seed: int) -> Floats:
    """`_N_SAMPLES` rows of independent errors of these sizes."""
    return np.random.default_rng(seed).standard_normal((_N_SAMPLES, len(sizes))) * sizes


def first_tolerance(tol: float) -> float:
    """What to ask of the first solves: well within `tol`, but no more than iteration can give."""
    return float(np.clip(tol / 100, 1e-9, 1e-6))
