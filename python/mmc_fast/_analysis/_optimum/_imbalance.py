"""The largest imbalance. Its square is rational in ω, so one sweep and a local fit find it."""

from __future__ import annotations

import warnings

import numpy as np

from ..._model._chain import MultiplexChain
from ..._solve._sweep import Sweep, sweep
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError, TransientStatesWarning
from ._scan import FAR, NEAR, SMALL_CHAIN, Peak, contenders, is_settled, omega_at, scan, vertex

_STEP = 0.1
_SIDE = 8
_TIGHT = 1e-13


class Imprecise(Exception):
    """The peak is too shallow to place. Its argument is the best `Peak` found."""


class _Curve:
    def __init__(self, chain: MultiplexChain, tol: float) -> None:
        self._chain, self._tol = chain, tol
        # A bound on the error of any height so far.
        self.noise = 0.0

    def __call__(self, positions: Floats) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TransientStatesWarning)
            result = self._sweep(omega_at(positions))
        self.noise = max(self.noise, 2.0 * float(result.error.max()) + 1e-15)
        return result.imbalance

    def goes_on(self, positions: Floats, heights: Floats) -> bool:
        if np.ptp(heights) <= 2.0 * self.noise:
            return False
        if not is_settled(positions, heights):
            return True
        if heights[0] <= 0.7 * heights[round(0.7 / _STEP)]:
            return False
        # Flow that outlasts the coupling may yet gather in a small trap, as the limit would show.
        return self.limit(positions[0]) > 0.9 * float(heights.max())

    def limit(self, side: float) -> float:
        """The height at the end that lies on this side."""
        return float(_Curve(self._chain, 1e-9)(np.array([np.copysign(np.inf, side)]))[0])

    def _sweep(self, omegas: Floats) -> Sweep:
        while self._tol < 0.9e-9:
            try:
                return sweep(self._chain, omegas, tol=self._tol)
            except ConvergenceError:
                self._tol *= 100.0
        return sweep(self._chain, omegas)


def largest_imbalance(chain: MultiplexChain) -> Peak:
    reach = FAR if chain.n_states <= SMALL_CHAIN else NEAR
    for tol in (1e-9, _TIGHT):
        curve = _Curve(chain, tol)

        positions, heights = scan(curve, _STEP, 4.6, reach, curve.goes_on)
        if np.ptp(heights) > 2.0 * curve.noise:
            peaks = [_peak(chain, positions, heights, at) for at in contenders(heights, 0.9)]
            return _highest(peaks)
    return None, float(np.median(heights)) if heights.max() > curve.noise else 0.0


def _highest(peaks: list[tuple[float, float, bool]]) -> Peak:
    omega, height, precise = max(peaks, key=lambda peak: peak[1])
    if not precise:
        raise Imprecise((omega, height))
    return omega, height


def _peak(
    chain: MultiplexChain, positions: Floats, heights: Floats, index: int
) -> tuple[float, float, bool]:
    """ω, the height, and whether ω is known well enough, for a local maximum of the scan."""
    end = 0 if positions[index] < 0.0 else -1
    plateau = heights[: index + 1] if end == 0 else heights[index:]
    if abs(positions[end]) > FAR - _STEP and np.ptp(plateau) <= 1e-8 * heights[index]:
        return float(-end), _Curve(chain, 1e-9).limit(positions[end]), True
    for _ in range(5):
        near = slice(max(index - _SIDE, 0), index + _SIDE + 1)
        span = positions[max(index - 1, 0) : index + 2]
        degree = min(14, len(positions[near]) - 3)
        (position, square), (other, _) = (
            vertex(positions[near], heights[near] ** 2, d, span) for d in (degree, degree - 2)
        )
        omega = float(omega_at(position))
        if abs(omega - omega_at(other)) <= 2e-7:
            return omega, square**0.5, True
        # Either the peak is sharp and needs closer points, or shallow and needs better ones.
        sharp = np.ptp(heights[near]) > 0.02 * heights[index]
        step = (positions[1] - positions[0]) * (0.25 if sharp else 1.0)
        positions = position + step * np.arange(-2.0 * _SIDE, 2 * _SIDE + 1)
        heights = _Curve(chain, _TIGHT)(positions)
        index = _SIDE + int(np.argmax(heights[_SIDE:-_SIDE]))
    return omega, square**0.5, False
