"""A first look at a whole curve.

Positions are log-odds u = ln(ω / (1 − ω)), in which the curves change slowly, also near the ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._support._checks import Floats

# ω and the height there; ω is None for a flat curve.
Peak: TypeAlias = tuple[float | None, float]

# Scans cover ω from 0.01 to 0.99, and go on towards an end as far as 1e-10 from it.
NEAR, FAR = 4.6, 23.0
# Up to this many states, a chain is eliminated at any ω, so a scan can afford to go far.
SMALL_CHAIN = 500


def omega_at(position: Any) -> Any:
    return 1.0 / (1.0 + np.exp(-position))


def scan(
    curve: Callable[[Floats], Floats],
    step: float,
    stride: float,
    reach: float,
    goes_on: Callable[[Floats, Floats], bool],
) -> tuple[Floats, Floats]:
    """Even positions and the heights there, out to `reach` and then `stride` further at a time.

    `goes_on` gets the positions and heights so far, with the end in question first.
    """
    count, more = round(reach / step), np.arange(1, math.ceil(stride / step) + 1)
    positions = step * np.arange(-count, count + 1.0)
    heights = curve(positions)
    for side in (-1, 1):
        while abs(positions[0]) < FAR - step / 2 and goes_on(positions, heights):
            further = (positions[0] + side * step * more)[::-1]
            further = further[np.abs(further) < FAR + step]
            positions, heights = np.r_[further, positions], np.r_[curve(further), heights]
        positions, heights = positions[::-1], heights[::-1]
    return positions, heights


def is_settled(positions: Floats, heights: Floats) -> bool:
    """Whether the first heights lie well below the top, and close in on a limit as a power of ω."""
    apart = round(0.7 / abs(positions[1] - positions[0]))
    end, inner, innermost = heights[[0, apart, 2 * apart]]
    closing_in = abs(inner - end) <= 0.75 * abs(innermost - inner)
    return bool(closing_in and end + 4.0 * abs(inner - end) * (end > inner) < 0.9 * heights.max())


def contenders(heights: Floats, share: float) -> NDArray[np.intp]:
    """The few local maxima, highest first, that come within `share` of the top."""
    padded = np.r_[-np.inf, heights, -np.inf]
    peaks = (heights > padded[:-2]) & (heights >= padded[2:])
    indices = np.flatnonzero(peaks & (heights >= share * heights.max()))
    return indices[np.argsort(-heights[indices], kind="stable")][:5]


def vertex(positions: Floats, heights: Floats, degree: int, span: Floats) -> tuple[float, float]:
    """The position and height of the highest point, within `span`, of a fitted polynomial."""
    fit = np.polynomial.Chebyshev.fit(positions, heights, degree)
    turns = np.r_[fit.deriv().roots().real.clip(span.min(), span.max()), span]
    best = turns[np.argmax(fit(turns))]
    return float(best), float(fit(best))
