"""The error of π's first-order term, and its iterative refinement.

Elimination and aggregation never subtract, so the core's estimate of their error holds however
ill-conditioned the system is. After Krylov iteration, the error is measured by the correction that
the residuals call for (Higham, Accuracy and Stability of Numerical Algorithms, ch. 12). Neither
sees what is lost in rounding a right-hand side, so that is sampled with random ones of its size.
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
    # Whether Krylov iteration had a part in either.
    iterated: bool
    # The largest relative error of any solve for a correction or a sample.
    worst: float = 0.0

    @abstractmethod
    def correct(self) -> float:
        """Takes a step of refinement, and returns its size in the 1-norm."""

    @abstractmethod
    def unseen_error(self) -> tuple[Floats, float]:
        """Samples of the error that no correction shows, and a part that is known outright."""

    def refine(self, tol: float) -> float:
        """Refines until within `tol` or down to rounding, and estimates the error."""
        change = self.correct() if self.iterated else 0.0
        samples, known = self.unseen_error()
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
    """`_N_SAMPLES` rows of random errors of these sizes.

    Equal numbers round alike, so in a regular network their errors do not average out. The part
    that they share is near its bound already, and is spared the margin.
    """
    rng, kinds = np.random.default_rng(seed), np.unique(np.float32(sizes), return_inverse=True)[1]
    own, shared = rng.standard_normal((2, _N_SAMPLES, len(sizes)))
    samples: Floats = (own + shared[:, kinds] / (2 * _SAMPLE_MARGIN)) * sizes
    return samples


def first_tolerance(tol: float) -> float:
    """What to ask of the first solves: well within `tol`, but no more than iteration can give."""
    return float(np.clip(tol / 100, 1e-9, 1e-6))
