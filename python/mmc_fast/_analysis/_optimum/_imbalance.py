"""The ω with the largest imbalance ‖Δ‖_F, whose square is a rational function of ω."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._model._chain import MultiplexChain
from ..._solve._sweep import Sweep, sweep
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError, TransientStatesWarning
from ..._support._warnings import muted
from .._peaks import Sample, find_peaks, refine_peak

# The default tolerance of a sweep, and the least that rounding usually allows.
_USUAL, _TIGHT = 1e-9, 1e-13
# Up to this many states, a chain is eliminated at any ω, so the search can afford to start wide.
_SMALL_CHAIN = 500
# A fifth of the accuracy promised for ω.
_PRECISE = 2e-7
_ROUNDING = 1e-15


class Imprecise(Exception):
    """The peak is too shallow to place. Its argument is the best (ω, height) found."""


class _SquaredImbalance:
    """A curve for `find_peaks`, which also records how far its heights vary."""

    def __init__(self, chain: MultiplexChain, tol: float) -> None:
        self._chain, self._tol = chain, tol
        # The true curve is known to reach this high, and to fall this low.
        self.highest, self.lowest = 0.0, np.inf
        # Why a limit fell short of the tolerance, which matters only if the peak is there.
        self.rough_limits: dict[float, ConvergenceError] = {}

    def __call__(self, omegas: Floats) -> Iterator[Sample]:
        heights, errors = np.zeros((2, len(omegas)))
        needed = ~np.isin(omegas, _reversible_ends(self._chain))
        if needed.any():
            swept = self._sweep(omegas[needed])
            heights[needed], errors[needed] = swept.imbalance, swept.error
        # An error in π changes F, and also its transpose, by at most its own size.
        errors = 2.0 * errors + _ROUNDING
        self.highest = max(self.highest, float(np.max(heights - errors)))
        self.lowest = min(self.lowest, float(np.min(heights + errors)))
        squares, noise = heights**2, errors * (2.0 * heights + errors)
        return map(Sample, squares[:, None], noise[:, None])

    def _sweep(self, omegas: Floats) -> Sweep:
        with muted(TransientStatesWarning):
            if set(omegas.tolist()) <= {0.0, 1.0}:
                try:
                    return sweep(self._chain, omegas)
                except ConvergenceError as failure:
                    rough: Sweep = failure.result
                    self.rough_limits |= dict.fromkeys(omegas[rough.error > _USUAL], failure)
                    return rough
            while self._tol < _USUAL / 2:
                try:
                    return sweep(self._chain, omegas, tol=self._tol)
                except ConvergenceError:
                    self._tol *= 100.0
            return sweep(self._chain, omegas)


def _reversible_ends(chain: MultiplexChain) -> list[float]:
    """The ends at which the only steps left are symmetric, so that the imbalance is zero."""
    undirected = chain.teleport == 0 and all(layer.symmetric for layer in chain.network._layers)
    return [0.0] * undirected + [1.0] * chain.coupling._is_all_to_all


def largest_imbalance(chain: MultiplexChain) -> tuple[float | None, float]:
    """ω and the height there; ω is None for a flat curve."""
    nearest = 1e-10 if chain.n_states <= _SMALL_CHAIN else 0.01
    for tol in (_USUAL, _TIGHT):
        curve = _SquaredImbalance(chain, tol)
        peaks = find_peaks(curve, 1, nearest)
        if curve.highest > curve.lowest and not np.isnan(peaks.omega[0]):
            break
    else:
        return None, float(np.sqrt(peaks.value[0]))
    if peaks.omega[0] in curve.rough_limits:
        raise curve.rough_limits[peaks.omega[0]]
    if peaks.uncertainty[0] > _PRECISE:
        closer = refine_peak(_SquaredImbalance(chain, _TIGHT), peaks.omega[0])
        peaks = peaks if np.isnan(closer.omega[0]) else closer
    peak = float(peaks.omega[0]), float(np.sqrt(peaks.value[0]))
    if peaks.uncertainty[0] > _PRECISE:
        raise Imprecise(peak)
    return peak
