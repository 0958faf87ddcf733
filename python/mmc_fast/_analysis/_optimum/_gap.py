"""The least λ₂, as the largest gap. Where two eigenvalues change places, the curve has a kink."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._model._chain import MultiplexChain
from ..._solve._spectrum._lambda2 import DENSE_FIRST, Spectrum
from ..._support._checks import Floats
from ._scan import NEAR, SMALL_CHAIN, Peak, contenders, is_settled, omega_at, scan, vertex

_STENCIL = 0.01 * np.arange(-2.0, 3.0)


def least_rate(chain: MultiplexChain, order: str) -> Peak:
    spectrum = Spectrum(chain, order)

    def curve(positions: Floats) -> Floats:
        return np.array([result.gap for result in spectrum.along(omega_at(positions))])

    def goes_on(positions: Floats, gaps: Floats) -> bool:
        if _is_flat(gaps):
            return False
        if (chain.n_layers if positions[0] < 0.0 else chain.n_nodes) == 1:
            return True
        # The chain falls apart at this end, and the gap shrinks with the distance from it.
        if 4.0 * omega_at(-abs(positions[0])) < gaps.max() and gaps[0] < gaps.max():
            return False
        return chain.n_states <= SMALL_CHAIN or not is_settled(positions, gaps)

    step = 0.1 if chain.n_states <= DENSE_FIRST else 0.35
    positions, gaps = scan(curve, step, 1.0, NEAR, goes_on)
    if _is_flat(gaps):
        return None, 1.0 - float(gaps.max())
    peaks = [_peak(curve, positions, gaps, index) for index in contenders(gaps, np.exp(-step))]
    position, gap = max(peaks, key=lambda peak: peak[1])
    return float(omega_at(position)), 1.0 - gap


def _is_flat(gaps: Floats) -> bool:
    return bool(np.ptp(gaps) <= 1e-8 * gaps.max())


def _peak(
    curve: Callable[[Floats], Floats], positions: Floats, gaps: Floats, index: int
) -> tuple[float, float]:
    """The position and the gap of a local maximum of the scan."""
    from scipy.optimize import minimize_scalar

    if omega_at(-abs(positions[index])) < 1e-6:
        end = np.sign(positions[[index]]) * np.inf
        if (gap := float(curve(end)[0])) >= (1.0 - 1e-8) * gaps[index]:
            return float(end[0]), gap
    centre, span = positions[index], positions[max(index - 1, 0) : index + 2]
    found = minimize_scalar(
        lambda offset: -curve(np.array([centre + offset]))[0],
        bounds=(span[0] - centre, span[-1] - centre),
        method="bounded",
        options={"xatol": 2e-7},
    )
    position, gap = max((centre + found.x, -found.fun), (centre, gaps[index]), key=lambda p: p[1])
    # Comparing heights places a smooth peak only to the root of their error; a fit does better.
    heights = curve(position + _STENCIL)
    if abs(np.diff(heights, 4)[0]) <= 2e-3 * abs(np.diff(heights, 2)[1]):
        offset, gap = vertex(_STENCIL, heights, 4, _STENCIL[1:-1])
        position += offset
    return float(position), float(gap)
